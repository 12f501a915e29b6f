"""A random forest for joints, trained on the user's labels."""
