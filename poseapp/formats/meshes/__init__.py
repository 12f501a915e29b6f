"""Triangle meshes, to attach to a subject."""
