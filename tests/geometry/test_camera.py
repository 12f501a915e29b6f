from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.geometry import lens
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.capsules import capsule_mesh
from poseapp.geometry.rotations import left_jacobian
from tests.geometry.lenses import KINDS, camera_of, cloud

every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.mark.parametrize("kind", ["pinhole", "barrel", "prism", "fisheye"])
def test_projection_matches_opencv(kind):
    camera, points = camera_of(kind), cloud()
    project = cv2.fisheye.projectPoints if kind == "fisheye" else cv2.projectPoints
    turn = Rotation.from_matrix(camera.rotation).as_rotvec()
    distortion = camera.distortion if len(camera.distortion) else np.zeros(4)
    expected = project(points[:, None], turn, camera.translation, camera.matrix, distortion)[0]
    np.testing.assert_allclose(camera.project(points), expected.reshape(-1, 2), atol=1e-6)


def test_an_affine_camera_projects_as_its_matrix():
    matrix = np.random.default_rng(1).normal(0, 100, (2, 4))
    camera = Camera.from_affine(matrix, (640, 480))
    np.testing.assert_allclose(camera.project(cloud()), cloud() @ matrix[:, :3].T + matrix[:, 3])
    assert np.linalg.det(camera.rotation) == pytest.approx(1)


@every_kind
def test_the_ray_of_a_pixel_passes_through_its_point(kind):
    camera, points = camera_of(kind), cloud()
    origins, directions = camera.rays(camera.project(points))
    assert np.abs(np.cross(points - origins, directions)).max() < 1e-7


@pytest.mark.parametrize("kind", ["barrel", "prism", "fisheye"])
def test_lens_slopes_match_numeric_ones(kind):
    k, fisheye = np.pad(KINDS[kind][1], (0, 12))[:12], kind == "fisheye"
    (x, y), h = 0.6 * cloud().T[:2], 1e-6
    by_x = np.subtract(lens.distort(fisheye, k, x + h, y), lens.distort(fisheye, k, x - h, y))
    by_y = np.subtract(lens.distort(fisheye, k, x, y + h), lens.distort(fisheye, k, x, y - h))
    expected = np.array([by_x[0], by_y[0], by_x[1], by_y[1]]) / (2 * h)
    np.testing.assert_allclose(lens.slopes(fisheye, k, x, y), expected, atol=1e-7)


def test_a_point_behind_the_camera_has_no_pixel():
    camera = camera_of("pinhole")
    assert np.isnan(camera.project(2 * camera.centre)).all()


def test_a_strong_barrel_does_not_fold_far_points_back_into_the_picture():
    camera = replace(camera_of("pinhole"), distortion=np.array([-0.3, 0, 0, 0]))
    assert np.isnan(camera.to_pixels(np.array([1.8, 0.0]))).all()
    assert np.isnan(camera.to_ideal(np.array([-200.0, 0.0]))).all()


@every_kind
def test_packing_and_a_change_of_world_keep_the_pictures(kind):
    camera, turn = camera_of(kind), Rotation.from_rotvec([0.4, -1, 2]).as_matrix()
    moved = Camera.unpack(camera.in_world(turn, 1000).pack())
    np.testing.assert_allclose(moved.project(1000 * cloud() @ turn.T), camera.project(cloud()))


def test_a_path_projects_each_frame_through_its_own_camera():
    cameras, points = [camera_of("barrel", b) for b in (0, 1, 2)], cloud(12).reshape(3, 4, 3)
    expected = [camera.project(pose) for camera, pose in zip(cameras, points, strict=True)]
    np.testing.assert_allclose(CameraPath.of(cameras).project(points), expected)


@pytest.mark.parametrize("size", [0, 1e-7, 0.5, 3])
def test_left_jacobian_matches_a_numeric_one(size):
    vector = size * np.array([0.6, -0.48, 0.64])
    turns = Rotation.from_rotvec(vector + 1e-7 * np.eye(3)) * Rotation.from_rotvec(vector).inv()
    np.testing.assert_allclose(left_jacobian(vector), turns.as_rotvec().T / 1e-7, atol=1e-6)


def test_a_capsules_surface_lies_one_radius_from_its_segment():
    segments = np.array([[[0, 0, 0], [0, 0, 2]], [[1, 1, 1], [1, 1, 1]]], dtype=float)
    vertices = capsule_mesh(segments, np.array([0.3, 0.5]))[0]
    nearest = vertices[0] * [0, 0, 1]
    np.testing.assert_allclose(np.linalg.norm(vertices[0] - nearest.clip(0, 2), axis=1), 0.3)
    np.testing.assert_allclose(np.linalg.norm(vertices[1] - 1, axis=1), 0.5)
