"""Telling a subject's pixels from the background's."""
