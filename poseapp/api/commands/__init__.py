"""A method for each command on a project, with a keyword for each of its options."""
