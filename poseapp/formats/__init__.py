"""A module for each file format, grouped by what it holds, and all listed in `registry`."""
