"""Running a recipe of commands over many projects."""
