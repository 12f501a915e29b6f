"""Tracking by the articulated optical-flow constraint (Pons-Moll and Rosenhahn, 9.3.1.2)."""

from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.tracking.paint import paint_of
from poseapp.tracking.pose_terms import Puppet, TieTerm, joined
from poseapp.tracking.renderings import Rendering, rendered
from poseapp.tracking.steps import Sight

ROUNDS = (3, 3, 2, 2, 1, 1, 0, 0)  # The level of the pyramid in each.
WEIGHT = 0.2


class BodyFlow:
    def __init__(self, surface: Surface, key: Sight) -> None:
        self._surface = surface

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        puppet, paint = Puppet(self._surface.body, guess.pose), paint_of(self._surface, before)
        x, prior = puppet.start, puppet.staying(seconds)
        views: list[Rendering] = []
        for count, level in enumerate(ROUNDS):
            if count % 2 == 0:
                views = rendered(self._surface, puppet.pose(x), guess.shots)
            if ties := paint.ties(puppet, x, views, level, WEIGHT):
                x = puppet.fitted(x, [TieTerm(puppet, joined(ties)), prior], 1)
        return puppet.pose(x)
