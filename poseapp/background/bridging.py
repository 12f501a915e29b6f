"""Smooth curves across the frames where nothing was measured."""

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints


def bridge(values: Floats, missing: Bools, pieces: Ints) -> None:
    """Fill the missing rows of `values` (frame, n) with cubics that meet the speed on each side.

    pieces: (frame,), ascending; only frames of one piece guide each other, and the first and last
    of each are not missing. A speed is taken over at least a third of the gap that it guides,
    for a spline through all the frames would blow the jitter of one step up across a long gap.
    """
    knots, frames = np.flatnonzero(~missing), np.flatnonzero(missing)
    after = np.searchsorted(knots, frames)
    start, end = knots[after - 1], knots[after]
    span = end - start
    earlier = knots[np.maximum(np.searchsorted(knots, start - span / 3, "right") - 1, 0)]
    later = knots[np.minimum(np.searchsorted(knots, end + span / 3), len(knots) - 1)]
    earlier = np.maximum(earlier, np.searchsorted(pieces, pieces[frames]))
    later = np.minimum(later, np.searchsorted(pieces, pieces[frames], "right") - 1)
    chord = values[end] - values[start]

    def excess(edge: Ints, outer: Ints) -> Floats:
        """How much faster than the chord a parabola through the gap and `outer` is at `edge`."""
        reach = (outer - edge)[:, None]
        beyond = (values[outer] - values[edge]) / np.where(reach == 0, 1, reach) * span[:, None]
        return np.asarray((beyond - chord) * span[:, None] / (span[:, None] + np.abs(reach)))

    # With nothing to go by on one side, the curve runs out straight there.
    before, beyond = ((start - earlier) * 6 >= span)[:, None], ((later - end) * 6 >= span)[:, None]
    entering, leaving = before * excess(start, earlier), beyond * excess(end, later)
    entering, leaving = entering - ~before * leaving / 2, leaving - ~beyond * entering / 2
    along = ((frames - start) / span)[:, None]
    bow = along * (1 - along) * ((1 - along) * entering - along * leaving)
    values[frames] = values[start] + along * chord + bow
