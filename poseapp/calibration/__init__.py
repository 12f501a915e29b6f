"""Cameras from the people in them."""
