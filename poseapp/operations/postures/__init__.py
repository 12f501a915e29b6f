"""3D from one camera, by key postures."""
