"""The particle filter and the annealed one (Pons-Moll and Rosenhahn, section 9.3.2)."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.tracking.local.contours import Contours
from poseapp.tracking.particles.likelihood import Likelihood, Score
from poseapp.tracking.particles.sets import anneal, beta_for, resampled, weights_at
from poseapp.tracking.particles.space import ROOT, Space, partitions
from poseapp.tracking.steps import Sight

SHARPNESS = 800.0  # The logarithm of the likelihood, per unit of score.
LEAST_SURVIVAL = 0.02  # The plain filter's weights are tempered rather than left to one particle.
# In the Space's deviations: how widely particles are scattered over all of a pose, and over a part.
STRIDE, WIDE = 0.6, 1.5


class Particles:
    """Sequential importance resampling (eq. 9.55), whose estimate is the particles' mean.

    The partitions are sampled in turn (section 9.3.2.3). Sampled at once, the root decides the
    weights, and an arm is lost even by thousands of particles.
    """

    def __init__(self, surface: Surface, key: Sight, count: int = 500, seed: int = 0) -> None:
        self._body, self._likelihood = surface.body, Likelihood(surface, key)
        self._partitions, self._random = partitions(surface), np.random.default_rng(seed)
        # From the last estimate, so that the set moves on with the prediction.
        self._offsets = np.zeros((count, ROOT + len(surface.body.freedoms)))

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        if not guess.shots:
            return guess.pose
        space = Space(self._body, guess.pose, seconds)
        states = space.guess + self._offsets
        with self._likelihood.of(guess.shots) as score:
            for free in self._partitions:
                noise = self._random.standard_normal((len(states), len(free)))
                states[:, free] += space.deviations[free] * noise
                states = states.clip(*space.limits)
                scores = SHARPNESS * score(space.poses(states)) - space.costs(
                    states, straying=False
                )
                weights = weights_at(scores, min(beta_for(scores, LEAST_SURVIVAL), 1.0))
                states = states[resampled(weights, self._random)]
        mean = states.mean(axis=0, keepdims=True)
        self._offsets = states - mean
        return space.poses(mean)


class Annealing:
    """The annealed particle filter (algorithm 1), on the whole body and then on each partition."""

    def __init__(
        self,
        likelihood: Likelihood,
        count: int = 200,
        layers: int = 5,
        seed: int = 0,
        partitioned: bool = True,
    ) -> None:
        self._likelihood, self._count, self._layers = likelihood, count, layers
        self._random = np.random.default_rng(seed)
        self._partitions = partitions(likelihood.surface) if partitioned else []

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        if not guess.shots:
            return guess.pose
        space = Space(self._likelihood.surface.body, guess.pose, seconds)
        state, last = space.guess, space.state(before.pose)
        searches = [(np.arange(len(state)), STRIDE), *((free, WIDE) for free in self._partitions)]
        with self._likelihood.of(guess.shots) as score:
            for free, reach in searches:
                # A limb may have kept to the prediction, or have stopped short.
                centres = np.array([state, space.guess, state, last])[:, free]
                noise = self._random.standard_normal((self._count, len(free)))
                noise[: len(centres)] = 0
                starts = np.resize(centres, noise.shape) + reach * space.deviations[free] * noise
                state = self._searched(score, space, state, free, starts)
        return space.poses(state[None])

    def _searched(
        self, score: Score, space: Space, state: Floats, free: Ints, starts: Floats
    ) -> Floats:
        """The state with its free entries annealed from the starts (particle, free)."""

        def whole(values: Floats) -> Floats:
            states = np.tile(state, (len(values), 1))
            states[:, free] = values
            return states

        def posterior(values: Floats) -> Floats:
            states = whole(values)
            return np.asarray(SHARPNESS * score(space.poses(states)) - space.costs(states))

        found = anneal(posterior, starts, space.limits[:, free], self._layers, self._random)
        return np.asarray(whole(found[None])[0])


class Annealed:
    """Annealing finds the basin, and the contours' correspondences its floor (section 9.3.2.3)."""

    def __init__(self, surface: Surface, key: Sight, seed: int = 0) -> None:
        self._search = Annealing(Likelihood(surface, key), seed=seed)
        self._refinement = Contours(surface, key)

    def step(self, before: Sight, guess: Sight, seconds: float) -> Poses:
        found = self._search.step(before, guess, seconds)
        return self._refinement.step(before, Sight(found, guess.shots), seconds)
