"""The oriented chamfer transform of a silhouette's outline."""

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from poseapp.base.arrays import Floats, unit
from poseapp.evidence.shots import Shot

WAYS = 8
ALIKE = np.cos(np.radians(35))  # An edge belongs to each way that is this near to its own.
SURE = 0.08  # Both sides of an edge are this far from an even chance.
BLUR = 0.004  # Of the subject's size.
NOWHERE = 1e6


class Chamfer:
    """For each pixel and way of facing, the nearest edge that faces outwards that way.

    edges: (edge, 4), each one's place to a fraction of a pixel, and its outward normal.
    """

    def __init__(self, shot: Shot) -> None:
        chances = cv2.GaussianBlur(
            shot.foreground.astype(np.float32), (0, 0), BLUR * shot.size + 0.3
        )
        inside, near = (chances > 0.5).astype(np.uint8), np.ones((7, 7), np.uint8)
        border = inside > cv2.erode(inside, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
        border &= cv2.erode(chances, near) < 0.5 - SURE
        border &= cv2.dilate(chances, near) > 0.5 + SURE
        rows, columns = np.nonzero(border)
        normals = unit(-np.stack(np.gradient(chances)[::-1], axis=-1)[rows, columns])
        places, here = np.column_stack([columns, rows]), chances[rows, columns]
        outside = map_coordinates(chances, (places + normals).T[::-1], order=1, mode="nearest")
        beyond = (here - 0.5) / np.maximum(here - outside, 1e-6)
        places = places + beyond.clip(0, 1)[:, None] * normals
        self.edges = np.vstack([np.hstack([places, normals]), [NOWHERE, NOWHERE, 0, 0]])
        self._nearest = np.full((WAYS, *inside.shape), -1, np.min_scalar_type(-len(self.edges)))
        for way, angle in enumerate(2 * np.pi * np.arange(WAYS) / WAYS):
            if len(own := np.flatnonzero(normals @ [np.cos(angle), np.sin(angle)] > ALIKE)):
                free = np.ones(inside.shape, np.uint8)
                free[rows[own], columns[own]] = 0
                # The labels count the zeros from one, row by row, as `nonzero` does.
                labels = cv2.distanceTransformWithLabels(
                    free, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
                )[1]
                self._nearest[way] = own[labels.astype(int) - 1]

    def nearest(self, pixels: Floats, normals: Floats) -> Floats:
        """(n, 4), as `edges`, for pixels (n, 2) with outward normals; NOWHERE if there is none."""
        ways = np.rint(np.arctan2(normals[:, 1], normals[:, 0]) * WAYS / (2 * np.pi)).astype(int)
        last = np.array(self._nearest.shape[:0:-1]) - 1
        columns, rows = np.rint(np.nan_to_num(pixels).clip(0, last)).astype(int).T
        return np.asarray(self.edges[self._nearest[ways % WAYS, rows, columns]])
