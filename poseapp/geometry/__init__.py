"""Cameras, triangulation, factorization and capsules, on plain arrays."""
