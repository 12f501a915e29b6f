import itertools

import numpy as np
import pytest

from poseapp.geometry.camera import Camera
from poseapp.geometry.epipolar import epipolar_line
from tests.geometry.lenses import KINDS, camera_of, cloud


def distance_to(line, pixel):
    starts, steps = line[:-1], np.diff(line, axis=0)
    shares = (((pixel - starts) * steps).sum(axis=1) / (steps**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(starts + shares[:, None] * steps - pixel, axis=1).min()


@pytest.mark.parametrize(("first", "second"), list(itertools.product(KINDS, repeat=2)))
@pytest.mark.parametrize("bearing", [1.5, np.pi + 0.3])
def test_the_line_passes_through_the_other_view_of_the_point(first, second, bearing):
    source, target = camera_of(first), camera_of(second, bearing)
    for point in cloud(10):
        line = epipolar_line(source, source.project(point), target)
        assert distance_to(line, target.project(point)) < 0.15


def test_the_line_is_a_curve_under_distortion():
    source, target = camera_of("pinhole"), camera_of("barrel", 1.8)
    line = epipolar_line(source, source.project(np.array([0, 0, -1.2])), target)
    assert distance_to(line[[0, -1]], line[len(line) // 2]) > 10


def test_the_line_starts_at_the_other_camera_and_not_behind_it():
    source, target = camera_of("pinhole", 0, 2), camera_of("pinhole", 0.5, 6)
    line = epipolar_line(source, np.array([640.0, 360.0]), target)
    np.testing.assert_allclose(line[0], target.project(source.centre), atol=1e-6)


def test_a_ray_that_is_never_in_view_has_no_line():
    source = Camera.looking_at(np.array([1.0, 0, 0]), np.array([2.0, 0, 0]), 900, (1280, 720))
    target = Camera.looking_at(np.array([-1.0, 0, 0]), np.array([-2.0, 0, 0]), 900, (1280, 720))
    assert epipolar_line(source, np.array([600.0, 300.0]), target).shape == (0, 2)
