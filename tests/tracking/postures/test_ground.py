import cv2
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.camera import Camera
from poseapp.tracking.postures.camera_motion import carried
from poseapp.tracking.postures.ground import EYE_HEIGHT, camera_over, on_ground, plain_lens

SIZE = 320, 200
RECTANGLE = np.array([[0, 0, 0], [3, 0, 0], [3, 2, 0], [0, 2, 0.0]])


def looking(eye=(-2, -4, 1.8), at=(1, 1, 0.3), focal=400.0):
    return Camera.looking_at(np.array(eye, float), np.array(at, float), focal, SIZE)


@pytest.mark.parametrize("mirror", [1, -1])
def test_four_corners_give_the_camera_whichever_way_round_they_go(mirror):
    true = looking()
    corners = true.project(RECTANGLE * [1, mirror, 1])
    camera, measured, miss = camera_over(corners, (3, 2), plain_lens(SIZE), True)
    assert measured and miss < 0.1
    assert camera.matrix[0, 0] == pytest.approx(400, rel=0.02)
    assert camera.centre == pytest.approx(true.centre, abs=0.08)


def test_without_sides_the_camera_is_at_eye_height_and_the_rectangle_keeps_its_shape():
    corners = looking().project(RECTANGLE)
    camera = camera_over(corners, None, plain_lens(SIZE), True).camera
    assert on_ground(camera, corners) == pytest.approx(RECTANGLE * EYE_HEIGHT / 1.8, abs=0.05)


def test_a_rectangle_seen_squarely_without_sides_leaves_the_focal_length_assumed():
    corners = looking((1.5, -4, 1.8), (1.5, 1, 0)).project(RECTANGLE)
    assert not camera_over(corners, None, plain_lens(SIZE), True).measured


def test_crossed_corners_are_refused():
    with pytest.raises(PoseappError, match="in order round"):
        camera_over(looking().project(RECTANGLE[[0, 2, 1, 3]]), None, plain_lens(SIZE), True)


def yard(camera, texture):
    """A textured ground, and a wall across it at y = 5."""
    pixels = np.mgrid[: SIZE[1], : SIZE[0]][::-1].transpose(1, 2, 0) * 1.0
    origins, rays = camera.rays(pixels)
    wall = origins + ((5 - origins[..., 1]) / rays[..., 1])[..., None] * rays
    places = np.where(wall[..., 2:] > 0, wall[..., ::2], on_ground(camera, pixels)[..., :2])
    return cv2.remap(texture, (25 * places + 250).astype("f4"), None, cv2.INTER_LINEAR)


@pytest.mark.parametrize("speed", [0.0, 1.2])
def test_a_camera_that_turns_or_travels_is_carried_both_ways(speed):
    noise = cv2.GaussianBlur(np.random.default_rng(0).random((600, 600)), (0, 0), 2)
    texture = cv2.normalize(noise, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    times = np.arange(20) / 15
    true = [looking((speed * t - 1, -4, 1.8), (2 * t, 1, 0.5)) for t in times]
    pictures = [yard(camera, texture) for camera in true]
    pictures[15] = None
    found = carried(pictures.__getitem__, times, 6, true[6], Progress())
    assert found.travels == (speed > 0)
    assert np.flatnonzero(found.lost).tolist() == [15]
    for frame in (0, 19):
        places = on_ground(found.cameras[frame], true[frame].project(RECTANGLE))
        assert places == pytest.approx(RECTANGLE, abs=0.08)
