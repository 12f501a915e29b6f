"""How people differ in any motion, for what a few examples cannot show.

A motion is (sample, value), with the values of `CycleModel.mean`.
"""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.body.building import ARM, LEG
from poseapp.body.tree import Body, Motion

ROOT = 6  # Values before the coordinates.
# Standard deviations: in radians, shares of a coordinate's spread and of its swing, phase.
LEAN, HELD, AMPLITUDE, LAG = 0.06, 0.2, 0.2, 0.05
STANCE = 0.07  # Radians, by which golfers' legs are spread more or less.
FREE_ARMS = 2.0  # Walkers differ more in their arms than in their legs.


def variations(body: Body, mean: Floats, periodic: bool) -> Floats:
    """(variation, sample, value), each of one standard deviation and alike on both sides."""
    names = [body.links[link].name for link in body.owners]
    kinds = np.array(["root"] * ROOT + [name.split("_", 1)[-1] for name in names])
    motions = np.r_[[-1] * ROOT, body.motions]
    right = np.array([False] * ROOT + [name.startswith("right_") for name in names])
    signs = np.where(right & np.isin(motions, [Motion.SWING_Y, Motion.TWIST]), -1, 1)
    spreads = np.r_[np.zeros(ROOT), body.ranges[3]]
    arms, legs = np.isin(kinds, ARM), np.isin(kinds, LEG)
    free = np.where(arms & periodic, FREE_ARMS, 1.0)
    swing = mean - (mean.mean(axis=0) if periodic else mean[0])
    rate, held = np.gradient(mean, 2 / (len(mean) - 1), axis=0), np.ones((len(mean), 1))

    # Leaning from the hips leaves the thighs where they were.
    lean = 1.0 * (np.arange(len(kinds)) == 4) - ((kinds == LEG[0]) & (motions == Motion.SWING_X))
    found = [held * LEAN * lean]
    for group in (arms, legs, ~arms & ~legs):
        found += [AMPLITUDE * free * group * swing, LAG * free * group * rate]
    for kind, motion in dict.fromkeys(zip(kinds[ROOT:], motions[ROOT:], strict=True)):
        own = (kinds == kind) & (motions == motion)
        if own.sum() == 2 or motion == Motion.SWING_X or not periodic:
            found.append(held * HELD * spreads * np.where(legs & periodic, 0.5, 1.0) * signs * own)
        found.append(AMPLITUDE / 2 * free * own * swing)
    if not periodic:
        # Golfers differ in the top and in the finish, each by itself, and their sides differ too.
        phases = np.linspace(0, 2, len(mean))[:, None]
        turns = np.r_[0, 0, 0, [LEAN, LEAN, 3 * LEAN], HELD * body.ranges[3]]
        for key in range(3):
            near = np.cos(np.pi / 2 * (phases - key).clip(-1, 1)) ** 2
            found += [AMPLITUDE * group * near * swing for group in (arms, ~arms)]
            found += [near * turn for turn in np.diag(turns)[3:]]
        found.append(held * STANCE * signs * ((kinds == LEG[0]) & (motions == Motion.SWING_Y)))
    return np.array(found)
