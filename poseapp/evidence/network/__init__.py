"""A pretrained pose network, BlazePose: its weights, and joints, people and masks from it."""
