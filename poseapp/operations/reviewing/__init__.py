"""The review queue, the next click, and edits of whole ranges."""
