"""Fitting each kind of content that a file can hold to the project. `importing` calls them."""
