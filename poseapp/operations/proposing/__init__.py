"""Proposing poses from the pictures."""
