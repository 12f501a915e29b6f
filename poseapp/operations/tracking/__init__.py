"""Following labels and bodies through the pictures between key frames."""
