"""The body in the window: fitting and tracking it, its flesh, and its silhouettes."""
