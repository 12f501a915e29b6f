"""Moving cameras as further unknowns of a body's motion.

Each gets a smooth nudge, a small 2D similarity on top of its calibration, on the knots of the
body's spline: a shift in pixels, a roll and a zoom. They follow the body's unknowns in each block.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.scipy_parts import sparse
from poseapp.fitting.engine import Term
from poseapp.fitting.motion_terms import LabelTerm
from poseapp.fitting.normal import Layout, NormalEquations
from poseapp.geometry.rotations import cross_matrix

PER_CAMERA = 4


@dataclass(eq=False)
class DriftTerm:
    """The body's terms, with the labels' errors nudged, and a prior on the nudges.

    columns: (label,), which of the moving cameras saw it, or -1.
    offsets: (label, 2), its pixel from the middle of the picture.
    """

    labels: LabelTerm
    others: Sequence[Term]
    prior: Term
    cameras: int
    columns: Ints
    offsets: Floats
    _last: tuple[Floats, Floats, LabelTerm] | None = field(default=None, init=False)

    @cached_property
    def layout(self) -> Layout:
        own = self.labels.rig.layout
        return replace(own, size=own.size + PER_CAMERA * self.cameras)

    def join(self, body: Floats, nudges: Floats) -> Floats:
        local, shared = self.labels.rig.layout.split(body)
        return np.concatenate([np.hstack([local, nudges]).ravel(), shared])

    def split(self, x: Floats) -> tuple[Floats, Floats]:
        """The body's unknowns, and the nudges' coefficients (block, 4 * camera)."""
        (local, shared), size = self.layout.split(x), self.labels.rig.layout.size
        return np.concatenate([local[:, :size].ravel(), shared]), local[:, size:]

    @cached_property
    def _slopes(self) -> Floats:
        """(label, 2, 4): of its error by its camera's nudge."""
        (x, y), one = self.offsets.T, np.ones(len(self.offsets))
        slopes = np.array([[one, 0 * one, -y, x], [0 * one, one, x, y]]).transpose(2, 0, 1)
        return np.asarray(slopes * (self.columns >= 0)[:, None, None])

    def nudged(self, x: Floats) -> tuple[Floats, LabelTerm]:
        if self._last is None or self._last[0] is not x:
            (body, nudges), labels = self.split(x), self.labels
            values = labels.rig.basis.values(nudges).reshape(-1, self.cameras, PER_CAMERA)
            own = values[labels.sightings.instant, self.columns, :, None]
            self._last = x, body, replace(labels, shifts=(self._slopes @ own)[..., 0])
        return self._last[1:]

    def cost(self, x: Floats) -> float:
        body, labels = self.nudged(x)
        prior = self.prior.cost(self.split(x)[1].ravel())
        return prior + sum(term.cost(body) for term in (labels, *self.others))

    def add(self, x: Floats, normal: NormalEquations) -> None:
        (body, labels), size = self.nudged(x), self.labels.rig.layout.size
        own = NormalEquations(labels.rig.layout)
        for term in (labels, *self.others):
            term.add(body, own)
        nudges = NormalEquations(replace(self.layout, size=self.layout.size - size, shared=0))
        self.prior.add(self.split(x)[1].ravel(), nudges)
        normal.band[:, :size, :, :size] += own.band
        normal.band[:, size:, :, size:] += nudges.band
        normal.border[:, :size] += own.border
        normal.corner += own.corner
        normal.gradient += self.join(own.gradient, nudges.local_gradient)
        self._add_labels(body, labels, normal)

    def _add_labels(self, body: Floats, labels: LabelTerm, normal: NormalEquations) -> None:
        (points, twists, errors, slopes), rig = labels.at(body), labels.rig
        instants, size = len(points), rig.layout.size
        weighted = (labels.precision * labels.loss(body)[1])[:, None, None] * self._slopes
        moving = self.columns >= 0
        instant, joint = labels.sightings.instant[moving], labels.sightings.joint[moving]
        camera, count = self.columns[moving], PER_CAMERA * self.cameras

        # A nudge pulls on a joint as a force does, and the twists take that to the body's unknowns.
        forces = np.zeros((*points.shape[:2], self.cameras, 3, PER_CAMERA))
        np.add.at(forces, (instant, joint, camera), (slopes.mT @ weighted)[moving])
        forces = forces.swapaxes(2, 3).reshape(*points.shape, count)
        wrenches = np.concatenate([forces, cross_matrix(np.nan_to_num(points)) @ forces], axis=2)
        moved = (rig.chains[..., None] == np.arange(twists.shape[1])).any(axis=1)
        wrenches = (moved.T @ wrenches.reshape(instants, len(moved), -1)).reshape(
            instants, -1, 6, count
        )
        coupling = (twists[:, :, None] @ wrenches)[:, :, 0]

        sums = np.zeros((instants, self.cameras, PER_CAMERA, PER_CAMERA + 1))
        both = np.concatenate([self._slopes, errors[..., None]], axis=-1)
        np.add.at(sums, (instant, camera), (weighted.mT @ both)[moving])
        own = np.einsum("tcij,cd->tcidj", sums[..., :-1], np.eye(self.cameras)).reshape(
            -1, count, count
        )

        def spread(weights: Floats, first: Ints, values: Floats) -> Floats:
            places = first.ravel(), np.arange(instants).repeat(first.shape[1])
            matrix = sparse.csr_array((weights.ravel(), places), (rig.layout.blocks, instants))
            return np.asarray(matrix @ values.reshape(instants, -1)).reshape(-1, *values.shape[1:])

        weights = rig.basis.weights
        blocks = rig.basis.first[:, None] + np.arange(weights.shape[1])
        normal.local_gradient[:, size:] += spread(weights, blocks, sums[..., -1].reshape(-1, count))
        normal.border[:, size:] += (
            spread(weights, blocks, coupling.mT[..., size:].copy()) if len(rig.free) else 0
        )
        for ahead in range(weights.shape[1]):
            last = weights.shape[1] - ahead
            pairs = weights[:, :last] * weights[:, ahead:], blocks[:, :last]
            across = spread(*pairs, coupling[:, :size])
            normal.band[:, :size, ahead, size:] += across
            normal.band[:, size:, ahead, :size] += across.mT
            normal.band[:, size:, ahead, size:] += spread(*pairs, own)
