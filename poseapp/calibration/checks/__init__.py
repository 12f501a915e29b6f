"""What stands in the way of cameras, what speaks against them, and how good they are."""
