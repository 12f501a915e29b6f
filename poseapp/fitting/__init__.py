"""The sparse least-squares engine and its terms."""
