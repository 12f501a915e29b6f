"""Cameras, triangulation, factorization, rotations, splines and simple solids, on plain arrays."""
