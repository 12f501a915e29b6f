"""Finding the subject in videos that have no labels and no calibration."""
