"""Trackers that search with many poses at once."""
