"""How a camera moves, from the background of its video."""
