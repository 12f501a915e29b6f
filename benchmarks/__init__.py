"""Speed against a peer or a baseline in the same run. See docs/figures.md."""
