"""The formats that keep a take's cameras, labels and 3D together."""
