"""Frame-exact reading of videos and image folders, and writing of video."""
