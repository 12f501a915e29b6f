"""A background as the median of pictures, each without the parts that a subject covers."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Floats, Image
from poseapp.media.source import Frame

LEAST_CORNERS, MOST_STRETCH = 10, 0.06
MOST_DISAGREEMENT = 40  # Grey levels.


def square(matrix: Floats) -> Floats:
    """An affine map (2, 3) as a homography."""
    return np.vstack([matrix, [0, 0, 1]])


def scaled(matrix: Floats, factor: float) -> Floats:
    """The map (2, 3) into a picture with `factor` times as many pixels a side."""
    return np.asarray(factor * matrix + np.array([0, 0, (factor - 1) / 2]))


def cut_from(frame: Frame, cut: Floats, size: tuple[int, int]) -> Image:
    """BGRA. Halving a finer cut averages as well as shrinking the whole picture, for less."""
    halvings = _halvings(cut)
    fine = size[0] << halvings, size[1] << halvings
    return _halved(frame.warped(scaled(cut, 2**halvings), fine, "linear"), halvings)


def shrunk(frame: Frame, halvings: int) -> Image:
    """BGRA, the caller's own."""
    return _halved(frame.bgra(), halvings) if halvings else frame.bgra().copy()


def warped(layer: Image, homography: Floats, size: tuple[int, int]) -> Image:
    """A picture with alpha, transparent past its edge. Shrinking is as in `cut_from`."""
    halvings = _halvings(homography / homography[2, 2])
    finer = square(scaled(np.eye(2, 3), 2**halvings)) @ homography
    fine = size[0] << halvings, size[1] << halvings
    if np.abs(finer[2, :2]).max() < 1e-12:
        return _halved(cv2.warpAffine(layer, finer[:2] / finer[2, 2], fine), halvings)
    return _halved(cv2.warpPerspective(layer, finer, fine), halvings)


def _halvings(matrix: Floats) -> int:
    """Linear sampling itself averages over about two pixels."""
    return int(np.clip(np.ceil(-np.log2(np.hypot(*matrix[0, :2])) - 1.1), 0, 3))


def _halved(pixels: NDArray[Any], times: int) -> Image:
    for _ in range(times):
        pixels = cv2.resize(pixels, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return np.ascontiguousarray(pixels, np.uint8)


def slip_between(layer: Image, picture: Image) -> Floats:
    """(3, 3), the small motion that lays a picture with alpha on another; none if unclear."""
    one, other = (cv2.cvtColor(each, cv2.COLOR_BGRA2GRAY) for each in (layer, picture))
    shown = cv2.erode(np.minimum(layer[..., 3], picture[..., 3]) // 255, np.ones((15, 15)))
    corners = cv2.goodFeaturesToTrack(one, 60, 0.01, len(one) / 16, mask=shown)
    if corners is None or len(corners) < LEAST_CORNERS:
        return np.eye(3)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        one, other, corners, corners.copy(), winSize=(15, 15), maxLevel=2
    )
    if (there := found[:, 0] > 0).sum() < LEAST_CORNERS:
        return np.eye(3)
    slip, agree = cv2.estimateAffine2D(
        corners[there], moved[there], ransacReprojThreshold=0.7, maxIters=100
    )
    if slip is None or agree.sum() < max(LEAST_CORNERS, len(corners) / 3):
        return np.eye(3)
    stretch = np.abs(slip[:, :2] - np.eye(2)).max()
    return square(np.asarray(slip, float)) if stretch < MOST_STRETCH else np.eye(3)


def median_of(layers: Sequence[Image]) -> Image:
    """Of pictures with alpha, counting only opaque pixels.

    It is transparent where there is none, or just two that disagree.
    """
    return np.concatenate(
        [
            _median([layer[top : top + 64] for layer in layers])
            for top in range(0, len(layers[0]), 64)
        ]
    )


def _median(layers: Sequence[Image]) -> Image:
    # Gaps count as black and as white in turn, which leaves the middle where it is.
    seen = np.zeros(layers[0].shape[:2], np.uint8)
    filler = np.full(seen.shape, 2**32 - 1, np.uint32)
    rows = []
    # An odd number, so that the middle is a row.
    layers = [*layers, *[np.zeros_like(layers[0])] * (1 - len(layers) % 2)]
    for layer in layers:
        whole = layer[..., 3] == 255
        np.invert(filler, out=filler, where=~whole)
        rows.append(np.where(whole, layer.view(np.uint32)[..., 0], filler).view(np.uint8))
        seen += whole
    for last in range(len(rows) - 1, (len(rows) - 1) // 2 - 1, -1):
        for n in range(last):
            low, high = rows[n], rows[n + 1]
            rows[n], rows[n + 1] = np.minimum(low, high), np.maximum(low, high)
    middle = rows[(len(rows) - 1) // 2].reshape(layers[0].shape)
    middle[..., 3] = 255 * (seen > 0)
    if (two := seen == 2).any():
        pairs = np.array([layer[two] for layer in layers])
        brightest = (pairs * (pairs[..., 3:] == 255)).max(axis=0)
        # Of two, the median has taken the darker.
        agree = (brightest - middle[two])[:, :3].max(axis=1) <= MOST_DISAGREEMENT
        middle[two, 3] = 255 * agree
    return np.asarray(middle)
