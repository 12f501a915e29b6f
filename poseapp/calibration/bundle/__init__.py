"""The bundle adjustment of cameras to labels, and its check on labels that are held out."""
