import numpy as np
import pytest

from poseapp.base.progress import Progress
from poseapp.geometry.factorization import factorize
from poseapp.geometry.metric_upgrade import camera_residuals, linear_upgrade, metric_upgrade
from tests.geometry.lenses import camera_of, cloud

SKEW = np.array([[1.0, 0.4, -0.3], [0.1, 2.0, 0.5], [0.2, 0.0, 0.6]])
NO_LIMBS = np.empty((0, 3)), np.empty(0, int)


def orthographic(*bearings):
    return np.array(
        [(150 + 40 * n) * camera_of("pinhole", b).rotation[:2] for n, b in enumerate(bearings)]
    )


def images(matrices, points, noise=0.0):
    return np.random.default_rng(0).normal(points @ matrices.mT + [600, 350], noise)


def run(pixels):
    return factorize(pixels, np.ones(pixels.shape[:2]), Progress())


def reprojected(found):
    return found.points @ found.cameras[..., :3].mT + found.cameras[:, None, :, 3]


def test_a_full_matrix_fits_nearly_as_well_as_its_rank_three_approximation():
    pixels = images(orthographic(0, 1, 2), cloud(), 1.0)
    stacked = np.hstack(list(pixels))
    best = (np.linalg.svd(stacked - stacked.mean(axis=0))[1][3:] ** 2).sum()
    assert ((reprojected(run(pixels)) - pixels) ** 2).sum() == pytest.approx(best, rel=0.1)


def test_missing_and_wrong_labels_are_predicted_from_the_others():
    truth = images(orthographic(0, 1, 2, 4, 5), cloud(400))
    random = np.random.default_rng(1)
    pixels = random.normal(truth, 1.0)
    pixels[random.random((5, 400)) < 0.05] += 80
    pixels[random.random((5, 400)) < 0.35] = np.nan
    assert np.nanmedian(np.linalg.norm(reprojected(run(pixels)) - truth, axis=-1)) < 1.5


def test_cameras_join_through_others_when_no_point_is_in_all():
    truth = images(orthographic(0, 1, 2, 4), cloud(90))
    pixels = truth.copy()
    pixels[3, :45] = pixels[0, 45:] = np.nan
    np.testing.assert_allclose(reprojected(run(pixels)), truth, atol=1e-5)


def test_a_camera_with_too_few_labels_is_left_out():
    pixels = images(orthographic(0, 1, 2), cloud(), 0.5)
    pixels[1, 5:] = np.nan
    assert run(pixels).fixed.tolist() == [True, False, True]


@pytest.mark.parametrize(
    "pixels",
    [
        images(orthographic(0, 1), cloud() * [1, 1, 0], 1.0),
        images(orthographic(0, 0), cloud(), 1.0),
        images(orthographic(0, 1), cloud(6)),
    ],
    ids=["planar points", "no baseline", "too few points"],
)
def test_labels_without_depth_give_nothing(pixels):
    assert run(pixels) is None


def is_similarity(matrix, tolerance):
    values = np.linalg.svd(matrix, compute_uv=False)
    return values[0] / values[-1] < 1 + tolerance


def test_three_cameras_give_the_skew_linearly():
    assert is_similarity(SKEW @ linear_upgrade(orthographic(0, 1, 2) @ SKEW), 1e-9)


def test_the_non_linear_fit_takes_over_when_the_linear_one_has_no_answer():
    tries = (np.random.default_rng(s).normal(orthographic(0, 0.2, 0.4), 12) for s in range(200))
    matrices = next(each for each in tries if linear_upgrade(each) is None)
    skew = metric_upgrade(matrices, *NO_LIMBS).skew
    before, after = (np.sum(camera_residuals(each) ** 2) for each in (matrices, matrices @ skew))
    assert np.isfinite(skew).all() and after < before


def test_two_cameras_leave_the_depth_open_until_limbs_settle_it():
    matrices = orthographic(0, 1.2) @ SKEW
    assert metric_upgrade(matrices, *NO_LIMBS).doubt > 1
    limbs = cloud(60) / np.linalg.norm(cloud(60), axis=1, keepdims=True)
    upgrade = metric_upgrade(matrices, limbs @ np.linalg.inv(SKEW).T, np.arange(60) % 3)
    assert upgrade.doubt < 0.05 and is_similarity(SKEW @ upgrade.skew, 1e-3)
