"""From evidence in the views to proposed poses, frame after frame."""
