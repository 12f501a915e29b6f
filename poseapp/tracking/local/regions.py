"""Segmentation and pose in turn (Rosenhahn, Brox and Seidel 2007, section 3)."""

from collections.abc import Sequence
from dataclasses import replace

from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.evidence.silhouettes.level_sets import segment
from poseapp.tracking.local.contours import DEVIATIONS, STEPS, Silhouettes
from poseapp.tracking.local.foresight import foreseen
from poseapp.tracking.pose_terms import Puppet, TieTerm, joined
from poseapp.tracking.renderings import Rendering, rendered
from poseapp.tracking.steps import Sight

TURNS = (DEVIATIONS[:2], DEVIATIONS[1:])  # The rounds of fitting after each segmentation.
FINE_TURNS = (DEVIATIONS[2:3], DEVIATIONS[3:])
ESTIMATES = 2  # Of the densities, in each.


class Regions:
    """Lowers eq. 16 over the level set with the pose held, and then over the pose (eq. 14)."""

    def __init__(self, surface: Surface, key: Sight) -> None:
        self._surface = surface
        self._turns: Sequence[Sequence[float]] = TURNS

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        surface, puppet = self._surface, Puppet(self._surface.body, guess.pose)
        x, prior = puppet.start, puppet.staying(seconds)
        for deviations in self._turns if guess.shots else ():
            views = rendered(surface, puppet.pose(x), guess.shots)
            silhouettes = Silhouettes(surface, [_segmented(view) for view in views], "lines")
            for count, deviation in enumerate(deviations):
                if count:
                    views = rendered(surface, puppet.pose(x), guess.shots)
                ties = joined(silhouettes.ties(puppet, x, views, deviation))
                x = puppet.fitted(x, [TieTerm(puppet, ties), prior], STEPS)
        self._turns = FINE_TURNS if foreseen(puppet, x) else TURNS
        return puppet.pose(x)


def _segmented(view: Rendering) -> Shot:
    shot, body = view.shot, view.drawn.owners >= 0
    return replace(
        shot, foreground=segment(shot.picture, body, shot.size, shot.foreground, ESTIMATES)
    )
