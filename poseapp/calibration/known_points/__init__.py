"""Cameras from points whose coordinates are known."""
