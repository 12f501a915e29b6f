"""Carrying single joints through each camera's pictures by optical flow, with no body."""
