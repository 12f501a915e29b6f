"""Segmentation by a level set, with local Gaussian densities and a shape prior.

Rosenhahn, Brox and Seidel 2007, eq. 15 and 16. Lengths are in pixels of a subject USUAL_SIZE tall.
"""

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image
from poseapp.geometry.kernel import Kernel

USUAL_SIZE = 128
SHAPE_WEIGHT = 0.05  # The paper's lambda.
WINDOW, EDGE, SMOOTHING = 10.0, 1.2, 0.5
LEAST_VARIANCES = np.array([30, 6, 6], np.float32)  # Of Y, Cr and Cb.
MOST_ODDS, MIXING = 5.0, 0.2
ROUNDS, STEPS, STEP = 3, 6, 1.5
REACH = 20  # From the prior: the contour cannot get farther.
_COARSE = 4


def signed_distance(mask: Bools) -> Floats:
    """Pixels to the mask's contour, positive inside."""
    inside, outside = (
        cv2.distanceTransform(each.astype(np.uint8), cv2.DIST_L2, 3) for each in (mask, ~mask)
    )
    return np.asarray(np.where(mask, inside - 0.5, 0.5 - outside).clip(-1e4, 1e4))


def segment(
    picture: Image,
    prior: Bools,
    size: float = USUAL_SIZE,
    foreground: Floats | None = None,
    rounds: int = ROUNDS,
) -> Floats:
    """The probability of the subject (row, column), float32, with the contour at 0.5.

    picture: RGB. prior: the projected body. size: the subject's, in pixels.
    foreground: what else is known, as in a Shot. rounds: of expectation and maximization.
    """
    found, pixel = np.zeros(prior.shape, np.float32), size / USUAL_SIZE
    if not prior.any() or prior.all():
        return found + prior
    left, top, width, height = cv2.boundingRect(prior.astype(np.uint8))
    rim = round(REACH * pixel)
    box = np.s_[max(top - rim, 0) : top + height + rim, max(left - rim, 0) : left + width + rim]
    colours = cv2.cvtColor(picture[box], cv2.COLOR_RGB2YCrCb).astype(np.float32) - 128
    given = 0.0 if foreground is None else odds_of(foreground[box])
    level = shape = signed_distance(prior[box]) / np.float32(pixel)
    for _ in range(rounds):
        odds = _density_ratio(colours, level, WINDOW * pixel) + given
        odds *= STEP / (np.pi * EDGE)
        for _ in range(STEPS):
            pull = odds / (1 + np.square(level / (2 * EDGE)))
            change = (1 - 2 * STEP * SHAPE_WEIGHT) * (level - shape) + pull
            # Diffusing the change moves the contour by its curvature, but spares thin limbs.
            level = shape + _blurred(change, SMOOTHING * pixel)
    found[box] = probability_of(2 * level)
    return found


def odds_of(probabilities: Floats) -> Floats:
    """Logarithms, within MOST_ODDS."""
    inside = np.clip(probabilities, 1e-4, 1 - 1e-4)
    return np.asarray(np.log(inside / (1 - inside)).clip(-MOST_ODDS, MOST_ODDS), np.float32)


def probability_of(odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-odds.clip(-MOST_ODDS, MOST_ODDS))), np.float32)


def _density_ratio(colours: Floats, level: Floats, window: float) -> Floats:
    """The logarithm of p1 / p2, each the Gaussian of its region's pixels round the place."""
    means, variances = _moments(colours, level, window)
    # Without this, all mixtures on the contour would go to the region that varies more.
    variances += LEAST_VARIANCES + (MIXING * (means[0] - means[1])) ** 2
    # It is a quadratic in the colour, whose coefficients are as smooth as the moments.
    terms = np.array([1 / variances, -2 * means / variances, means**2 / variances])
    terms[2] += np.log(variances)
    rows, columns = level.shape
    second, first, constant = (
        cv2.resize(term, None, fx=_COARSE, fy=_COARSE)[:rows, :columns]
        for term in (terms[:, 1] - terms[:, 0]) / 2
    )
    ratio = cv2.transform((second * colours + first) * colours + constant, np.ones((1, 3)))
    return np.asarray(ratio.clip(-MOST_ODDS, MOST_ODDS))


def _gather(colours: Floats, level: Floats, sums: Floats) -> None:
    """sums: (row, column, region, 7) for blocks of pixels: the weight, and colours and squares."""
    for y in range(level.shape[0]):
        for x in range(level.shape[1]):
            # Pixels on the contour are mixtures, and belong to neither region.
            weight = np.float32(min(max(abs(level[y, x]) - 0.5, 0.0), 1.0))
            row, column, region = y // _COARSE, x // _COARSE, int(level[y, x] < 0)
            sums[row, column, region, 0] += weight
            for k in range(3):
                sums[row, column, region, 1 + k] += weight * colours[y, x, k]
                sums[row, column, region, 4 + k] += weight * colours[y, x, k] * colours[y, x, k]


_GATHER = Kernel(_gather, "void(f4[:, :, ::1], f4[:, ::1], f4[:, :, :, ::1])")


def _moments(colours: Floats, level: Floats, window: float) -> tuple[Floats, Floats]:
    """Local means and variances (region, row, column, 3), on a coarser grid. Inside comes first."""
    rows, columns = (-(-length // _COARSE) for length in level.shape)
    sums = np.zeros((rows, columns, 2, 7), np.float32)
    _GATHER(colours, level, sums)
    local = _blurred(sums.reshape(rows, columns, -1), window / _COARSE).reshape(sums.shape)
    # Far from a region, its overall colours stand in.
    local = np.moveaxis(local + 1e-3 * sums.mean(axis=(0, 1)), 2, 0)
    total = local[..., :1] + 1e-12
    means = local[..., 1:4] / total
    return means, np.maximum(local[..., 4:] / total - means**2, 0)


def _blurred(values: Floats, deviation: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(values, (0, 0), deviation))
