"""Spatio-temporal templates: a key posture's outlines just before it, in it and just after.

Fossati et al. (figure 2) keep them as pixels, at several scales. Here they are points of the body,
so that the camera itself gives them their scale and its own motion between the three pictures.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image, Ints
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.geometry.camera import Camera
from poseapp.geometry.kernel import Kernel
from poseapp.geometry.raster import projection_near
from poseapp.geometry.rotations import rotation_of
from poseapp.tracking.postures.edges import DIRECTIONS, INSIDE, OUTSIDE, ZERO

VIEWS, INSTANTS, POINTS = 16, 3, 128
TURNS = 2 * np.pi * np.arange(VIEWS) / VIEWS
SLOPE_STEP = np.radians(10)
SIDE, SPAN, DISTANCE = 200, 1.5, 3.0  # Of a drawing: in pixels, and twice in sizes.
BESIDE = 3, 7  # Pixels from the outline.
STEP_IN_DEPTH = 0.06  # Sizes, from which one part has an outline on another.


class Templates:
    """Of postures, each three Poses that stand on the origin and face along X.

    Template `posture * VIEWS + view` faces TURNS[view] from the line of sight, which runs along X.
    """

    def __init__(self, surface: Surface, postures: Sequence[Poses]) -> None:
        self._surface, self._drawn = surface, dict[int, Floats]()
        self._vertices = [surface.posed(poses) / surface.body.size for poses in postures]

    def __len__(self) -> int:
        return VIEWS * len(self._vertices)

    def seen_from(self, slope: int) -> Floats:
        """(template, point, instant, 4): x, y and z in sizes, and the outline's direction.

        Half of the points lie beside the outline, and have INSIDE or OUTSIDE for a direction.

        slope: how far the camera looks down on the body's middle, in steps of SLOPE_STEP.
        """
        if slope not in self._drawn:
            angle, middle = slope * SLOPE_STEP, np.array([0, 0, 0.5])
            eye = middle + DISTANCE * np.array([-np.cos(angle), 0, np.sin(angle)])
            camera = Camera.looking_at(eye, middle, SIDE * DISTANCE / SPAN, (SIDE, SIDE))
            outlines = [
                [self._outline(pose @ turn.T, camera) for pose in vertices]
                for vertices in self._vertices
                for turn in rotation_of(TURNS[:, None] * [0, 0, 1])
            ]
            self._drawn[slope] = np.ascontiguousarray(np.swapaxes(outlines, 1, 2), np.float32)
        return self._drawn[slope]

    def _outline(self, vertices: Floats, camera: Camera) -> Floats:
        projection = projection_near(camera, np.zeros(3), 1.0, np.eye(3)[:2])
        depths = self._surface.drawn(vertices, projection, camera.size).depths
        depths = np.minimum(depths, DISTANCE + 1)
        body = (depths < DISTANCE + 1).astype(np.uint8)
        inner, outer = (cv2.distanceTransform(side, cv2.DIST_L2, 3) for side in (body, 1 - body))
        rim = cv2.dilate(depths, np.ones((3, 3))) - depths > STEP_IN_DEPTH
        pixels = np.zeros((POINTS, 2), int)
        pixels[::2] = _spread(rim, POINTS // 2)
        pixels[1::4] = _spread((inner > 1) & (inner <= BESIDE[1]), POINTS // 4)
        pixels[3::4] = _spread((outer > BESIDE[0]) & (outer <= BESIDE[1]), POINTS // 4)
        rows, columns = pixels.T
        smooth = cv2.GaussianBlur(depths, (0, 0), 1.2)
        x, y = (cv2.Sobel(smooth, -1, *order)[rows, columns] for order in ((1, 0), (0, 1)))
        planes = np.arctan2(y, x) * DIRECTIONS / np.pi % DIRECTIONS % DIRECTIONS
        planes[1::4], planes[3::4] = INSIDE, OUTSIDE
        depths = np.where(body, depths, cv2.erode(depths, np.ones((2 * BESIDE[1] + 1,) * 2)))
        ideal = camera.to_ideal(np.column_stack([columns, rows]) * 1.0)
        rays = ideal @ camera.rotation[:2] + camera.rotation[2]
        points = camera.centre + depths[rows, columns, None] * rays
        return np.column_stack([points, planes])


def _spread(mask: Bools, count: int) -> Ints:
    """Rows and columns all over the mask from the first few on, as a match may stop after those."""
    pixels = np.argwhere(mask)
    shares = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
    return np.asarray(pixels[(shares * len(pixels)).astype(int)])


def _match(
    near: Image, templates: Floats, projections: Floats, leans: Floats, least: float, out: Floats
) -> None:
    height, width = near.shape[2:]
    for place in range(len(projections)):
        for template in range(len(templates)):
            total = 0
            for point in range(POINTS):
                for instant in range(INSTANTS):
                    p, t = projections[place, instant], templates[template, point, instant]
                    w = 1 / (p[2, 0] * t[0] + p[2, 1] * t[1] + p[2, 2] * t[2] + p[2, 3])
                    x = w * (p[0, 0] * t[0] + p[0, 1] * t[1] + p[0, 2] * t[2] + p[0, 3]) + 0.5
                    y = w * (p[1, 0] * t[0] + p[1, 1] * t[1] + p[1, 2] * t[2] + p[1, 3]) + 0.5
                    if w > 0 and 0 <= x < width and 0 <= y < height:
                        plane = int(t[3])
                        if plane < DIRECTIONS:
                            plane = int(t[3] + leans[place] + 0.5) % DIRECTIONS
                        total += int(near[instant, plane, int(y), int(x)]) - ZERO
                taken = point + 1
                # The first glance asks for little, and each later one for more.
                if taken % 8 == 0 and total < least * ZERO * INSTANTS * (taken - 6):
                    break
            out[place, template] = total / (ZERO * INSTANTS * POINTS)


MATCH = Kernel(
    _match, "void(u1[:, :, :, ::1], f4[:, :, :, ::1], f4[:, :, :, ::1], f4[::1], f8, f4[:, ::1])"
)


def matched(
    near: Image, templates: Floats, projections: Floats, leans: Floats, least: float = -np.inf
) -> Floats:
    """(place, template): the mean nearness of the outlines to edges, up to 1.

    near: (instant, plane, row, column). projections: (place, instant, 3, 4), to its pixels.
    leans: (place,), by how many directions the upright is turned clockwise in the picture.
    least: a match that is on its way to less than this is given up, and scores about nothing.
    """
    scores = np.zeros((len(projections), len(templates)), np.float32)
    arrays = (np.ascontiguousarray(a, np.float32) for a in (projections, leans % DIRECTIONS))
    MATCH(near, templates, *arrays, least, scores)
    return scores


def slopes_of(sights: Floats) -> Ints:
    """Of lines of sight (place, 3), for `Templates.seen_from`."""
    angles = np.arctan2(-sights[:, 2], np.hypot(sights[:, 0], sights[:, 1]))
    return np.asarray(np.rint(angles / SLOPE_STEP).clip(-3, 8).astype(int))
