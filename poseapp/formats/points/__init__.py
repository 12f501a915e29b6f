"""Named points in 3D, such as joints and markers."""
