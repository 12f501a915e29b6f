"""Adapting a body's shape to its pictures. Equations are those of Hofmann and Gavrila (2011)."""
