"""Which of the people detected in each view and frame are the same person."""
