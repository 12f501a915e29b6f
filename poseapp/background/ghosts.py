"""Undoing the error that unequal motion blur leaves in a match.

Along the smear, the correlation of a blurred picture with a sharper one is a plateau, with a ghost
of a peak from each end of the exposure. Patches lock onto either; the truth lies in the middle.
"""

from dataclasses import replace

import cv2
import numpy as np

from poseapp.background.consensus import Match
from poseapp.background.similarity import Complexes, Similarity
from poseapp.background.views import NEUTRAL, View
from poseapp.base.arrays import Floats
from poseapp.base.scipy_parts import fft
from poseapp.geometry.series import vertex

# Pixels of a view.
_SHORTEST, _LONGEST = 4.0, 96
_STRIP = 24
# A correlation no wider than this at half its height is that of sharp pictures.
_SHARP = 6
# The deviation of the middle of a plateau, as a part of its width.
_VAGUENESS = 0.05
# Of the score that perfect symmetry would reach.
_SYMMETRIC = 0.5


def centred(found: Match, key: View, view: View, steps: tuple[complex, complex]) -> Match:
    """The match, moved to the middle of the plateau if there is one.

    steps: how far each of the two had moved since its frame before, in the key's pixels.
    """
    smear = max(steps, key=abs)
    if abs(smear) < _SHORTEST or abs(steps[0] - steps[1]) < _SHORTEST / 2:
        return found
    # A step that ends on a ghost may seem only half as long as the smear.
    direction, reach = smear / abs(smear), min(round(2 * abs(smear)) + 4, _LONGEST)
    profile = _profile(found, key, view, direction, reach)
    low = np.flatnonzero(np.r_[True, profile[1:-1] < profile[reach] / 2, True]) - reach
    width = low[low > 0].min() - low[low < 0].max() - 1
    if width <= _SHARP:
        return found
    # The flanks are mirror images of each other even where the top is lopsided.
    slope = np.diff(profile)
    symmetry = -np.convolve(slope, slope)
    best = int(symmetry[1:-1].argmax()) + 1
    before, top, after = symmetry[best - 1 : best + 2].tolist()
    if top <= max(_SYMMETRIC * slope @ slope, before, after):
        return replace(found, deviation=float(np.hypot(found.deviation, width / 4)))
    offset = (best - (2 * reach - 1) + vertex(before, top, after)) / 2
    if abs(offset) < 0.5:
        return found
    deviation = float(np.hypot(found.deviation, _VAGUENESS * width))
    motion = Similarity(-offset * direction) @ found.motion
    return replace(found, motion=motion, deviation=deviation)


def _profile(found: Match, key: View, view: View, direction: complex, reach: int) -> Floats:
    """(2 reach + 1,): the correlation about the matched points, as the view slides along."""
    there, here = found.there[::2, None], found.here[::2, None]
    short = _along(key, there + direction * np.arange(-_STRIP, _STRIP + 1))
    way = direction * np.exp(-found.motion.twist)
    long = _along(view, here + way * np.arange(-_STRIP - reach, _STRIP + reach + 1))
    length = fft.next_fast_len(long.shape[1], real=True)
    cross = (fft.rfft(long, length) * fft.rfft(short, length).conj()).sum(axis=0)
    return np.asarray(fft.irfft(cross, length)[: 2 * reach + 1], float)


def _along(view: View, points: Complexes) -> Floats:
    pixels = points + view.centre
    x, y = pixels.real.astype(np.float32), pixels.imag.astype(np.float32)
    levels = cv2.remap(view.detail, x, y, cv2.INTER_LINEAR, borderValue=NEUTRAL)
    return np.asarray(levels, np.float32) - NEUTRAL
