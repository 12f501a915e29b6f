"""Fitting whole cycles of the motion model to the pictures between key postures."""
