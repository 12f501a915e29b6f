"""Cameras of every kind, looking at the origin."""

from dataclasses import replace

import numpy as np

from poseapp.geometry.camera import Camera, Model

KINDS = {
    "pinhole": (Model.PERSPECTIVE, []),
    "barrel": (Model.PERSPECTIVE, [-0.28, 0.09, 0.002, -0.001, -0.01]),
    "prism": (Model.PERSPECTIVE, [0.2, -0.1, 0.002, 0.001, 0.02, 0.3, -0.05, 0.01, *[0.002] * 4]),
    "fisheye": (Model.FISHEYE, [0.05, -0.02, 0.004, -0.001]),
    "affine": (Model.AFFINE, []),
}


def camera_of(kind, bearing=0.3, distance=4.0):
    eye = distance * np.array([np.cos(bearing), np.sin(bearing), 0.3])
    camera = Camera.looking_at(eye, np.zeros(3), 900, (1280, 720))
    model, distortion = KINDS[kind]
    if model is Model.AFFINE:
        linear = np.array([[220, 9], [0, 205]]) @ camera.rotation[:2]
        return Camera.from_affine(np.column_stack([linear, [600, 380]]), camera.size)
    return replace(camera, model=model, distortion=np.array(distortion))


def cloud(count=200, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (count, 3))
