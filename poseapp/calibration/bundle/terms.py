"""The terms of the bundle adjustment.

A block of unknowns is one pose's points, then the sweep of each moving camera. The shared unknowns
are each camera's own, then the logarithms of the limbs' lengths.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.calibration.bundle.kernel import ASSEMBLE, LEAST_DEPTH
from poseapp.calibration.bundle.unknowns import PER_CAMERA, PER_FRAME, row_slopes, rows_of
from poseapp.fitting.engine import cauchy
from poseapp.fitting.normal import Layout, NormalEquations
from poseapp.geometry.triangulation import CAUCHY_SCALE

TWIN_SLACK = 0.02  # How much a limb and its twin differ in length, as a share.


@dataclass(frozen=True, eq=False)
class Places:
    """Where things lie among the unknowns. moves: (camera,)."""

    frames: int
    joints: int
    moves: Bools
    lengths: int

    @cached_property
    def layout(self) -> Layout:
        size = 3 * self.joints + PER_FRAME * int(self.moves.sum())
        shared = PER_CAMERA * len(self.moves) + self.lengths
        return Layout(self.frames, size, 2 if self.moves.any() else 0, shared)

    def join(self, points: Floats, sweeps: Floats, own: Floats, lengths: Floats) -> Floats:
        moving = sweeps[self.moves].swapaxes(0, 1).reshape(self.frames, -1)
        local = np.hstack([points.reshape(self.frames, -1), moving])
        return np.concatenate([local.ravel(), own.ravel(), lengths])

    def points(self, x: Floats) -> Floats:
        return self.layout.split(x)[0][:, : 3 * self.joints].reshape(self.frames, -1, 3)

    def sweeps(self, x: Floats) -> Floats:
        """(camera, frame, 4); with a single frame if no camera moves."""
        sweeps = np.zeros((len(self.moves), self.frames if self.moves.any() else 1, PER_FRAME))
        if self.moves.any():
            own = self.layout.split(x)[0][:, 3 * self.joints :]
            sweeps[self.moves] = own.reshape(self.frames, -1, PER_FRAME).swapaxes(0, 1)
        return sweeps

    def own(self, x: Floats) -> Floats:
        return self.layout.split(x)[1][: PER_CAMERA * len(self.moves)].reshape(-1, PER_CAMERA)


@dataclass(eq=False)
class Reprojection:
    """offsets, velocities: (camera, frame, joint, 2), zero where unseen. optics: as for rows_of."""

    places: Places
    rotations: Floats
    optics: Floats
    offsets: Floats
    velocities: Floats
    weights: Floats
    noise: float
    _last: tuple[Floats, tuple[Floats, Floats, Floats, Floats]] | None = field(default=None)

    def at(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The cameras' rows, and the labels' errors, losses and robust weights."""
        if self._last is None or self._last[0] is not x:
            rows = rows_of(self.places.own(x), self.rotations, self.places.sweeps(x), self.optics)
            matrices = rows[..., :12].reshape(*rows.shape[:2], 3, 4)
            seen = self.places.points(x) @ matrices[..., :3].mT + matrices[:, :, None, :, 3]
            ideal = seen[..., :2] / np.maximum(seen[..., 2:], LEAST_DEPTH)
            gain = 1 + rows[..., 12:13] * np.einsum("...i,...i", ideal, ideal)
            errors = gain[..., None] * ideal + rows[..., 13:, None] * self.velocities - self.offsets
            squares = np.einsum("...i,...i", errors, errors) / self.noise**2
            self._last = x, (rows, errors, *cauchy(squares, CAUCHY_SCALE))
        return self._last[1]

    def cost(self, x: Floats) -> float:
        return float(np.vdot(self.weights, self.at(x)[2]))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        places, (rows, errors, _, robust) = self.places, self.at(x)
        slopes = row_slopes(places.own(x), self.rotations, places.sweeps(x), self.optics)
        columns = 3 * places.joints + PER_FRAME * (np.cumsum(places.moves) - 1)
        weights = self.weights * robust / self.noise**2
        arrays = rows, slopes, places.points(x), self.velocities, errors, weights
        ASSEMBLE(
            *map(np.ascontiguousarray, arrays),
            np.where(places.moves, columns, -1),
            *(normal.band, normal.border, normal.corner, normal.gradient),
        )


@dataclass(frozen=True, eq=False)
class Limbs:
    """Limbs keep their lengths, which gives two cameras their depth and moving ones their zoom.

    columns: (frame, limb), the shared unknown that is each limb's length. whole: where it is seen.
    twins: (pair, 2), shared unknowns that are about equal. slack: as a share of the length.
    """

    places: Places
    ends: Ints
    columns: Ints
    whole: Bools
    twins: Ints
    slack: float

    @cached_property
    def _incidence(self) -> Floats:
        joints = np.eye(self.places.joints)
        return joints[self.ends[:, 1]] - joints[self.ends[:, 0]]

    @cached_property
    def _ties(self) -> Floats:
        shared = np.eye(self.places.layout.shared)
        return (shared[self.twins[:, 0]] - shared[self.twins[:, 1]]) / TWIN_SLACK

    def _misses(self, x: Floats) -> tuple[Floats, Floats]:
        limbs = self._incidence @ self.places.points(x)
        squared = np.einsum("...i,...i", limbs, limbs) + 1e-12
        misses = np.log(squared) / 2 - self.places.layout.split(x)[1][self.columns]
        return misses * self.whole / self.slack, limbs / squared[..., None]

    def cost(self, x: Floats) -> float:
        ties = self._ties @ self.places.layout.split(x)[1]
        return float(cauchy(self._misses(x)[0] ** 2, CAUCHY_SCALE)[0].sum() + ties @ ties)

    def add(self, x: Floats, normal: NormalEquations) -> None:
        (misses, slopes), size = self._misses(x), 3 * self.places.joints
        root = np.sqrt(self.whole * cauchy(misses**2, CAUCHY_SCALE)[1])
        misses, root = root * misses, root / self.slack
        by_point = self._incidence[:, :, None] * (root[..., None] * slopes)[:, :, None]
        by_point = by_point.reshape(*misses.shape, size)
        normal.band[:, :size, 0, :size] += by_point.mT @ by_point
        normal.local_gradient[:, :size] += (misses[:, None] @ by_point)[:, 0]
        frames, shared = np.arange(len(misses))[:, None], len(normal.corner)
        normal.border[frames, :size, self.columns] -= root[..., None] * by_point
        columns, ties = self.columns.ravel(), self._ties.T @ self._ties
        normal.corner += ties + np.diag(np.bincount(columns, root.ravel() ** 2, shared))
        normal.shared_gradient += ties @ self.places.layout.split(x)[1]
        normal.shared_gradient -= np.bincount(columns, (root * misses).ravel(), shared)


@dataclass(frozen=True, eq=False)
class Steadiness:
    """Differences over time of the last unknowns of each block, from their means (frame, n).

    stencils: (3, frame, n), the factors on a frame's unknown and on those of the next two.
    """

    layout: Layout
    means: Floats
    stencils: Floats

    def _misses(self, x: Floats) -> Floats:
        values = self.layout.split(x)[0][:, -self.means.shape[1] :] - self.means
        return np.asarray(sum(self.stencils[a] * np.roll(values, -a, axis=0) for a in range(3)))

    def cost(self, x: Floats) -> float:
        return float(np.sum(self._misses(x) ** 2))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        misses, count = self._misses(x), self.means.shape[1]
        diagonals = np.einsum("kidi->dki", normal.band)[..., -count:]
        for a in range(3):
            normal.local_gradient[:, -count:] += np.roll(self.stencils[a] * misses, a, axis=0)
            for b in range(a, 3):
                diagonals[b - a] += np.roll(self.stencils[a] * self.stencils[b], a, axis=0)

    def tightening(self, x: Floats, inverse: Floats) -> Floats:
        """(n,): factors on the stencils that suit the labels better, as in `fitting.smoothness`."""
        diagonals = np.einsum("kidi->dki", inverse)[..., -self.means.shape[1] :]
        spent = sum(
            (1 + (b > a)) * self.stencils[a] * self.stencils[b] * np.roll(diagonals[b - a], -a, 0)
            for a in range(3)
            for b in range(a, 3)
        )
        won = ((self.stencils[0] != 0) - spent).sum(axis=0).clip(0)
        return np.asarray(np.sqrt((won + 0.5) / ((self._misses(x) ** 2).sum(axis=0) + 0.5)))
