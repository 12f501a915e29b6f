"""Contours and brightness in one cost: the way of tracking that measures best."""

from collections.abc import Sequence

from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.tracking.local.contours import Silhouettes
from poseapp.tracking.local.foresight import foreseen
from poseapp.tracking.paint import paint_of
from poseapp.tracking.pose_terms import Puppet, TieTerm, joined
from poseapp.tracking.renderings import rendered
from poseapp.tracking.steps import Sight

# In each round, the contours' deviation and the level of the pyramid.
ROUNDS = ((0.03, 2), (0.02, 1), (0.012, 1), (0.008, 0))
STEPS = 2
# The frame before looks most like this one, but only the key frame cannot have drifted.
LAST_WEIGHT, KEY_WEIGHT = 0.1, 0.1


class Combined:
    def __init__(self, surface: Surface, key: Sight) -> None:
        self._surface, self._key = surface, paint_of(surface, key)
        self._rounds: Sequence[tuple[float, int]] = ROUNDS

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        surface, puppet = self._surface, Puppet(self._surface.body, guess.pose)
        x, prior, last = puppet.start, puppet.staying(seconds), paint_of(surface, before)
        silhouettes = Silhouettes(surface, guess.shots)
        for deviation, level in self._rounds if guess.shots else ():
            views = rendered(surface, puppet.pose(x), guess.shots)
            ties = silhouettes.ties(puppet, x, views, deviation)
            ties += last.ties(puppet, x, views, level, LAST_WEIGHT)
            ties += self._key.ties(puppet, x, views, level, KEY_WEIGHT)
            x = puppet.fitted(x, [TieTerm(puppet, joined(ties)), prior], STEPS)
        self._rounds = ROUNDS[2:] if foreseen(puppet, x) else ROUNDS
        return puppet.pose(x)
