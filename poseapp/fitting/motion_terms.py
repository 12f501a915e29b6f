"""A body's motion as unknowns of the engine, and the term that ties it to labels (eq. 5.5).

Each block of unknowns is one coefficient of the splines: the root's position in units of the body's
size, its turn, and the body's coordinates. The shared unknowns are the links' lengths, likewise.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.tree import Body
from poseapp.fitting import motion_kernels as kernels
from poseapp.fitting.engine import cauchy
from poseapp.fitting.normal import Layout, NormalEquations
from poseapp.fitting.sightings import Sightings
from poseapp.geometry.rotations import cross, left_jacobian, rotation_of
from poseapp.geometry.splines import Basis

ROOT = 6


class Heading(NamedTuple):
    """A rough path of the root's rotation, from which the unknown turns are measured.

    No three numbers can follow a cartwheel and a pirouette, but they can follow what a rough path
    misses. `travelled` (time, 3) adds up that path's own turning, so that the unknowns, which
    include it, are smooth where the root's true rotation is.
    """

    rotations: Floats
    travelled: Floats


@dataclass(frozen=True, eq=False)
class Rig:
    """Poses the body at given times. `free`: the links whose lengths are unknowns."""

    body: Body
    basis: Basis
    heading: Heading
    free: Ints

    @cached_property
    def layout(self) -> Layout:
        size, order = ROOT + len(self.body.freedoms), self.basis.weights.shape[1]
        return Layout(self.basis.count, size, order - 1, len(self.free))

    @cached_property
    def chains(self) -> Ints:
        """(joint, n): the unknowns of a pose that move each joint, in order, padded with -1."""
        body = self.body
        moved = np.vstack(
            [np.ones((ROOT, len(body.links)), bool), body.moves[body.owners], body.moves[self.free]]
        )
        moved = moved[:, body.link_of].T & (body.link_of >= 0)[:, None]
        order = np.argsort(~moved, axis=1, kind="stable")
        chains = np.where(np.take_along_axis(moved, order, axis=1), order, -1)
        return np.ascontiguousarray(chains[:, : moved.sum(axis=1).max()], dtype=np.int64)

    def lengths(self, x: Floats) -> Floats:
        lengths = self.body.lengths.copy()
        lengths[self.free] = self.body.size * self.layout.split(x)[1]
        return lengths

    def poses(self, x: Floats) -> Poses:
        values = self.basis.values(self.layout.split(x)[0])
        rotations = rotation_of(values[:, 3:ROOT] - self.heading.travelled) @ self.heading.rotations
        return Poses(self.body.size * values[:, :3], rotations, values[:, ROOT:])

    def pose(self, x: Floats, twists: bool) -> tuple[Floats, Floats]:
        """Joints (time, joint, 3), and if asked the twists (time, unknown of a pose, 6)."""
        body, values = self.body, self.basis.values(self.layout.split(x)[0])
        origins, turns = body.size * values[:, :3], values[:, 3:ROOT] - self.heading.travelled
        rotations = rotation_of(turns) @ self.heading.rotations
        posed = body.pose(origins, rotations, values[:, ROOT:], self.lengths(x), twists)
        points = np.ascontiguousarray(body.joints(posed.ends))
        if posed.twists is None:
            return points, np.empty(0)
        size = self.layout.size
        found = np.zeros((len(values), size + len(self.free), 6))
        found[:, :3, :3] = body.size * np.eye(3)
        found[:, 3:ROOT, 3:] = axes = left_jacobian(turns).mT
        found[:, 3:ROOT, :3] = cross(origins[:, None], axes)
        found[:, ROOT:size] = posed.twists
        found[:, size:, :3] = body.size * posed.frames[..., 2][:, self.free]
        return points, found

    def covariances(self, points: Floats, twists: Floats, inverse: Floats) -> Floats:
        """Of the joints, (time, joint, 3, 3), from the band of the coefficients' covariance."""
        found = np.zeros((*points.shape, 3))
        chains = np.where(self.chains < self.layout.size, self.chains, -1)
        kernels.PROPAGATE(
            twists, points, chains, self.basis.first, self.basis.weights, inverse, found
        )
        return found


class Fitted(NamedTuple):
    """points: (instant, joint, 3). errors: (label, 2) in pixels. slopes: (label, 2, 3)."""

    points: Floats
    twists: Floats
    errors: Floats
    slopes: Floats


@dataclass(eq=False)
class LabelTerm:
    """precision: (label,), one over each label's variance; zero leaves it out.

    scale: of the Cauchy loss, in standard deviations. shifts: added to the errors (label, 2).
    """

    rig: Rig
    sightings: Sightings
    precision: Floats
    scale: Floats | float
    shifts: Floats | None = None
    _last: tuple[Floats, Fitted] | None = field(default=None, init=False)

    @cached_property
    def places(self) -> Ints:
        """Each label's joint among the points, flattened."""
        return self.sightings.instant * len(self.rig.body.template) + self.sightings.joint

    def at(self, x: Floats) -> Fitted:
        """Remembered, as nearly every point whose cost is tried is then linearized at."""
        if self._last is None or self._last[0] is not x:
            points, twists = self.rig.pose(x, twists=True)
            errors, slopes = np.empty((len(self.places), 2)), np.empty((len(self.places), 2, 3))
            seen = points.reshape(-1, 3).take(self.places, axis=0)
            kernels.RESIDUALS(self.sightings.matrices, seen, errors, slopes)
            if self.shifts is not None:
                errors += self.shifts
            self._last = x, Fitted(points, twists, errors, slopes)
        return self._last[1]

    def loss(self, x: Floats) -> tuple[Floats, Floats]:
        errors = self.at(x).errors
        return cauchy(self.precision * np.einsum("ni,ni->n", errors, errors), self.scale)

    def cost(self, x: Floats) -> float:
        return float(self.loss(x)[0].sum())

    def add(self, x: Floats, normal: NormalEquations) -> None:
        points, twists, errors, slopes = self.at(x)
        sums, basis = np.zeros((*points.shape, 4)), self.rig.basis
        weights = self.precision * self.loss(x)[1]
        kernels.BY_JOINT(self.places, weights, errors, slopes, sums.reshape(-1, 3, 4))
        kernels.ASSEMBLE(
            *(twists, points, self.rig.chains, sums, basis.first, basis.weights),
            *(normal.band, normal.border, normal.corner, normal.gradient),
        )
