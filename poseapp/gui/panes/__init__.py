"""The video panes, one a camera."""
