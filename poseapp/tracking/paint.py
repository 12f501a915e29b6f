"""The colours of the body's surface in one frame, as ties for its pose in another.

This is the articulated optical-flow constraint (Pons-Moll and Rosenhahn, section 9.3.1.2).
"""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.geometry.kernel import Kernel
from poseapp.geometry.raster import projected
from poseapp.tracking.pose_terms import Marks, Puppet, Ties
from poseapp.tracking.renderings import Rendering, rendered
from poseapp.tracking.steps import Sight

SPACING = 0.02  # Between the points that are followed, in the subject's sizes.
HIDDEN = 0.04  # A point so many sizes behind the drawn surface is out of sight.
# What a point's colour changes by though it is followed rightly: grey levels, and those of so many
# pixels along the gradient.
NOISE, SLIP = 8.0, 0.5
GRAINS = 3.0  # In a noisy picture, its grain times this takes the place of NOISE.
REACH = 0.7  # To each side, for a gradient, in pixels of its level.


class Pyramid:
    """grain: the picture's own noise, in grey levels."""

    def __init__(self, shot: Shot) -> None:
        self._levels = [picture := shot.picture.astype(np.float32, order="C")]
        corners = picture[:-1:4, :-1:4] - picture[1::4, :-1:4] - picture[:-1:4, 1::4]
        # Edges are too few to move the median.
        self.grain = float(np.median(np.abs(corners + picture[1::4, 1::4]))) / (2 * 0.6745)

    def level(self, halvings: int) -> Floats:
        while len(self._levels) <= halvings:
            self._levels.append(np.asarray(cv2.pyrDown(self._levels[-1]), np.float32))
        return self._levels[halvings]


_pyramids = WeakKeyDictionary[Shot, Pyramid]()


def pyramid_of(shot: Shot) -> Pyramid:
    """Kept as long as the shot is, which two steps and their judge all look at."""
    if shot not in _pyramids:
        _pyramids[shot] = Pyramid(shot)
    return _pyramids[shot]


def _sample(picture: Floats, x: float, y: float, colours: Floats, row: int) -> None:
    """Bilinear, and as at the border beyond it."""
    height, width = picture.shape[0] - 1, picture.shape[1] - 1
    x, y = min(max(x, 0.0), width), min(max(y, 0.0), height)
    left, top = int(x), int(y)
    right, bottom, x, y = min(left + 1, width), min(top + 1, height), x - left, y - top
    for k in range(3):
        upper = (1 - x) * picture[top, left, k] + x * picture[top, right, k]
        lower = (1 - x) * picture[bottom, left, k] + x * picture[bottom, right, k]
        colours[row, k] = (1 - y) * upper + y * lower


def _linearize(
    seen: Floats,
    depths: Floats,
    projection: Floats,
    now: Floats,
    then: Floats,
    origins: Floats,
    scale: float,
    noise: float,
    rows: Floats,
    shown: Bools,
) -> None:
    """The rows (point, colour, 4) of `Ties`, for the points that are no farther than the depths.

    seen: (point, 3), as from `projected`. origins: (point, 2), where they were in `then`.
    now, then: a level of each pyramid, which has `scale` pixels for one of the shot.
    """
    colours = np.empty((6, 3))
    for n in range(len(seen)):
        x, y = seen[n, 0], seen[n, 1]
        shown[n] = 0 <= x <= depths.shape[1] - 1 and 0 <= y <= depths.shape[0] - 1
        shown[n] = shown[n] and seen[n, 2] < depths[round(y), round(x)]
        if not shown[n]:
            continue
        for row, (u, v) in enumerate(((1, 0), (0, 1), (-1, 0), (0, -1), (0, 0))):
            _sample(now, scale * x + REACH * u, scale * y + REACH * v, colours, row)
        _sample(then, scale * origins[n, 0], scale * origins[n, 1], colours, 5)
        steep = 0.0
        for k in range(3):
            for axis in range(2):
                colours[axis, k] = (colours[axis, k] - colours[axis + 2, k]) / (2 * REACH)
                steep += colours[axis, k] ** 2
        over = 1 / np.sqrt(3 * noise**2 + SLIP**2 * steep)
        for k in range(3):
            a, b = over * scale * colours[0, k], over * scale * colours[1, k]
            c = over * (colours[4, k] - colours[5, k]) - a * x - b * y
            for j in range(4):
                rows[n, k, j] = a * projection[0, j] + b * projection[1, j] + c * projection[2, j]


LINEARIZE = Kernel(
    _linearize,
    "void(f8[:, ::1], f4[:, ::1], f8[:, ::1], f4[:, :, ::1], f4[:, :, ::1], f8[:, ::1], f8, f8,"
    " f8[:, :, ::1], b1[::1])",
    (_sample,),
)


class _Painted(NamedTuple):
    marks: Marks
    pixels: Floats
    pyramid: Pyramid


class Paint:
    """The colours that a sight gives to the body's surface, for each camera.

    views: the body as that sight has it.
    """

    def __init__(self, surface: Surface, sight: Sight) -> None:
        puppet, self._painted = Puppet(surface.body, sight.pose), {}
        stance = puppet.at(puppet.start)
        self.surface, self.views = (
            surface,
            rendered(surface, puppet.pose(puppet.start), sight.shots),
        )
        for view in self.views:
            pixels = view.covered(max(round(SPACING * view.shot.size), 1))
            parts, points = view.surface_at(pixels)
            marks = stance.marks(surface.links[parts], points)
            self._painted[view.shot.camera] = _Painted(
                marks, np.ascontiguousarray(pixels, float), pyramid_of(view.shot)
            )

    def ties(
        self, puppet: Puppet, x: Floats, views: Sequence[Rendering], level: int, weight: float
    ) -> list[Ties]:
        """Brightness constancy, linearized at x for each colour (eq. 9.49, 9.50)."""
        found, stance, scale = [], puppet.at(x), 0.5**level
        for shot, drawn in views:
            if (painted := self._painted.get(shot.camera)) is None:
                continue
            projection, pyramid = np.array(shot.projection, float, order="C"), pyramid_of(shot)
            seen = np.ascontiguousarray(projected(projection, stance.points(painted.marks)))
            seen[:, 2] -= HIDDEN * puppet.body.size
            pictures = pyramid.level(level), painted.pyramid.level(level), painted.pixels
            noise = max(NOISE, GRAINS * pyramid.grain * scale)
            rows, shown = np.empty((len(seen), 3, 4)), np.empty(len(seen), bool)
            LINEARIZE(seen, drawn.depths, projection, *pictures, scale, noise, rows, shown)
            links, offsets, rows = (each.compress(shown, 0) for each in (*painted.marks, rows))
            divisors = projection[2:3].repeat(len(rows), axis=0)
            found.append(Ties(Marks(links, offsets), rows, divisors, np.full(len(rows), weight)))
        return found


_paints = WeakKeyDictionary[Sight, Paint]()


def paint_of(surface: Surface, sight: Sight) -> Paint:
    """Kept as long as the sight is, for its judge and for the next step."""
    if (paint := _paints.get(sight)) is None or paint.surface is not surface:
        paint = _paints[sight] = Paint(surface, sight)
    return paint
