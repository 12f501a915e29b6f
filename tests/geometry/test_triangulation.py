import numpy as np
import pytest
from scipy.optimize import least_squares

from poseapp.geometry import triangulation
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation import estimate_noise, triangulate
from poseapp.geometry.triangulation_kernel import KERNEL
from tests.geometry.lenses import KINDS, camera_of, cloud


def scene(kinds, count=50, noise=0.0):
    cameras = [camera_of(kind, 5.5 * n / max(len(kinds), 3)) for n, kind in enumerate(kinds)]
    points = cloud(count)[:, None]
    pixels = np.random.default_rng(2).normal([camera.project(points) for camera in cameras], noise)
    return [CameraPath.of(camera) for camera in cameras], pixels, points


def misses(found, points):
    return np.linalg.norm(found - points, axis=-1)


@pytest.mark.parametrize("kinds", [*([kind] * 2 for kind in KINDS), list(KINDS)])
def test_exact_labels_give_exact_points(kinds):
    paths, pixels, points = scene(kinds)
    assert misses(triangulate(paths, pixels, noise=1.0), points).max() < 1e-7


@pytest.mark.parametrize("noise", [None, 1.0])
def test_the_kernel_finds_what_a_general_optimizer_does(noise):
    paths, pixels, points = scene(list(KINDS), 20, noise=1.5)
    weights = np.random.default_rng(3).uniform(0.2, 1, pixels.shape[:3])
    found = triangulate(paths, pixels, weights, noise)
    for frame, start in enumerate(points[:, 0]):

        def residuals(point, frame=frame):
            errors = np.array([path.first.project(point) for path in paths]) - pixels[:, frame, 0]
            squared = (errors**2).sum(axis=1, keepdims=True)
            shrink = 1 if noise is None else np.log1p(squared / 2.5**2) / squared
            return (errors * np.sqrt(weights[:, frame] * shrink)).ravel()

        np.testing.assert_allclose(found[frame, 0], least_squares(residuals, start).x, atol=1e-3)


def test_interpreted_compiled_and_threaded_runs_agree(monkeypatch):
    paths, pixels, _ = scene(list(KINDS), noise=2.0)
    pixels[1, ::3] += 70
    pixels[2:, ::7] = np.nan
    monkeypatch.setattr(KERNEL, "_compiled", None)
    interpreted = triangulate(paths, pixels, noise=2.0)
    assert KERNEL._compiled is None
    triangulation.compile_kernel()
    monkeypatch.setattr(triangulation, "LABELS_PER_THREAD", 10)
    np.testing.assert_allclose(triangulate(paths, pixels, noise=2.0), interpreted, atol=1e-9)


@pytest.mark.parametrize(("count", "wrong"), [(4, 1), (8, 3), (16, 7)])
def test_gross_errors_in_a_minority_of_views_are_discounted(count, wrong):
    paths, pixels, points = scene(["barrel"] * count, 300, noise=1.0)
    random = np.random.default_rng(4)
    for frame in range(300):
        pixels[random.choice(count, wrong, replace=False), frame] += random.normal(
            0, 150, (wrong, 1, 2)
        )
    assert np.median(misses(triangulate(paths, pixels), points)) > 0.05
    assert np.percentile(misses(triangulate(paths, pixels, noise=1.0), points), 99) < 0.02


def test_a_point_needs_two_weighted_views():
    paths, pixels, _ = scene(["pinhole"] * 3, 4)
    weights = np.ones(pixels.shape[:3])
    pixels[:, 0], pixels[1:, 1], weights[1:, 2], pixels[0, 3] = np.nan, np.nan, 0, np.nan
    assert np.isfinite(triangulate(paths, pixels, weights)[:, 0, 0]).tolist() == [0, 0, 0, 1]


def test_parallel_rays_and_rays_that_meet_behind_give_no_point():
    paths, pixels, _ = scene(["pinhole"], 5)
    assert np.isnan(triangulate(paths * 2, pixels.repeat(2, axis=0))).all()
    apart = [CameraPath.of(camera_of("pinhole", bearing)) for bearing in (0, 0.2)]
    assert np.isnan(triangulate(apart, np.array([[[[0.0, 360]]], [[[1279.0, 360]]]]))).all()


def test_a_moving_camera_is_used_as_it_was_in_each_frame():
    points = cloud(6).reshape(6, 1, 3)
    moving = [camera_of("barrel", 1 + frame / 5) for frame in range(6)]
    paths = [CameraPath.of(camera_of("pinhole", 0)), CameraPath.of(moving)]
    pixels = np.array([path.project(points) for path in paths])
    assert misses(triangulate(paths, pixels), points).max() < 1e-7


@pytest.mark.parametrize("count", [2, 3, 8])
def test_the_noise_is_measured_whatever_the_number_of_views(count):
    paths, pixels, _ = scene(["pinhole"] * count, 2000, noise=3.0)
    pixels[0, ::25] += 90
    assert estimate_noise(paths, pixels, np.ones(pixels.shape[:3])) == pytest.approx(3, rel=0.2)
