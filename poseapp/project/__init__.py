"""The data of a project, reversible edits of it, and its SQLite file."""
