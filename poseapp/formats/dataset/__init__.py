"""The files of a dataset, a module for each kind. docs/datasets.md describes them."""
