"""How near each pixel is to an edge of each direction: a truncated, oriented chamfer distance."""

from collections.abc import Sequence

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, Ints

DIRECTIONS = 8
INSIDE, OUTSIDE = DIRECTIONS, DIRECTIONS + 1  # Two more planes, for the sides of an outline.
REACH = 4  # Pixels, at which the distance is truncated.
FAINT, PLAIN = 20, 70  # Gradients by Sobel's filter, which are four times the contrast.
CHANGED = 10, 5, 5  # Levels of Y, Cr and Cb.
SHADE = 1.35  # By which a shadow darkens.
STILL = 0.35  # What an edge counts for that is not the outline of what moves.
ASKEW = 0.6  # And one of the neighbouring direction.
CLUTTER, AROUND = 0.8, 21
ZERO = 128  # The level of a nearness that tells nothing; a lone edge has twice that.
_SQUARE, _CROSS = (cv2.getStructuringElement(k, (3, 3)) for k in (cv2.MORPH_RECT, cv2.MORPH_CROSS))


def direction_of(x: Floats, y: Floats) -> Ints:
    """Of gradients, whichever side is the brighter."""
    return np.asarray(np.rint(np.arctan2(y, x) * (DIRECTIONS / np.pi)).astype(int) % DIRECTIONS)


def moving(picture: Image, others: Sequence[tuple[Image, Floats]]) -> Image:
    """255 where the picture is like few of the others, each with its homography to this one."""
    own, size = cv2.cvtColor(picture, cv2.COLOR_RGB2YCrCb), picture.shape[1::-1]
    # A pixel's slack, as neither the warp nor the sampling is exact.
    low = cv2.transform(cv2.erode(own, _SQUARE), np.c_[np.eye(3), np.negative(CHANGED)])
    high = cv2.transform(cv2.dilate(own, _SQUARE), np.c_[np.diag([SHADE, 1, 1]), CHANGED])
    alike = np.zeros(picture.shape[:2], np.uint8)
    for other, warp in others:
        seen = cv2.warpPerspective(other, warp, size, borderMode=cv2.BORDER_REPLICATE)
        alike += cv2.inRange(cv2.cvtColor(seen, cv2.COLOR_RGB2YCrCb), low, high) > 0
    changed = np.uint8(255) * (3 * alike < len(others))
    return np.asarray(cv2.morphologyEx(changed, cv2.MORPH_CLOSE, _SQUARE))


def nearness(picture: Image, moves: Image | None = None) -> Image:
    """(plane, row, column) of an RGB picture, about ZERO.

    What is usual nearby is taken off, since in clutter every outline is near some edge.
    moves: as from `moving`, if the subject travels. An outline should then have what moves on its
        inside only.
    """
    smooth = cv2.GaussianBlur(picture, (3, 3), 0.7)
    dx, dy = (cv2.Sobel(smooth, cv2.CV_16S, *order) for order in ((1, 0), (0, 1)))
    rows, columns = np.nonzero(cv2.Canny(dx, dy, FAINT, FAINT, L2gradient=True))
    x, y = dx[rows, columns].astype(np.float32), dy[rows, columns].astype(np.float32)
    strongest = np.arange(len(x)), (x**2 + y**2).argmax(axis=1)
    x, y = x[strongest], y[strongest]
    strength = (ZERO - 1) * np.minimum(np.hypot(x, y) / PLAIN, 1)
    if moves is not None:
        rim = cv2.morphologyEx(moves, cv2.MORPH_GRADIENT, _SQUARE)
        strength *= STILL + (1 - STILL) * rim[rows, columns] / 255
    near, direction = np.zeros((OUTSIDE + 1, *picture.shape[:2]), np.uint8), direction_of(x, y)
    moved = 0 if moves is None else moves // 2
    near[INSIDE], near[OUTSIDE] = ZERO + moved, ZERO - moved
    for turn, share in ((-1, ASKEW), (1, ASKEW), (0, 1.0)):
        near[(direction + turn) % DIRECTIONS, rows, columns] = share * strength
    for plane in near[:DIRECTIONS]:
        own: Image = plane
        for step in range(REACH - 1):
            spread = cv2.dilate(own, _CROSS if step % 2 else _SQUARE)
            own = np.maximum(own, cv2.subtract(spread, np.full_like(own, ZERO // (REACH + 1))))
        plane[:] = cv2.addWeighted(own, 1, cv2.blur(own, (AROUND, AROUND)), -CLUTTER, ZERO)
    return near
