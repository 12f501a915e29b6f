"""Cameras and lenses from a ChArUco board or a chessboard."""
