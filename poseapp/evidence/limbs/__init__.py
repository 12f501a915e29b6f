"""Detectors of whole limbs, trained on the user's labels."""
