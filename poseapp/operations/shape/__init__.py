"""Silhouettes, the fitted body and a mesh of the user's own."""
