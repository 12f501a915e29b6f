"""Finding the cameras, their motion, their timing and the world; and the verdict on them."""
