"""From labels and cameras to a body and its motion."""
