"""Carrying labels to the frames round them."""
