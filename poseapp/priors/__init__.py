"""Recorded motion as a prior: matching and predicting it, and models of its cycles."""
