"""The thesis's spline bundle adjustment (eq. 5.5) over one stretch of a take.

The thesis smooths by the spacing of the knots alone. Here knots are close, and a prior that is
learned along with the fit decides how smooth each coordinate is.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses
from poseapp.body.tree import Body
from poseapp.fitting.engine import Problem, Term, descend
from poseapp.fitting.motion_terms import ROOT, Heading, LabelTerm, Rig
from poseapp.fitting.posterior import Posterior
from poseapp.fitting.priors import SharedPrior
from poseapp.fitting.sightings import Sightings
from poseapp.fitting.smoothness import Smoothness, per_knot
from poseapp.geometry.rotations import nearest_rotation, vector_of
from poseapp.geometry.series import blurred
from poseapp.geometry.splines import Knots
from poseapp.geometry.triangulation import CAUCHY_SCALE
from poseapp.solving.camera_fit import Drift, fit_together
from poseapp.solving.guides import Guide
from poseapp.solving.habits import Habits, usual_smoothness
from poseapp.solving.noise import GROSS, WIDEST_SCALE, learned_noise

LENGTH_SLACK = 0.008  # Of the body's size: how far a first length may be off.
CHANCE_AGREEMENT = 2  # Labels of one pose: a wrong joint may happen to lie on the epipolar line.
UNOPPOSED, UNOPPOSED_SCALE = 99, 100.0
MOST_STEPS = 30
NEAR, SETTLED = 0.15, 0.005  # A step's gain, as a share of the cost.
SETTLED_WEIGHTS = 0.25  # The mean change in their logarithms.
GIVES_WAY = 0.97  # Of the smoothness, under a guide that is fully trusted.
UNDAMPED = 1e-8  # With more, a factor's inverse understates the variances.


class Learn(NamedTuple):
    """Learn noise and smoothness; these links' lengths; the knots' spacing; cameras' motion."""

    lengths: Ints
    spacing: bool = False
    cameras: bool = False


class Fit(NamedTuple):
    """points (time, joint, 3) and their covariances. gross: (label,), those that were left out.

    nudges: for each recording (frame, 4), if the cameras were refined.
    """

    points: Floats
    covariances: Floats
    gross: Bools
    habits: Habits
    posterior: Posterior
    nudges: Sequence[Floats] = ()


def limits(body: Body, blocks: int, free: int) -> tuple[Floats, Floats]:
    """Lower and upper bounds on all unknowns. A spline stays within those of its coefficients."""
    lower, upper = np.hstack([np.full((2, ROOT), [[-np.inf], [np.inf]]), body.ranges[:2]])
    lower, upper = np.tile(lower, blocks), np.tile(upper, blocks)
    return np.r_[lower, np.zeros(free)], np.r_[upper, np.full(free, np.inf)]


class _RoughPath:
    """The first poses, smoothed a little, as functions of time."""

    def __init__(self, body: Body, poses: Poses, times: Floats, knots: Knots) -> None:
        self._knots = knots
        position = np.interp(knots.centres, times, np.arange(len(times)))
        before, after = np.floor(position).astype(int), np.ceil(position).astype(int)

        def at_knots(values: Floats, blur: float) -> Floats:
            flat = values.reshape(len(times), -1)
            blended = flat[before] + (position - before)[:, None] * (flat[after] - flat[before])
            return blurred(blended, blur)

        self._rotations = nearest_rotation(at_knots(poses.rotations, 1.6).reshape(-1, 3, 3))
        steps = vector_of(self._rotations[1:] @ self._rotations[:-1].mT, exact=True)
        self._travelled = np.vstack([np.zeros(3), steps.cumsum(axis=0)])
        parts = (
            at_knots(poses.origins / body.size, 0.7),
            self._travelled,
            at_knots(poses.coordinates, 0.7),
        )
        self.coefficients = np.hstack(parts)

    def rig(self, body: Body, times: Floats, free: Ints) -> Rig:
        basis = self._knots.basis(times)
        blended = basis.values(self._rotations.reshape(-1, 9)).reshape(-1, 3, 3)
        return Rig(
            body, basis, Heading(nearest_rotation(blended), basis.values(self._travelled)), free
        )


def fit_spline(
    sightings: Sightings,
    support: Ints,
    start: Poses,
    times: Floats,
    habits: Habits,
    progress: Progress,
    learn: Learn | None = None,
    drift: Drift | None = None,
    guide: Guide | None = None,
) -> Fit:
    """Fit from the poses `start` at the times, which are also those of the result.

    support: (label,), how many views agree with each, its own included. Where three do, or two do
        on several joints of a pose, a motion that misses them is itself what is wrong. UNOPPOSED
        for a label that is to be believed however far it is from the motion.
    guide: as far as it is trusted, it takes the place of the smoothness, which is then not learned.
    """
    body, noise, freedom = habits.body, habits.noise, habits.freedom
    scale = per_knot(habits.spacing)
    free = np.zeros(0, int) if learn is None else learn.lengths
    ends = min(times[0], sightings.times[0]), max(times[-1], sightings.times[-1])
    knots = Knots.covering(*ends, habits.spacing)
    path = _RoughPath(body, start, times, knots)
    rig = path.rig(body, sightings.times, free)
    bounds, lengths = limits(body, rig.layout.blocks, len(free)), body.lengths[free] / body.size
    x = np.clip(np.r_[path.coefficients.ravel(), lengths], *bounds)
    firmness = np.ones(path.coefficients.shape)
    guided: list[Term] = []
    if guide is not None:
        following = guide.term(body, rig.layout, knots, times)
        guided = [following, guide.facing_term(path.rig(body, times, free), knots, times)]
        firmness -= GIVES_WAY * following.firmness
    smoothness = Smoothness(rig.layout, habits.smoothness * scale, habits.means, firmness)
    least = np.where(support == UNOPPOSED, UNOPPOSED_SCALE, 0.0)
    labels = LabelTerm(rig, sightings, noise.precision(sightings), least.clip(2 * CAUCHY_SCALE))
    held = SharedPrior(lengths, np.full(len(free), LENGTH_SLACK))

    one_view = len(np.unique(sightings.camera)) == 1
    confirmed = support >= 3
    damping, gross = 1e-6, np.zeros(len(sightings.joint), bool)
    for done in range(MOST_STEPS):
        progress.report(1 - 0.7**done)
        problem = Problem(rig.layout, [labels, smoothness, held, *guided], *bounds)
        x, gain, damping, factor = descend(problem, x, damping)
        # Until the motion is near, its errors say nothing of the labels.
        if gain > NEAR and done < 4:
            labels.scale = least.clip(CAUCHY_SCALE)
            continue
        fitted, change, inverse = labels.at(x), 0.0, None
        if learn is not None and factor is not None and not guided:
            inverse, before = factor.band_of_inverse(), smoothness.weights
            if done % 2:
                spreads = rig.covariances(*fitted[:2], inverse)
                noise = learned_noise(noise, labels, x, spreads, gross)
            freedom, smoothness = smoothness.learned(x, inverse, usual_smoothness(body) * scale)
            if one_view:
                # The labels cannot tell how a pose usually lies in depth, so anatomy must.
                smoothness.weights[0] = before[0]
                smoothness = replace(smoothness, means=habits.means)
            change = float(np.abs(np.log(smoothness.weights[2:] / before[2:])).mean())
        smoothness, precision = smoothness.yielding(x, freedom), noise.precision(sightings)
        if guided:
            smoothness = replace(smoothness, firmness=smoothness.firmness * firmness)
        gross = precision * (fitted.errors**2).sum(axis=1) > (GROSS * noise.heaviness) ** 2
        missed = np.bincount(sightings.instant, gross & (support >= 2))
        confirmed |= (support >= 2) & (missed[sightings.instant] > CHANCE_AGREEMENT)
        gross &= ~confirmed
        labels.precision = precision * ~gross
        labels.scale = np.maximum(np.where(confirmed, WIDEST_SCALE, noise.scale), least)
        if done >= (3 if learn else 2) and gain < SETTLED and change < SETTLED_WEIGHTS:
            break

    nudges = []
    if drift is not None:
        together = fit_together(
            problem, x, drift, noise.deviations, habits.spacing, progress.silent()
        )
        x, inverse, fitted = together.x, together.inverse, labels.at(together.x)
        for camera, recorded in enumerate(drift.recordings if drift.refine else ()):
            own = recorded.times
            nudges.append(
                knots.basis(own).values(together.nudges[:, camera])
                if len(own)
                else np.zeros((0, 4))
            )
    # The last step's factor will do, unless damping or a limit has made it look surer.
    elif inverse is None or damping > UNDAMPED or (x <= bounds[0]).any() or (x >= bounds[1]).any():
        inverse = problem.normal(x).damped(0.0).band_of_inverse()
    points, twists = fitted[:2]
    if len(times) != len(sightings.times) or not np.allclose(times, sightings.times, 0, 1e-6):
        rig = path.rig(body, times, free)
        points, twists = rig.pose(x, twists=True)
    learned = Habits(
        replace(body, lengths=rig.lengths(x)),
        habits.measured,
        *(noise, smoothness.weights / scale, smoothness.means, freedom, habits.spacing),
    )
    covariances = rig.covariances(points, twists, inverse)
    return Fit(points, covariances, gross, learned, Posterior(problem, x, rig), nudges)
