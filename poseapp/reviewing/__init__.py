"""What deserves a look: labels that are probably wrong, and where a click would tell the most."""
