"""The guided flow for key postures, which gets 3D from one camera."""
