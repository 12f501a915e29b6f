"""The motion library in the window."""
