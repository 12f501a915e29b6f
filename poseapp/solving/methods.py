"""Solving one stretch by one of the thesis's methods that use the body."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses, poses_from
from poseapp.fitting.posterior import Posterior
from poseapp.fitting.sightings import gather
from poseapp.geometry.series import blurred
from poseapp.solving.camera_fit import Drift
from poseapp.solving.frame_fit import between_keys, fit_frames
from poseapp.solving.guides import Guide
from poseapp.solving.habits import Habits
from poseapp.solving.library_fit import with_library
from poseapp.solving.spline_fit import UNOPPOSED, Fit, Learn, fit_spline
from poseapp.solving.stretch import Stretch, lifted, support, triangulated, unopposed
from poseapp.solving.swaps import find_swaps

Method = Literal["skeleton", "interpolate", "spline"]
TOO_BUSY = 0.7  # A coordinate that needs this share of its coefficients is short of knots.
# The covariance leaves out the doubt about lengths, noise and smoothness. On recorded motion with
# simulated labels, that makes the true errors about this much larger.
UNMODELLED = 1.1
WIDE_KNOTS = 0.06  # Seconds. Wider ones cannot follow a limb, and the covariance must own up to it.
FLIP_DEPTH = 0.08  # Of the body's size.
SCATTERED = 0.5  # The share of a labelled frame's joints with 3D, below which its pose is a guess.
RESTARTS, SAME_MOTION = 2, 0.004  # The second is the mean change, of the body's size.


class Doubted(NamedTuple):
    """Labels that the fit did not take as they are. frame: their place in their recording."""

    camera: Ints
    frame: Ints
    joint: Ints
    swapped: Ints


class Solved(NamedTuple):
    """points: (frame, joint, 3). covariances: (frame, joint, 3, 3). NaN where not estimated.

    nudges: for each recording (frame, 4), if the cameras were refined.
    filled: (frame, joint), the unlabelled joints that the library placed; None if it had no say.
    """

    points: Floats
    covariances: Floats
    doubted: Doubted
    habits: Habits
    nudges: Sequence[Floats]
    posterior: Posterior | None = None
    filled: Bools | None = None


def solve_stretch(
    stretch: Stretch,
    method: Method,
    habits: Habits,
    progress: Progress,
    learn: Learn | None = None,
    like: Floats | None = None,
) -> Solved | None:
    """None if it has no labels to start from.

    like: an earlier fit's joints, whose depth flips are kept, and which fill in scattered labels.
    """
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

    nudges: Sequence[Floats] = ()
    posterior = filled = None
    if method == "spline":
        (points, covariances, _, habits, posterior, nudges), gross, filled = _smooth(
            stretch, plain, points, habits, progress, learn, like
        )
        doubts += [(c, f, twins[j] if marked[c][f, j] else j, 0) for c, f, j in gross.tolist()]
    else:
        start = poses_from(stretch.skeleton, body, points, stretch.times)
        points, covariances = _frame_by_frame(stretch, method, start, habits, progress)
    points[:, ~habits.measured] = np.nan
    covariances = UNMODELLED**2 * (covariances + _flip_doubt(stretch, points, body.size))
    covariances[~known(points)] = np.nan
    doubted = Doubted(*np.array(doubts, int).reshape(-1, 4).T)
    return Solved(points, covariances, doubted, habits, nudges, posterior, filled)


def _smooth(
    stretch: Stretch,
    plain: Floats,
    points: Floats,
    habits: Habits,
    progress: Progress,
    learn: Learn | None,
    like: Floats | None,
) -> tuple[Fit, Ints, Bools | None]:
    """The fit, its gross labels as rows of camera, frame and joint, and what the library filled.

    plain: triangulated. points: those, and the joints that were lifted.
    """
    body, sightings = habits.body, gather(stretch.recordings, stretch.interval)
    sightings = sightings.only(body.link_of[sightings.joint] >= 0)
    agreeing = support(stretch, plain, habits.noise.typical)
    marks = stretch.in_own_frames(np.where(unopposed(stretch, agreeing), UNOPPOSED, agreeing))
    starts = np.cumsum([0, *map(len, marks)])
    views = np.concatenate(marks)[starts[sightings.camera] + sightings.frame, sightings.joint]
    drift = None
    if stretch.doubts is not None:
        drift = Drift(stretch.recordings, stretch.doubts, learn is not None and learn.cameras)

    def fit_from(joints: Floats, habits: Habits, progress: Progress) -> Fit:
        start = poses_from(stretch.skeleton, body, joints, stretch.times)
        return fit_spline(sightings, views, start, stretch.times, habits, progress, learn, drift)

    # Among scattered clicks the first poses are guesses. From those a limb may settle on the wrong
    # side, and give up the labels that it misses. An earlier fit's poses are a far better start,
    # once the located joints are put back.
    restarts, located = RESTARTS * _scattered(points[:, habits.measured]), known(points)[..., None]
    if restarts and like is not None:
        restarts, points = 0, np.where(located, points, like)
    fit, quietly = fit_from(points, habits, progress), progress.silent()
    while learn and learn.spacing and _short_of_knots(fit.habits, stretch.interval):
        step = round(fit.habits.spacing / stretch.interval) // 2
        habits = replace(fit.habits, spacing=step * stretch.interval)
        fit = fit_from(points, habits, progress)
    for _ in range(restarts):
        before = fit.points
        fit = fit_from(np.where(located, points, before), habits, quietly)
        if np.nanmean(np.linalg.norm(fit.points - before, axis=-1)) < SAME_MOTION * body.size:
            break

    def again(last: Fit, poses: Poses, guide: Guide) -> Fit:
        given = sightings, views, poses, stretch.times, last.habits
        return fit_spline(*given, quietly, learn, drift, guide)

    filled = None
    if stretch.library:
        fit, filled = with_library(stretch, plain, fit, again, quietly, like)
    if fit.habits.spacing > max(WIDE_KNOTS, 1.5 * stretch.interval):
        fit = fit._replace(covariances=fit.covariances + _misfit(fit.points - plain))
    gross = sightings.only(fit.gross)
    return fit, np.column_stack([gross.camera, gross.frame, gross.joint]), filled


def _scattered(points: Floats) -> bool:
    """Whether single joints were clicked here and there, rather than whole poses."""
    located = known(points)
    return bool(located.sum() < SCATTERED * located.shape[1] * located.any(axis=1).sum())


def _frame_by_frame(
    stretch: Stretch, method: Method, start: Poses, habits: Habits, progress: Progress
) -> tuple[Floats, Floats]:
    body, shape = habits.body, stretch.weights.shape[1:]
    points, covariances = np.full((*shape, 3), np.nan), np.full((*shape, 3, 3), np.nan)
    frames, poses, own = fit_frames(stretch, body, start, habits.noise.typical, progress)
    if method == "skeleton":
        points[frames], covariances[frames] = body.joints(body.pose(*poses).ends), own
        points[~(stretch.weights > 0).any(axis=0)] = np.nan
        return points, covariances
    keys = _key_frames(stretch, frames, habits.spacing)
    keyed = Poses(*(part[keys] for part in poses))
    between = between_keys(body, stretch.times[frames[keys]], keyed, stretch.times)
    return body.joints(body.pose(*between).ends), covariances


def _misfit(misses: Floats) -> Floats:
    """The local mean of the squares of misses (frame, joint, 3), as covariances."""
    squares = np.nan_to_num(misses[..., :, None] * misses[..., None, :])
    return blurred(squares, 2.0)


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
