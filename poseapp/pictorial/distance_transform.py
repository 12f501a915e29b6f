"""The generalized distance transform of Felzenszwalb and Huttenlocher, for maxima."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.kernel import Kernel


def _envelope(
    lines: Floats, shift: float, weight: float, peaks: Ints, starts: Floats, out: Floats
) -> None:
    """out[p, line] = max over q of lines[line, q] - weight (q - p - shift)².

    peaks: the parabolas of the upper envelope. starts: where each takes over.
    """
    for number in range(len(lines)):
        line, count = lines[number], 0
        for q in range(len(line)):
            if line[q] == -np.inf:
                continue
            start = -np.inf
            while count:
                v = peaks[count - 1]
                start = (q + v) / 2 + (np.float64(line[v]) - line[q]) / (2 * weight * (q - v))
                if start > starts[count - 1]:
                    break
                count -= 1
            peaks[count], starts[count] = q, start if count else -np.inf
            count += 1
        k = 0
        for p in range(len(line)):
            while k + 1 < count and starts[k + 1] < p + shift:
                k += 1
            if count:
                out[p, number] = line[peaks[k]] - weight * (peaks[k] - p - shift) ** 2
            else:
                out[p, number] = -np.inf


ENVELOPE = Kernel(_envelope, "void(f4[:, ::1], f8, f8, i8[::1], f8[::1], f4[:, ::1])")


def distance_transform(scores: Floats, offset: Floats, weight: float) -> Floats:
    """For each cell p of scores (row, column), the most of `scores[q] - weight |q - p - offset|²`.

    offset: (column, row), which need not be whole.
    """
    peaks, starts = np.empty(max(scores.shape), int), np.empty(max(scores.shape))
    for shift in offset:
        turned = np.empty(scores.shape[::-1], np.float32)
        ENVELOPE(scores, float(shift), weight, peaks, starts, turned)
        scores = turned
    return scores
