"""Pictures of coloured dots, and a stand-in for BlazePose that reads them."""

import cv2
import numpy as np

from poseapp.body.skeleton_file import load_skeleton
from poseapp.evidence.network.blaze import CENTRE, HEAT_SIDE, SIDE, TOP, TWINS, Output
from poseapp.media.frames import PixelFrame

HUMAN = load_skeleton("human14")
# The landmarks of human14's first twelve joints, then the ears.
DRAWN = [28, 26, 24, 23, 25, 27, 16, 14, 12, 11, 13, 15, 8, 7]
LEVELS = [(r, g, b) for r in (0, 120, 240) for g in (0, 120, 240) for b in (0, 120, 240)]
COLOURS = [colour for colour in LEVELS if max(colour) == 240][:14]


def body(rng, x=200.0, y=200.0, size=200.0):
    """(14, 2), in the order of DRAWN."""
    rest = np.vstack([HUMAN.rest_pose[:12], [(-0.08, 0, 1.65), (0.08, 0, 1.65)]])
    points = (rest[:, [0, 2]] - (0, 0.88)) * (1, -1) / 1.75 + rng.normal(0, 0.008, (14, 2))
    return points * size + (x, y)


def picture(points, swapped=False):
    pixels = np.zeros((400, 500, 4), np.uint8)
    order = [*HUMAN.mirrored[:12], 12, 13] if swapped else range(len(points))
    for point, colour in zip(points[list(order)], COLOURS, strict=False):
        centre = np.rint(point * 16).astype(int).tolist()
        cv2.circle(pixels, centre, 64, (*colour[::-1], 255), -1, shift=4)
    return PixelFrame(pixels)


def _dots(square):
    masks = [cv2.inRange(square, np.subtract(c, 25.0), np.add(c, 25.0)) for c in COLOURS]
    moments = [cv2.moments(mask, True) for mask in masks]
    if not all(each["m00"] for each in moments):
        return None
    found = np.array([(m["m10"] / m["m00"], m["m01"] / m["m00"]) for m in moments])
    points = np.tile(found[12:].mean(axis=0), (len(TWINS), 1))
    points[DRAWN] = found
    points[17:23], points[29:33] = np.tile(points[15:17], (3, 1)), np.tile(points[27:29], (2, 1))
    points[CENTRE] = found[2:4].mean(axis=0)
    points[TOP] = points[CENTRE] + 1.3 * (points[0] - points[CENTRE])
    # The ears show whether the picture is mirrored.
    across, up = found[13] - found[12], points[TOP] - points[CENTRE]
    return points if across[0] * up[1] < across[1] * up[0] else points[TWINS]


class DotReader:
    def landmarks(self, square):
        points = _dots(square)
        present = float(points is not None)
        points = np.full((len(TWINS), 2), SIDE / 2) if points is None else points
        bells = np.exp(-((np.arange(HEAT_SIDE) - points[..., None] / 4) ** 2) / 4.5).astype("f4")
        heat = 0.85 * present * bells[:, 1, :, None] * bells[:, 0, None, :]
        return Output(points, np.ones(len(TWINS)), present, heat)

    def detect(self, square):
        points = _dots(square)
        if points is None:
            return np.zeros((1, 2, 2)), np.zeros(1)
        return points[None, [CENTRE, TOP]], np.ones(1)
