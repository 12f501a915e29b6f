"""Animated rigs and their angles."""
