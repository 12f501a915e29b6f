"""Ways of storing data that several formats share: tables, HDF5, pickles, sibling files."""
