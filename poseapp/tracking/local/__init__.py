"""Trackers that move the body downhill from a prediction: by contours, flow or regions."""
