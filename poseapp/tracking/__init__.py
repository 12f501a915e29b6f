"""Following joints and bodies through the pictures, from labelled frames."""
