import numpy as np
import pytest

from poseapp.tracking.particles.sets import (
    DIFFUSION,
    anneal,
    beta_for,
    diffusion,
    resampled,
    weights_at,
)


@pytest.mark.parametrize(("survival", "scale"), [(0.1, 1e-4), (0.3, 1.0), (0.7, 1e5)])
def test_the_temperature_leaves_the_survival_rate_whatever_the_scores_scale(survival, scale):
    scores = -scale * np.random.default_rng(0).chisquare(4, 500)
    weights = weights_at(scores, beta_for(scores, survival))
    assert 1 / (weights @ weights) / 500 == pytest.approx(survival, rel=0.05)


def test_equal_scores_give_equal_weights():
    scores = np.full(10, 3.0)
    assert weights_at(scores, beta_for(scores, 0.2)) == pytest.approx(0.1)


def test_each_particle_is_copied_as_often_as_its_weight_says():
    random = np.random.default_rng(0)
    weights = random.dirichlet(np.full(100, 0.2))
    copies = np.bincount(resampled(weights, random), minlength=100)
    assert np.abs(copies - 100 * weights).max() < 1


def test_diffusion_follows_the_spread_of_the_particles_that_have_weight():
    random, covariance = np.random.default_rng(0), np.array([[4.0, 1.5], [1.5, 1.0]])
    states = np.r_[random.multivariate_normal([5, 5], covariance, 5000), np.full((5000, 2), 99)]
    steps = diffusion(states, np.repeat([1 / 5000, 0], 5000), random)
    assert np.cov(steps.T) == pytest.approx(DIFFUSION * covariance, rel=0.1)


def test_annealing_leaves_a_lesser_peak_for_the_highest_within_the_limits():
    def score(states):
        return np.cos(6 * (states - 1)).sum(axis=1) - ((states - [1, 9]) ** 2 * [1, 0.5]).sum(
            axis=1
        )

    random, limits = np.random.default_rng(0), np.array([[-5, -5], [5, 1.0]])
    found = anneal(score, random.normal(0, 1, (200, 2)), limits, 6, random)
    assert found == pytest.approx([1, 1], abs=0.03)
