"""The cameras' offsets in time, from their sound and from the labels."""
