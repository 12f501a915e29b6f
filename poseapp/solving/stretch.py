"""A stretch of a take as the solvers get it, and a first 3D for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, nearest_in
from poseapp.body.lifting import Lifting
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.fitting.sightings import Recorded
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.series import marks_around
from poseapp.geometry.triangulation import reprojection_errors, triangulate
from poseapp.priors.clips import Clip
from poseapp.solving.swaps import exchanged

Marks = TypeVar("Marks", Bools, Ints)

SHORT_GAP = 0.25  # Seconds. Across such a gap a straight line is a good enough start.
AGREE, DISAGREE = 2.5, 6.0  # Deviations.
NEARBY = 0.11  # Seconds.


@dataclass(frozen=True, eq=False)
class Stretch:
    """One subject's labels in consecutive project frames, twice over.

    paths, pixels (camera, frame, joint, 2), weights: at the project's `times`, for a start.
    recordings: in each camera's own frames, for the fit. wishes: as for Lifting.
    doubts: (camera,), about the motion of moving cameras, as for Drift; None if none moves.
    library: recorded motions, for the spline to follow where the labels leave it open.
    """

    skeleton: Skeleton
    times: Floats
    interval: float
    paths: Sequence[CameraPath]
    pixels: Floats
    weights: Floats
    recordings: Sequence[Recorded]
    wishes: Ints
    doubts: Floats | None = None
    library: Sequence[Clip] = ()

    def in_own_frames(self, marks: Marks) -> list[Marks]:
        """Marks (camera, frame, joint) on the labels of each recording."""
        return [
            own[nearest_in(self.times, recorded.times)]
            for own, recorded in zip(marks, self.recordings, strict=True)
        ]

    def unswapped(self, swapped: Bools) -> "Stretch":
        """With the marked labels (camera, frame, joint) given to their twins."""
        twins = self.skeleton.mirrored
        recordings = [
            Recorded(each.path, each.times, *exchanged(where, each.pixels, each.weights, twins))
            for each, where in zip(self.recordings, self.in_own_frames(swapped), strict=True)
        ]
        pixels, weights = exchanged(swapped, self.pixels, self.weights, twins)
        return replace(self, recordings=recordings, pixels=pixels, weights=weights)


def triangulated(stretch: Stretch, noise: float) -> Floats:
    """Joints (frame, joint, 3), also where the views take turns, and not where they disagree."""
    pixels, weights, times = stretch.pixels, stretch.weights, stretch.times
    there = weights > 0
    if (lacking := there.sum(axis=0) < 2).any():
        before, after, gap = marks_around(there, times)
        share = ((times[:, None] - times[before]) / np.maximum(gap, 1e-9))[..., None]
        first, last = (
            np.take_along_axis(pixels, each[..., None], axis=1) for each in (before, after)
        )
        fill = ~there & lacking & (gap <= SHORT_GAP)
        pixels = np.where(fill[..., None], first + share * (last - first), pixels)
        weights = np.where(fill, 0.3, weights)
    points = triangulate(stretch.paths, pixels, weights, noise)
    agree = reprojection_errors(stretch.paths, pixels, points) < DISAGREE * noise
    doubted = ~lacking & (agree.sum(axis=0) < 2)
    # If most points are like that, it is the calibration that is off, and they are all there is.
    points[doubted & (doubted.mean(axis=0) < 0.5)] = np.nan
    return points


def support(stretch: Stretch, points: Floats, noise: float) -> Ints:
    """(camera, frame, joint): for a label on the triangulated point, how many views are on it."""
    scaled = reprojection_errors(stretch.paths, stretch.pixels, points) * np.sqrt(stretch.weights)
    agree = scaled < AGREE * noise
    return np.asarray(agree * agree.sum(axis=0))


def unopposed(stretch: Stretch, agreeing: Ints) -> Bools:
    """(camera, frame, joint): a person's labels that no others, then or nearby, could contradict.

    agreeing: as from `support`.
    """
    views = (stretch.weights > 0).sum(axis=0)
    total, times = np.vstack([0 * views[:1], views.cumsum(axis=0)]), stretch.times
    nearby = (
        total[np.searchsorted(times, times + NEARBY)]
        - total[np.searchsorted(times, times - NEARBY)]
    )
    return np.asarray(
        (stretch.weights > 0.5) & ((views == 1) | (agreeing >= 2)) & (nearby - views < 4)
    )


def lifting_of(stretch: Stretch, body: Body, points: Floats) -> tuple[Ints, Lifting] | None:
    """For the joints that only one camera sees for longer than a moment, in labelled frames."""
    gap = marks_around(known(points), stretch.times)[2]
    wanted = (gap > 4 * SHORT_GAP) & ((stretch.weights > 0).sum(axis=0) == 1)
    if not wanted.any():
        return None
    frames = np.flatnonzero((stretch.weights > 0).any(axis=(0, 2)))
    origins, directions = np.full((2, len(frames), *points.shape[1:]), np.nan)
    for path, pixels, weights in zip(stretch.paths, stretch.pixels, stretch.weights, strict=True):
        own = (wanted & (weights > 0))[frames]
        rays = path.during(frames).rays(pixels[frames])
        origins[own], directions[own] = rays[0][own], rays[1][own]
    times = stretch.times[frames] if len(frames) > 1 else None
    known_there, wishes = points[frames], stretch.wishes[frames]
    return frames, Lifting(stretch.skeleton, body, times, known_there, origins, directions, wishes)


def lifted(stretch: Stretch, body: Body, points: Floats, like: Floats | None = None) -> Floats:
    """The points, with those joints lifted. like: poses whose depth flips to keep."""
    if (found := lifting_of(stretch, body, points)) is not None:
        frames, points = found[0], points.copy()
        points[frames] = found[1].lift(None if like is None else like[frames])
    return points
