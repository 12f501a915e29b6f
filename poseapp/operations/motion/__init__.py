"""From labels and cameras to 3D: solving, refitting, the library, and scoring the result."""
