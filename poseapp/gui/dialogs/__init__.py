"""Dialogs. None blocks: each reports through a signal or a callback."""
