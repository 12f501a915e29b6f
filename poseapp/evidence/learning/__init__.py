"""What the forest and the limb detectors share: features, training pictures and storage."""
