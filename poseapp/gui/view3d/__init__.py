"""The 3D view: one scene, drawn by OpenGL or, without it, by a painter."""
