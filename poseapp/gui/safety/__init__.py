"""Keeping the work safe from within the window: failed saves, copies and backups."""
