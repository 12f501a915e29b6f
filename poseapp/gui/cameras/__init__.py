"""The Cameras panel: the verdict, and a page for each way to improve it."""
