"""3D from one camera, by key postures and a motion model (Fossati et al.)."""
