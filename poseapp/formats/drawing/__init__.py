"""Pictures of labels and of the 3D, drawn by OpenCV so as to need no window."""
