"""The best 3D pose for one frame's evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.pictorial.bone_scores import BoneScores
from poseapp.pictorial.grid import Grid
from poseapp.pictorial.guards import MEMORY_LIMIT, check_memory
from poseapp.pictorial.intersections import apart
from poseapp.pictorial.joints import JointModel
from poseapp.pictorial.limbs import LimbModel
from poseapp.proposing.anatomy import Anatomy, mirror_groups
from poseapp.proposing.expecting import Expected
from poseapp.proposing.polishing import polished
from poseapp.proposing.sides import Sides, exchanged
from poseapp.proposing.volumes import cells_in, constrain, expected_volumes, sampled
from poseapp.proposing.witnesses import Witness

Inference = Literal["joints", "limbs", "limits", "free"]

FLIP_COST = 2.0
MOST_SEARCHES = 5  # For the left and right of the views.
SHELL = 1.5  # Deviations of a bone's length, each way.
MOST_LOSS = 30.0  # For parting twin limbs. Moving one off a label of the user's costs more.
SUREST = 0.99  # Only accepting a proposal makes it certain.


@dataclass(frozen=True)
class Settings:
    """inference: algorithm 14, 10 or 11 of the thesis, or "free" for each joint on its own.

    cells: along each side of the grid. rotations: of a limb.
    mirror, apart: the left-right variable, and the step against double counting.
    """

    inference: Inference = "joints"
    cells: int = 40
    rotations: int = 512
    mirror: bool = True
    apart: bool = True


class Proposal(NamedTuple):
    """points: (joint, n). sureness: (joint,). pixels: (view, joint, 2), with their confidences."""

    points: Floats
    sureness: Floats
    pixels: Floats
    confidence: Floats


class Search:
    def __init__(self, anatomy: Anatomy, settings: Settings) -> None:
        self.anatomy, self.settings = anatomy, settings
        self._groups = mirror_groups(anatomy.skeleton) if settings.mirror else []

    @cached_property
    def _joints(self) -> JointModel:
        anatomy, reach = self.anatomy, SHELL * self.anatomy.slacks
        used = 1.0 if self.settings.inference != "free" else np.nan
        return JointModel.of(
            anatomy.skeleton,
            used * (anatomy.lengths - reach).clip(0),
            used * (anatomy.lengths + reach),
        )

    @cached_property
    def _limbs(self) -> LimbModel | None:
        anatomy, settings = self.anatomy, self.settings
        if settings.inference not in ("limbs", "limits"):
            return None
        return LimbModel.of(
            anatomy.skeleton, anatomy.template, settings.rotations, settings.inference == "limits"
        )

    def check_memory(self, views: int) -> None:
        """Refuse a grid that is too large, before any work is done."""
        grid = Grid.around(np.zeros(3), 1.4 * self.anatomy.size, self.settings.cells)
        volumes = len(self.anatomy.template) * (views + 4) + 4 * views
        needed = 4 * volumes * grid.count**3 + (self._limbs or self._joints).memory(grid)
        what = f"{grid.count}³ cells" + (
            f" and {self.settings.rotations:,} rotations" if self._limbs else ""
        )
        check_memory(what, needed, MEMORY_LIMIT, "use a coarser grid")

    def best(
        self, grid: Grid, witnesses: Sequence[Witness], expected: Expected, progress: Progress
    ) -> Proposal:
        anatomy, twins = self.anatomy, self.anatomy.skeleton.mirrored
        step, cells = grid.step / anatomy.size, [cells_in(w.camera, grid) for w in witnesses]
        base = expected_volumes(grid, expected, anatomy.size)
        constrain(base, witnesses, cells, step)
        scored = {n: w.scores for n, w in enumerate(witnesses) if w.scores is not None}
        views = [
            sampled(each, cells[n], step * witnesses[n].look.size) for n, each in scored.items()
        ]
        # The sides are settled by the joint model, which is quick enough to run several times.
        sides = Sides(grid, base, views, twins, self._groups, FLIP_COST)
        answer, volumes, flips, _ = sides.best(partial(self._joints.best, grid), MOST_SEARCHES)
        orders: list[Ints] = [np.arange(len(twins))] * len(witnesses)
        for number, own in zip(scored, flips, strict=True):
            orders[number] = exchanged(twins, self._groups, own)
        limbs = {n: each.limbs for n, each in scored.items() if each.limbs is not None}
        bones = BoneScores(list(limbs.values()), [cells[n] for n in limbs]) if limbs else None
        model, bones = (self._joints, None) if self._limbs is None else (self._limbs, bones)
        if self._limbs is not None:
            answer = self._limbs.best(grid, volumes, bones, progress=progress)
        if self.settings.apart:
            answer = apart(
                model,
                grid,
                volumes,
                answer,
                anatomy.radii,
                bones,
                most_loss=MOST_LOSS,
                progress=progress,
            )
        if not known(answer.points).any():
            raise PoseappError(
                "no pose of the body fits into the grid; use more cells or rotations"
            )

        free = self.settings.inference == "free"
        found = polished(answer.points, witnesses, orders, anatomy, expected, not free)
        hand = np.array([known(witness.hand) for witness in witnesses])
        # One view may be wrong for a reason of its own. A second that agrees is seldom chance.
        support = np.sort(np.where(hand, 1.0, np.sqrt(found.strengths)), axis=0)
        sureness = support[-min(len(support), 2)]
        confidence = np.sqrt(found.strengths * sureness)
        return Proposal(found.points, sureness, found.peaks, np.minimum(confidence, SUREST))
