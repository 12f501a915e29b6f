"""The next click, the review queue, approval, and the strip of crops."""
