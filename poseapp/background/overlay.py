"""Frames moved into one panorama, to check a sweep by eye (thesis, figure 6.5)."""

from collections.abc import Sequence

import cv2
import numpy as np

from poseapp.background.similarity import Similarity, as_complex, as_pairs, split
from poseapp.base.arrays import Floats, Image
from poseapp.geometry.sweeps import centre_of, relative_to

_BACKDROP = 32
_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def blend(pictures: Sequence[Image], sweep: Floats, most_side: int = 1600) -> Image:
    """One or more RGB pictures, placed by their rows of a sweep and averaged where they overlap.

    The background is sharp if the sweep is right, and doubled if not. The first picture is
    upright, and at its own size unless the panorama would then exceed `most_side`.
    """
    poses = _poses(sweep)
    corners = np.concatenate(
        [
            as_pairs(pose(as_complex(np.array(_size(picture)) * _CORNERS)))
            for picture, pose in zip(pictures, poses, strict=True)
        ]
    )
    extent = np.ptp(corners, axis=0)
    scale = min(1.0, most_side / extent.max())
    width, height = np.maximum(np.round(scale * extent), 1).astype(int).tolist()
    origin = complex(*(-scale * corners.min(axis=0) - 0.5))
    total = np.zeros((height, width, 4), np.float32)
    for picture, pose in zip(pictures, poses, strict=True):
        total += _placed(picture, Similarity(origin, np.log(scale)) @ pose, (width, height))
    cover = total[..., 3:] / 255
    colours = (total[..., :3] + _BACKDROP * np.maximum(1 - cover, 0)) / np.maximum(cover, 1)
    return np.asarray(colours.round().clip(0, 255), np.uint8)


def _size(picture: Image) -> tuple[int, int]:
    return picture.shape[1], picture.shape[0]


def _poses(sweep: Floats) -> list[Similarity]:
    return list(map(Similarity, *split(relative_to(sweep, sweep[0]))))


def _placed(picture: Image, pose: Similarity, size: tuple[int, int]) -> Image:
    """RGBA, premultiplied, with each offset z from the picture's centre at pixel `pose(z)`."""
    centre = complex(*centre_of(_size(picture)))
    # Shrinking by much in one step would alias.
    while pose.twist.real < np.log(0.6) and min(_size(picture)) > 1:
        picture = np.asarray(cv2.pyrDown(picture))
        centre, pose = centre / 2, pose @ Similarity(0j, np.log(2))
    opaque = cv2.cvtColor(picture, cv2.COLOR_RGB2RGBA)
    return np.asarray(cv2.warpAffine(opaque, pose.matrix(centre, 0j), size))
