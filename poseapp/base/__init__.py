"""What every layer shares: errors, progress, array types, names and files."""
