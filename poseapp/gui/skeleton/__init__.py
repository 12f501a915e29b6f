"""The editor of skeletons."""
