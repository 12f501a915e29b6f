"""Solving one stretch by one of the thesis's methods that use the body."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.body.posing import poses_from
from poseapp.fitting.sightings import gather
from poseapp.solving.frame_fit import fit_frames, interpolate
from poseapp.solving.habits import Habits
from poseapp.solving.spline_fit import Learn, fit_spline
from poseapp.solving.stretch import Stretch, lifted, support, triangulated
from poseapp.solving.swaps import find_swaps

Method = Literal["skeleton", "interpolate", "spline"]
TOO_BUSY = 0.7  # A coordinate that needs this share of its coefficients is short of knots.
# The covariance leaves out the doubt about lengths, noise and smoothness. On recorded motion with
# simulated labels, that makes the true errors about this much larger.
UNMODELLED = 1.1
WIDE_KNOTS = 0.06  # Seconds. Wider ones cannot follow a limb, and the covariance must own up to it.
FLIP_DEPTH = 0.08  # Of the body's size.


class Doubted(NamedTuple):
    """Labels that the fit did not take as they are. frame: their place in their recording."""

    camera: Ints
    frame: Ints
    joint: Ints
    swapped: Ints


class Solved(NamedTuple):
    """points: (frame, joint, 3). covariances: (frame, joint, 3, 3). NaN where not estimated."""

    points: Floats
    covariances: Floats
    doubted: Doubted
    habits: Habits


def solve_stretch(
    stretch: Stretch,
    method: Method,
    habits: Habits,
    progress: Progress,
    learn: Learn | None = None,
    like: Floats | None = None,
) -> Solved | None:
    """None if it has no labels to start from. like: poses whose depth flips to keep."""
    body, noise, twins = habits.body, habits.noise.typical, stretch.skeleton.mirrored
    swapped = find_swaps(stretch.paths, stretch.pixels, stretch.weights, twins, noise)
    marked = stretch.in_own_frames(swapped)
    doubts = [
        (camera, frame, joint, 1)
        for camera, (marks, recorded) in enumerate(zip(marked, stretch.recordings, strict=True))
        for frame, joint in np.argwhere(marks & (recorded.weights > 0)).tolist()
    ]
    stretch = stretch.unswapped(swapped) if doubts else stretch
    plain = triangulated(stretch, noise)
    points = lifted(stretch, body, plain, like)
    if not known(points[:, body.link_of >= 0]).any():
        return None
    start = poses_from(stretch.skeleton, body, points, stretch.times)
    covariances = np.full((*points.shape, 3), np.nan)

    if method == "spline":
        sightings = gather(stretch.recordings, stretch.interval)
        sightings = sightings.only(body.link_of[sightings.joint] >= 0)
        marks = stretch.in_own_frames(support(stretch, plain, noise))
        starts = np.cumsum([0, *map(len, marks)])
        views = np.concatenate(marks)[starts[sightings.camera] + sightings.frame, sightings.joint]
        fit = fit_spline(sightings, views, start, stretch.times, habits, progress, learn)
        while learn and learn.spacing and _short_of_knots(fit.habits, stretch.interval):
            step = round(fit.habits.spacing / stretch.interval) // 2
            finer = replace(fit.habits, spacing=step * stretch.interval)
            fit = fit_spline(sightings, views, start, stretch.times, finer, progress, learn)
        points, covariances, habits = fit.points, fit.covariances, fit.habits
        if habits.spacing > max(WIDE_KNOTS, 1.5 * stretch.interval):
            covariances = covariances + _misfit(points - plain)
        gross = sightings.only(fit.gross)
        for camera, frame, joint in np.column_stack(
            [gross.camera, gross.frame, gross.joint]
        ).tolist():
            doubts.append(
                (camera, frame, twins[joint] if marked[camera][frame, joint] else joint, 0)
            )
    else:
        frames, poses, own = fit_frames(stretch, body, start, noise, progress)
        if method == "skeleton":
            points = np.full_like(points, np.nan)
            points[frames], covariances[frames] = body.joints(body.pose(*poses).ends), own
            points[~(stretch.weights > 0).any(axis=0)] = np.nan
        else:
            keys = _key_frames(stretch, frames, habits.spacing)
            keyed = type(poses)(*(part[keys] for part in poses))
            between = interpolate(body, stretch.times[frames[keys]], keyed, stretch.times)
            points = body.joints(body.pose(*between).ends)
    points[:, ~habits.measured] = np.nan
    covariances = UNMODELLED**2 * (covariances + _flip_doubt(stretch, points, body.size))
    covariances[~known(points)] = np.nan
    return Solved(points, covariances, Doubted(*np.array(doubts, int).reshape(-1, 4).T), habits)


def _misfit(misses: Floats) -> Floats:
    """The local mean of the squares of misses (frame, joint, 3), as covariances."""
    squares = np.nan_to_num(misses[..., :, None] * misses[..., None, :])
    return np.asarray(gaussian_filter1d(squares, 2.0, axis=0, mode="nearest"))


def _flip_doubt(stretch: Stretch, points: Floats, size: float) -> Floats:
    """What to add along the ray for a joint that only one camera sees: the fit knows one flip."""
    seen = (stretch.weights > 0).any(axis=1)
    added = np.zeros((*points.shape, 3))
    for camera, joint in np.argwhere(seen & (seen.sum(axis=0) == 1)).tolist():
        path = stretch.paths[camera]
        ray = path.rays(path.project(points[:, joint]))[1]
        added[:, joint] = np.nan_to_num(
            (FLIP_DEPTH * size) ** 2 * ray[:, :, None] * ray[:, None, :]
        )
    return added


def _short_of_knots(habits: Habits, interval: float) -> bool:
    return bool(habits.freedom.max() > TOO_BUSY and habits.spacing > 1.9 * interval)


def _key_frames(stretch: Stretch, frames: Ints, spacing: float) -> Ints:
    """Which of the labelled frames: the best labelled in each step of the spacing, and the ends."""
    steps = np.floor(stretch.times[frames] / spacing + 1e-6)
    counts = (stretch.weights[:, frames] > 0).any(axis=0).sum(axis=1)
    order = np.lexsort((-counts, steps))
    best = order[np.unique(steps[order], return_index=True)[1]]
    return np.union1d(best, [0, len(frames) - 1])
