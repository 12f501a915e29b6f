import numpy as np
import pytest
from scipy.optimize import approx_fprime

from poseapp.calibration.known_points.fit import POSE, WHOLE_LENS, Adjustment, Rig
from tests.boards import camera_at, projected


def test_the_gradient_is_that_of_the_cost():
    random = np.random.default_rng(0)
    cameras = camera_at(0, distortion=(-0.2, 0.05, 0.002, -0.001, 0.01)), camera_at(40)
    rig = Rig(cameras, random.normal([0, 0, 0, 0, 0, 1], [0.5] * 3 + [0.05] * 3, (3, 6)))
    points = random.normal(0, 0.1, (7, 3))
    pixels = np.array([projected(camera, rig.placed(points)) for camera in cameras])
    assert rig.errors(points, pixels).max() < 1e-6
    pixels += random.normal(0, 2, pixels.shape)
    pixels[0, 1] = pixels[1, 2, :3] = np.nan
    problem, x = Adjustment(points, pixels, [POSE + WHOLE_LENS] * 2, 1.0)._problem(rig)
    numeric = approx_fprime(x, problem.cost, 1e-8)
    assert 2 * problem.normal(x).gradient == pytest.approx(numeric, rel=1e-3, abs=0.02)
