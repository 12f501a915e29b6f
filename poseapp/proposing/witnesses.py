"""What one view has to say of one pose."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.evidence.scores import CHANCE, Look, Scores
from poseapp.geometry.camera import Camera

WINDOW = 0.03  # Of the subject's size: how far from a pose its evidence is sought.
FORESHORTENED = 0.3  # Of the subject's size. An up that looks shorter has no direction to go by.


class Witness(NamedTuple):
    """hand: (joint, 2), the user's labels, NaN where there are none."""

    camera: Camera
    look: Look
    scores: Scores | None
    hand: Floats


def look_at(camera: Camera, middle: Floats, size: float, up: Floats) -> Look | None:
    """None if the point is behind the camera, or far outside its picture."""
    steps = np.array([np.zeros(3), camera.rotation[0], camera.rotation[1], up])
    pixels = camera.project(middle + 0.01 * size * steps)
    if not known(pixels).all():
        return None
    across, down, upward = 100 * (pixels[1:] - pixels[0])
    tall = float(np.sqrt(np.linalg.norm(across) * np.linalg.norm(down)))
    if (np.abs(pixels[0] - np.divide(camera.size, 2)) > np.divide(camera.size, 2) + tall / 2).any():
        return None
    angle = np.arctan2(upward[0], -upward[1]) * (np.linalg.norm(upward) > FORESHORTENED * tall)
    return Look(float(pixels[0, 0]), float(pixels[0, 1]), tall, float(angle))


def middle_of(pose: Floats) -> Floats:
    """Halfway between the extremes of the joints (joint, n) that are there."""
    there = pose[known(pose)]
    return np.asarray((there.min(axis=0) + there.max(axis=0)) / 2)


def peaks_near(scores: Scores, maps: Floats, pixels: Floats, size: float) -> tuple[Floats, Floats]:
    """Where each joint's evidence lies near its pixel (joint, 2), and how strong it is, 0 to 1.

    maps: those of the scores, in any order of joints. size: the subject's, in pixels.
    """
    linear, (rows, columns) = scores.matrix[:, :2], maps.shape[1:]
    spread = max(WINDOW * size * np.sqrt(abs(np.linalg.det(linear))), 0.8)
    places = np.nan_to_num(pixels @ linear.T + scores.matrix[:, 2], nan=-1e3).clip(-1e3, 1e4)
    cells = np.rint(places)[..., None] + np.arange(
        -np.ceil(2.5 * spread), np.ceil(2.5 * spread) + 1
    )
    window = np.exp(-(((cells - places[..., None]) / spread) ** 2) / 2)
    window *= (cells >= 0) & (cells < np.array([[columns], [rows]]))
    x, y = cells[:, 0].clip(0, columns - 1).astype(int), cells[:, 1].clip(0, rows - 1).astype(int)
    likely = CHANCE * np.expm1(maps[np.arange(len(maps))[:, None, None], y[:, :, None], x[:, None]])
    likely = likely * window[:, 1, :, None] * window[:, 0, None]
    # Squaring sharpens it, so that the window draws the answer less towards where it started.
    weights = likely**2
    total = weights.sum(axis=(1, 2))[:, None] + 1e-12
    shifts = np.einsum("jyx,jax->ja", weights, cells[:, :1] - places[:, :1, None])
    shifts = np.hstack(
        [shifts, np.einsum("jyx,jay->ja", weights, cells[:, 1:] - places[:, 1:, None])]
    )
    return pixels + (shifts / total) @ np.linalg.inv(linear).T, likely.max(axis=(1, 2)).clip(0, 1)
