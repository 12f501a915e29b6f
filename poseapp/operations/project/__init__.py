"""Making a project, and changing its recordings, subjects and skeleton."""
