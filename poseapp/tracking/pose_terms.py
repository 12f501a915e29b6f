"""One pose as unknowns of the engine, and the term that ties points on the body to observations.

Equations are those of Pons-Moll and Rosenhahn, "Model-Based Pose Estimation".
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses
from poseapp.body.tree import Body, Motion
from poseapp.fitting.engine import Problem, Term, minimize
from poseapp.fitting.motion_terms import ROOT
from poseapp.fitting.normal import Layout, NormalEquations
from poseapp.fitting.priors import Prior
from poseapp.geometry.rotations import cross_matrix
from poseapp.solving.spline_fit import limits
from poseapp.tracking.kinematics import links_of
from poseapp.tracking.tie_kernel import PULL

ROBUST = 1.5  # The scale of the Cauchy loss, in standard deviations.
# How far a prediction is off, at once and after a second: the root's place in sizes, its turn,
# and the other coordinates as shares of their usual spread.
AT_ONCE, PER_SECOND = np.array([0.01, 0.03, 0.08]), np.array([0.4, 1.2, 4.0])
LONGEST_STEP = 0.25  # Seconds, beyond which a prediction gets no worse.


class Marks(NamedTuple):
    """Points fixed to the body. offsets: (mark, 3), from their links' ends in those frames."""

    links: Ints
    offsets: Floats


class Stance(NamedTuple):
    """ends: (link, 3). frames: (link, 3, 3). twists: (unknown, 6), as `Rig.pose` gives them."""

    ends: Floats
    frames: Floats
    twists: Floats

    def marks(self, links: Ints, points: Floats) -> Marks:
        return Marks(links, np.einsum("nij,ni->nj", self.frames[links], points - self.ends[links]))

    def points(self, marks: Marks) -> Floats:
        turned = np.einsum("nij,nj->ni", self.frames.take(marks.links, axis=0), marks.offsets)
        return np.asarray(self.ends.take(marks.links, axis=0) + turned)


class Puppet:
    """A `Rig` of one instant, with the same unknowns, that also gives its links' frames."""

    def __init__(self, body: Body, pose: Poses) -> None:
        self.body, self._heading = body, pose.rotations
        self.layout = Layout(1, ROOT + len(body.freedoms), 0, 0)
        self._bounds = limits(body, 1, 0)
        start = np.concatenate([pose.origins[0] / body.size, np.zeros(3), pose.coordinates[0]])
        self.start: Floats = start.clip(*self._bounds)
        self.moved = np.vstack([np.ones((ROOT, len(body.links))), body.moves[body.owners]]).T
        self._last: tuple[Floats, Stance] | None = None

    def pose(self, x: Floats) -> Poses:
        rotations = cv2.Rodrigues(x[3:ROOT])[0] @ self._heading
        return Poses(self.body.size * x[None, :3], rotations, x[None, ROOT:])

    def at(self, x: Floats) -> Stance:
        """Remembered, as every term asks for it."""
        if self._last is None or not np.array_equal(self._last[0], x):
            self._last = x.copy(), Stance(*links_of(self.body, self.pose(x), x[3:ROOT]))
        return self._last[1]

    def staying(self, seconds: float) -> Prior:
        """Near its start, as a prediction over so long deserves (eq. 9.53)."""
        place, turn, own = AT_ONCE + PER_SECOND * min(abs(seconds), LONGEST_STEP)
        spreads = self.body.ranges[3] * np.where(self.body.motions == Motion.STRETCH, 0.3, 1)
        return Prior(self.start, np.concatenate([[place] * 3, [turn] * 3, own * spreads]))

    def fitted(self, x: Floats, terms: Sequence[Term], steps: int) -> Floats:
        """Levenberg-Marquardt (eq. 9.46) within the joints' limits."""
        problem = Problem(self.layout, terms, *self._bounds)
        return minimize(problem, x, Progress(), steps, tolerance=2e-3, damping=1e-3)


class Ties(NamedTuple):
    """Each mark's errors, in standard deviations, are `rows @ p / (divisors @ p)`.

    p is its place with a fourth coordinate of one. rows: (mark, 3, 4). divisors: (mark, 4).
    weights: (mark,), how much each counts.
    """

    marks: Marks
    rows: Floats
    divisors: Floats
    weights: Floats

    def squares(self, stance: Stance) -> Floats:
        """(mark,): the sums of the squared errors."""
        points = np.column_stack([stance.points(self.marks), np.ones(len(self.rows))])
        above = np.einsum("nki,ni->nk", self.rows, points)
        return np.asarray(np.vecdot(above, above) / np.vecdot(self.divisors, points) ** 2)


def joined(ties: Sequence[Ties]) -> Ties:
    marks, *others = zip(*ties, strict=True)
    links, offsets = (np.concatenate(each) for each in zip(*marks, strict=True))
    return Ties(Marks(links, offsets), *(np.concatenate(each) for each in others))


def to_pixels(
    marks: Marks, projection: Floats, pixels: Floats, metrics: Floats, weights: Floats
) -> Ties:
    """The error of reprojection (eq. 9.40). metrics: (mark, 2, 2), from pixels to deviations."""
    rows = np.zeros((len(pixels), 3, 4))
    rows[:, :2] = metrics @ (projection[:2] - pixels[..., None] * projection[2])
    return Ties(marks, rows, np.broadcast_to(projection[2], (len(pixels), 4)), weights)


def to_points(marks: Marks, points: Floats, metrics: Floats, weights: Floats) -> Ties:
    """The distance in space (eq. 9.48). metrics: (mark, 3, 3), from lengths to deviations."""
    rows = np.empty((len(points), 3, 4))
    rows[..., :3], rows[..., 3:] = metrics, -metrics @ points[..., None]
    return Ties(marks, rows, np.broadcast_to([0.0, 0.0, 0.0, 1.0], (len(points), 4)), weights)


def to_lines(marks: Marks, points: Floats, ways: Floats, metrics: Floats, weights: Floats) -> Ties:
    """The distance `p x n - m` from Pluecker lines (eq. 9.47), through points along unit ways."""
    return to_points(marks, points, -metrics @ cross_matrix(ways), weights)


class TieTerm:
    """scale: of the Cauchy loss, in standard deviations."""

    def __init__(self, puppet: Puppet, ties: Ties, scale: float = ROBUST) -> None:
        self._puppet, self._scale = puppet, scale
        self._links = np.require(ties.marks.links, np.int64, ["C", "W"])
        numbers = ties.marks.offsets, ties.rows, ties.divisors, ties.weights
        self._numbers = [np.require(each, float, ["C", "W"]) for each in numbers]
        self._last: tuple[Stance, float] | None = None

    def _pull(self, stance: Stance, losses: Floats, sums: Floats) -> None:
        PULL(stance.ends, stance.frames, self._links, *self._numbers, self._scale, losses, sums)

    def cost(self, x: Floats) -> float:
        """Remembered, as each step starts where the last was tried."""
        stance = self._puppet.at(x)
        if self._last is None or self._last[0] is not stance:
            self._pull(stance, losses := np.empty(len(self._links)), np.zeros((0, 7, 7)))
            self._last = stance, float(self._numbers[-1] @ losses)
        return self._last[1]

    def add(self, x: Floats, normal: NormalEquations) -> None:
        """The Jacobian of eq. 9.42, summed for each link before it meets the twists."""
        stance = self._puppet.at(x)
        self._pull(stance, np.empty(0), sums := np.zeros((len(stance.ends), 7, 7)))
        twists = self._puppet.moved[:, None] * stance.twists.T
        weighed = (sums[..., :6] @ twists).swapaxes(0, 1)
        twists = twists.swapaxes(0, 1).reshape(-1, len(x))
        normal.band[0, :, 0] += twists.T @ weighed[:6].reshape(twists.shape)
        normal.gradient += weighed[6].sum(axis=0)
