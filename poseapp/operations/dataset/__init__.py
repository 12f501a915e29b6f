"""Publishing projects as a dataset."""
