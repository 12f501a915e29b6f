"""What a user can ask for. The window and the command line both run these."""
