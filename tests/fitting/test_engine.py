from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from poseapp.base.progress import Cancelled, Progress
from poseapp.fitting.engine import Problem, cauchy, minimize
from poseapp.fitting.normal import Layout


@dataclass
class Linear:
    """|A x - b|^2 for a matrix whose normal equations fit the layout."""

    matrix: np.ndarray
    target: np.ndarray

    def cost(self, x):
        return np.sum((self.matrix @ x - self.target) ** 2)

    def add(self, x, normal):
        layout, dense = normal.layout, self.matrix.T @ self.matrix
        count = layout.blocks * layout.size
        blocks = dense[:count, :count].reshape(layout.blocks, layout.size, layout.blocks, -1)
        for block in range(layout.blocks):
            near = blocks[block, :, block : block + layout.reach + 1]
            normal.band[block, :, : near.shape[1]] += near
        normal.border += dense[:count, count:].reshape(normal.border.shape)
        normal.corner += dense[count:, count:]
        normal.gradient += self.matrix.T @ (self.matrix @ x - self.target)


def arrow(layout):
    random, count = np.random.default_rng(0), layout.blocks * layout.size
    rows = np.repeat(np.arange(layout.blocks), 3 * layout.size)[:, None]
    ahead = np.arange(count) // layout.size - rows
    mask = np.hstack([(ahead >= 0) & (ahead <= layout.reach), np.ones((len(rows), layout.shared))])
    return Linear(mask * random.normal(size=mask.shape), random.normal(size=len(rows)))


LAYOUTS = [Layout(9, 4, 3, 5), Layout(6, 3, 0, 2), Layout(7, 2, 2, 0), Layout(2, 3, 3, 1)]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("bound", [np.inf, 0.08])
def test_the_band_solver_finds_the_dense_optimum_within_bounds(layout, bound):
    term = arrow(layout)
    start = np.zeros(term.matrix.shape[1])
    found = minimize(Problem(layout, [term], -bound, bound), start, Progress(), 200, 1e-14)
    expected = lsq_linear(term.matrix, term.target, (-bound, bound), method="bvls").x
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_an_unknown_that_no_term_speaks_of_stays_put():
    term = arrow(LAYOUTS[0])
    term.matrix[:, 5] = 0
    assert minimize(Problem(LAYOUTS[0], [term]), np.ones(41), Progress())[5] == 1


def test_a_cancelled_fit_stops():
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        minimize(Problem(LAYOUTS[0], [arrow(LAYOUTS[0])]), np.ones(41), progress)


def test_the_cauchy_weight_is_the_slope_of_its_loss():
    squared = np.array([0.01, 1, 50])
    slope = (cauchy(squared + 1e-6, 2)[0] - cauchy(squared - 1e-6, 2)[0]) / 2e-6
    np.testing.assert_allclose(cauchy(squared, 2)[1], slope, atol=1e-7)
