"""Skeletons, and what a body tells about size, handedness and up."""
