"""The window: a thin front on `operations`, and the only package that imports Qt."""
