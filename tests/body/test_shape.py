from dataclasses import replace

import cv2
import numpy as np
import pytest

from poseapp.body.mesh.skin import Skin
from poseapp.body.posing import poses_from
from poseapp.body.shape import Shape, Surface, generic_shape
from poseapp.body.skeleton_file import load_skeleton
from poseapp.geometry.raster import projected, projection_near
from poseapp.geometry.superquadrics import superquadric
from poseapp.operations.live import resting_body
from poseapp.operations.shape.figures import surface_of
from poseapp.project.model import Subject
from poseapp.project.store import Store, create_project_file
from tests.takes import SIZE, SKELETON, cameras_round, motion, project_of, seen_by

POINTS = motion(3)
CAMERAS = cameras_round(POINTS, distance=5, scale=250)


def test_a_superquadric_is_on_its_surface_and_evenly_sampled():
    radii, along, across, taper = (0.3, 0.1, 0.8), 0.3, 0.5, 0.25
    vertices = superquadric(radii, along, across, taper, 21, 24)
    x, y, z = np.abs(
        vertices / radii / np.c_[(1 + taper * vertices[:, 2:] / 0.8) * [1, 1], [1] * 504]
    ).T
    inside = (x ** (2 / across) + y ** (2 / across)) ** (across / along) + z ** (2 / along)
    np.testing.assert_allclose(inside, 1, atol=1e-6)
    steps = np.linalg.norm(np.diff(vertices.reshape(21, 24, 3)[10], axis=0), axis=1)
    assert steps.max() < 1.1 * steps.min()


@pytest.mark.parametrize("name", ["human14", "coco17", "body25", "halpe26"])
def test_the_generic_human_stands_on_the_floor_and_is_as_tall_as_the_body(name):
    skeleton = load_skeleton(name)
    body = resting_body(skeleton, Subject("a"))
    surface = Surface(generic_shape(skeleton, body), body)
    heights = surface.posed(poses_from(skeleton, body, skeleton.rest_pose[None]))[..., 2]
    assert abs(heights.min()) < 0.05 and abs(heights.max() - 1.75) < 0.04


def test_drawing_covers_each_parts_hull_and_puts_the_nearer_in_front():
    surface = surface_of(project_of(CAMERAS, seen_by(CAMERAS, POINTS)), 0)
    (vertices,) = surface.posed(poses_from(SKELETON, surface.body, POINTS[:1]))
    camera = replace(CAMERAS[0], distortion=np.array([-0.3]))
    projection = projection_near(camera, POINTS[0].mean(axis=0), 1.75, np.eye(2, 3))
    seen = projected(projection, vertices)
    assert np.abs(seen[..., :2] - camera.project(vertices)).max() < 2.5
    drawn, hulls = (
        surface.drawn(vertices, projection, SIZE),
        np.zeros((len(seen), *SIZE[::-1]), np.uint8),
    )
    for hull, own in zip(hulls, seen, strict=True):
        cv2.fillConvexPoly(
            hull, cv2.convexHull(np.rint(16 * own[:, :2]).astype(np.int32)), 1, shift=4
        )
    assert ((drawn.owners >= 0) & ~hulls.any(axis=0)).sum() < 20
    assert (drawn.owners >= 0).sum() > 0.93 * hulls.any(axis=0).sum()
    x, y, depth = seen.reshape(-1, 3).T
    there = drawn.depths[np.rint(y).astype(int), np.rint(x).astype(int)]
    assert np.mean(there[np.isfinite(there)] < depth[np.isfinite(there)] + 0.03) > 0.95


def test_shapes_skins_and_empty_rooms_are_in_the_file(tmp_path):
    project = project_of(CAMERAS, seen_by(CAMERAS, POINTS))
    shape = Shape(surface_of(project, 0).shape.parts, 0.8)
    corners, owners = np.array([[0, 1, 2]]), np.zeros((3, 1), int)
    mesh = np.eye(3), corners, owners, owners + 1.0, np.arange(3), corners
    skin = Skin("suit", SKELETON.names, ("spine",), POINTS[0], *mesh)
    more = {
        "shapes": {0: shape},
        "skins": {0: skin},
        "empty_rooms": {2: tmp_path / "a" / "empty.mp4"},
    }
    create_project_file(tmp_path / "a" / "t.pose", replace(project, **more))
    with Store((tmp_path / "a").rename(tmp_path / "b") / "t.pose") as store:
        read = store.project
    assert read.shapes == {0: shape} and read.empty_rooms == {2: tmp_path / "b" / "empty.mp4"}
    assert read.skins[0].links == ("spine",) and np.array_equal(read.skins[0].vertices, np.eye(3))
