"""What pictures and labels say of where the joints are, behind one interface."""
