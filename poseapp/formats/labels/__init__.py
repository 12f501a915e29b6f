"""2D labels and detections."""
