"""First cameras for the bundle adjustment to start from."""
