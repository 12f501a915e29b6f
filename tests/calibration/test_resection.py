from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.calibration.known_points.fit import FOCAL, K1
from poseapp.calibration.known_points.resection import resect_camera
from poseapp.geometry.camera import Camera
from tests.boards import projected

SIZE = 1920, 1080
CAMERA = Camera.looking_at(np.array([3.0, -11, 5]), np.zeros(3), 1500, SIZE)


def scene(count=10, height=0.0, camera=CAMERA, seed=0):
    random = np.random.default_rng(seed)
    points = random.uniform([-5, -3, 0], [5, 4, height], (count, 3))
    return points, projected(camera, points) + random.normal(0, 0.7, (count, 2))


@pytest.mark.parametrize("height", [0, 2])
def test_a_plain_camera_is_found_without_invented_distortion(height):
    points, pixels = scene(height=height)
    survey = np.array([650_000, 5_100_000, 200])
    found = resect_camera(points + survey, pixels, SIZE)
    assert found.camera.centre - survey == pytest.approx(CAMERA.centre, abs=0.15)
    assert found.estimated == (FOCAL,) and not found.wrong
    assert np.median(found.errors) < found.left_out_error < 2


def test_distortion_is_fitted_where_it_shows():
    found = resect_camera(*scene(12, camera=replace(CAMERA, distortion=np.array([-0.2]))), SIZE)
    assert K1 in found.estimated and not found.wrong
    assert found.camera.distortion[0] == pytest.approx(-0.2, abs=0.03)


def test_a_known_lens_is_kept_and_needs_only_four_points():
    lens = replace(CAMERA, distortion=np.array([-0.2, 0.05]))
    found = resect_camera(*scene(4, camera=lens), SIZE, replace(lens, translation=np.zeros(3)))
    assert found.camera.matrix == pytest.approx(lens.matrix)
    assert found.camera.centre == pytest.approx(CAMERA.centre, abs=0.2)


@pytest.mark.parametrize(("count", "height", "miss"), [(7, 0, 300), (10, 2, 40)])
def test_one_wrong_click_is_discounted_and_named(count, height, miss):
    points, pixels = scene(count, height)
    pixels[3, 0] += miss
    found = resect_camera(points, pixels, SIZE)
    assert found.wrong == (3,) and found.errors[3] == pytest.approx(miss, rel=0.2)
    assert found.camera.centre == pytest.approx(CAMERA.centre, abs=0.25)


def test_two_swapped_clicks_do_not_hide_each_other():
    points, pixels = scene(12)
    pixels[[2, 7]] = pixels[[7, 2]]
    assert resect_camera(points, pixels, SIZE).wrong == (2, 7)


def degenerate():
    points, pixels = scene(7)
    yield points[:3], pixels[:3], "only 3 known points"
    line = points * [1, 0, 0]
    yield line, projected(CAMERA, line), "on one line"
    yield points[:, [1, 0, 2]], pixels, "under the floor.*left-handed"
    yield points, np.roll(pixels, 3, axis=0), "no camera fits"
    points, pixels = scene(6, height=3)
    yield points * [1, -1, 1], pixels, "mirror image.*left-handed"
    overhead = Camera.looking_at(np.array([0, -0.01, 14]), np.zeros(3), 1500, SIZE)
    yield *scene(5, camera=overhead), "face on"


@pytest.mark.parametrize(("points", "pixels", "cause"), list(degenerate()))
def test_degenerate_points_are_refused_with_the_cause(points, pixels, cause):
    with pytest.raises(PoseappError, match=cause):
        resect_camera(points, pixels, SIZE)
