"""Calibrations and landmarks."""
