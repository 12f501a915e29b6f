"""Checking a sweep by the pictures that it lays over each other."""

import cv2
import numpy as np

from poseapp.background.overlay import _placed, _poses, _size
from poseapp.background.similarity import Similarity
from poseapp.base.arrays import Floats, Image
from poseapp.geometry.sweeps import centre_of

_FEWEST_CORNERS = 8


def mismatch(first: Image, second: Image, sweep: Floats) -> float:
    """The median distance in pixels of `first` between corners that the overlay should join.

    sweep: (2, 4), the rows of these RGB pictures. NaN if too few corners are found in both.
    """
    size = _size(first)
    pose = Similarity(complex(*centre_of(size))) @ _poses(sweep)[1]
    moved = _placed(second, pose, size)
    shared = cv2.erode((moved[..., 3] == 255).astype(np.uint8), np.ones((21, 21), np.uint8))
    one, other = cv2.cvtColor(first, cv2.COLOR_RGB2GRAY), cv2.cvtColor(moved, cv2.COLOR_RGBA2GRAY)
    start = cv2.goodFeaturesToTrack(one, 400, 0.003, max(size) / 40, mask=shared)
    if start is None:
        return np.nan
    end, found, _ = cv2.calcOpticalFlowPyrLK(one, other, start, start.copy())
    back, returned, _ = cv2.calcOpticalFlowPyrLK(other, one, end, start.copy())
    sound = np.logical_and(found, returned).ravel() & (_distances(back, start) < 0.5)
    if sound.sum() < _FEWEST_CORNERS:
        return np.nan
    return float(np.median(_distances(end, start)[sound]))


def _distances(first: cv2.typing.MatLike, second: cv2.typing.MatLike) -> Floats:
    return np.asarray(np.linalg.norm((first - second).reshape(-1, 2), axis=1))
