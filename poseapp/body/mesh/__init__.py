"""A user's own mesh: how it stands, binding it to a body, and posing it."""
