"""Finding the walking cycles and the golf swings in a motion, whatever else it holds.

Points are (frame, joint, 3) in units of the body's size, with Z up.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Which loads scipy.signal, slow to import, only when it is used.
from scipy.ndimage import gaussian_filter1d

from poseapp.base.arrays import Floats, Ints, unit
from poseapp.body.building import sided
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.rotations import rotation_of

STEADYING = 0.025  # Seconds.
LEAST_STEP, FASTEST_WALK = 0.12, 1.3  # Sizes, and sizes a second.
STEP_SECONDS = (0.35, 1.2)
LIFTED = 0.1  # Of one ankle over the other, beyond which they are not both on the ground.
GRIP, RAISED, SLOWEST_SWING = 0.16, 0.25, 1.2  # Between the wrists; over their lowest; a second.
AT_REST = 0.04  # Of the hands' way up, within which they have not set out, or have arrived.


class Stretch(NamedTuple):
    """landmarks: its frames that are warped onto those of the others.

    start, end: (3,), the places on the ground between the feet. heading: radians from X.
    """

    landmarks: Ints
    start: Floats
    end: Floats
    heading: float


def mirrored(skeleton: Skeleton, points: Floats) -> Floats:
    """The same motion with left and right exchanged."""
    other = {"left": "right", "right": "left"}
    names = ("_".join(other.get(word, word) for word in n.split("_")) for n in skeleton.names)
    twins = [n if (twin := skeleton.find(name)) is None else twin for n, name in enumerate(names)]
    return np.asarray(points[:, twins] * [1, -1, 1])


def _pairs(skeleton: Skeleton, points: Floats, fps: float, *parts: str) -> list[Floats]:
    """Each (frame, 2, 3), the left and the right."""
    own = (points[:, list(sided(skeleton, part))] for part in parts)
    return [gaussian_filter1d(each, STEADYING * fps, axis=0, mode="nearest") for each in own]


def _ahead(pair: Floats) -> Floats:
    return unit(np.cross(pair[..., 0, :] - pair[..., 1, :], [0.0, 0.0, 1.0]))


def _between(ankles: Floats) -> Floats:
    return np.asarray(ankles.mean(axis=-2) * [1, 1, 0])


def walking_cycles(skeleton: Skeleton, points: Floats, fps: float) -> list[Stretch]:
    """With the feet furthest apart: the left in front, the right, and the left again."""
    return _walks(skeleton, points, fps, steps=2)


def walking_steps(skeleton: Skeleton, points: Floats, fps: float) -> list[Stretch]:
    """The first halves of such cycles, whether or not the second follows."""
    return _walks(skeleton, points, fps, steps=1)


def cycle_from(skeleton: Skeleton, points: Floats, step: Stretch) -> tuple[Floats, Stretch]:
    """A step and then its mirror image, from the origin along X; and the cycle that they are."""
    first, last = step.landmarks
    back = rotation_of(np.array([0.0, 0.0, -step.heading]))
    own, way = (points[first : last + 1] - step.start) @ back.T, back @ (step.end - step.start)
    # No one is quite even, so the step is bent a little to end where its image begins.
    miss = own[-1] - mirrored(skeleton, own[:1])[0] - way
    own -= np.linspace(0, 1, len(own))[:, None, None] * miss
    whole = np.concatenate([own, mirrored(skeleton, own[1:]) + way])
    return whole, Stretch((last - first) * np.arange(3), np.zeros(3), 2 * way, 0.0)


def _walks(skeleton: Skeleton, points: Floats, fps: float, steps: int) -> list[Stretch]:
    ankles, hips, shoulders = _pairs(skeleton, points, fps, "ankle", "hip", "shoulder")
    ahead = unit(gaussian_filter1d(_ahead(hips), 0.2 * fps, axis=0, mode="nearest"))
    lead = np.vecdot(ankles[:, 0] - ankles[:, 1], ahead)
    lefts, rights = (
        scipy.signal.find_peaks(
            sign * lead, LEAST_STEP, distance=max(2 * STEP_SECONDS[0] * fps, 1)
        )[0]
        for sign in (1, -1)
    )
    upright, heights = unit((shoulders - hips).mean(axis=1))[:, 2], hips[..., 2].mean(axis=1)
    peaks, found = np.union1d(lefts, rights), []
    for at in range(len(peaks) - steps):
        keys = peaks[at : at + steps + 1]
        if np.isin(keys, lefts).tolist() != [True, False, True][: steps + 1]:
            continue
        first, last = keys[[0, -1]]
        seconds, (start, end) = np.diff(keys) / fps, _between(ankles[[first, last]])
        way = end - start
        # A walker vaults over the standing leg, and a runner sinks into it.
        vaults = heights[(keys[1:] + keys[:-1]) // 2].mean() > heights[keys].mean() - 0.002
        if (
            vaults
            and STEP_SECONDS[0] <= seconds.min() <= seconds.max() <= STEP_SECONDS[1]
            and seconds.max() < 1.4 * seconds.min()
            and steps * LEAST_STEP < np.linalg.norm(way) < FASTEST_WALK * seconds.sum()
            and (ahead[keys] @ unit(way)).min() > 0.9
            and upright[first:last].min() > 0.9
            and np.ptp(ankles[keys, :, 2], axis=1).max() < LIFTED
        ):
            found.append(Stretch(keys, start, end, float(np.arctan2(way[1], way[0]))))
    return found


def golf_swings(skeleton: Skeleton, points: Floats, fps: float) -> list[Stretch]:
    """The right-handed ones: the address, the top, the hands' lowest, and the finish."""
    ankles, hips, wrists = _pairs(skeleton, points, fps, "ankle", "hip", "wrist")
    hands, grip = wrists.mean(axis=1), np.linalg.norm(wrists[:, 0] - wrists[:, 1], axis=1)
    # The last frame may be the finish.
    height = np.append(hands[:, 2], hands[:, 2].min())
    peaks, found = scipy.signal.find_peaks(height, prominence=RAISED / 2)[0], []
    for before, top, high in zip([0, *peaks], peaks, peaks[1:], strict=False):
        low = top + int(height[top:high].argmin())
        begin = max(before, top - round(2.5 * fps))
        if min(height[top], height[high]) - height[low] < RAISED or begin == top:
            continue
        rest = begin + int(height[begin:top].argmin())
        away = np.linalg.norm(hands[rest : top + 1] - hands[rest], axis=1)
        address = rest + int(np.flatnonzero(away <= AT_REST * away[-1])[-1])
        risen = (height[low : high + 1] - height[low]) / (height[high] - height[low])
        finish = low + int((risen >= 1 - AT_REST).argmax())
        ahead, place = unit(_ahead(ankles[address]) + _ahead(hips[address])), ankles[address]
        leftward = np.cross(ahead, hands[low + 1] - hands[low - 1])[2] * fps / 2
        if (
            leftward > SLOWEST_SWING
            and away[-1] > RAISED
            and np.median(grip[address:finish]) < GRIP
            and np.linalg.norm(_between(ankles[finish] - place)) < 0.15
        ):
            keys, heading = np.array([address, top, low, finish]), np.arctan2(ahead[1], ahead[0])
            found.append(Stretch(keys, _between(place), _between(place), float(heading)))
    return found
