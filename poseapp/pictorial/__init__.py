"""Pictorial structures: the best pose on a grid, by max-product on a tree."""
