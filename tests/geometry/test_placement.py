import numpy as np
import pytest

from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.placement import Placement
from poseapp.geometry.rotations import rotation_of
from poseapp.geometry.sweeps import centre_of, nudged
from poseapp.geometry.warps import fit_warps, placed_warps, warp_covariances, warp_size
from tests.takes import SIZE, following, motion

POINTS = motion(5)
PLACEMENT = Placement(rotation_of(np.array([0.3, -1.0, 0.5])), 2.5, np.array([1.0, -2.0, 0.5]))
AFFINE = Camera.from_affine(np.array([[90.0, 20, 5, 600], [3, -10, -100, 400]]), SIZE)
PATHS = [following(POINTS, 25)[0], CameraPath.of([AFFINE] * 5)]


@pytest.mark.parametrize("path", PATHS)
def test_a_placed_camera_sees_the_placed_world_alike(path):
    expected = [path.at(frame).project(pose) for frame, pose in enumerate(POINTS)]
    np.testing.assert_allclose(PLACEMENT.path(path).project(PLACEMENT.points(POINTS)), expected)


def test_placements_chain_invert_and_are_recovered_past_a_wild_point():
    np.testing.assert_allclose(PLACEMENT.then(PLACEMENT.inverse).points(POINTS), POINTS, atol=1e-12)
    targets = PLACEMENT.points(POINTS)
    targets[0, 0] += 5
    np.testing.assert_allclose(Placement.onto(POINTS, targets).pack(), PLACEMENT.pack(), atol=1e-3)


@pytest.mark.parametrize("path", PATHS)
def test_a_nudge_shifts_rolls_and_enlarges_the_picture(path):
    nudges = np.random.default_rng(0).normal(size=(5, 4)) * [3, 3, 0.1, 0.1]
    before, after = (
        (each.project(POINTS) - centre_of(SIZE)) @ [1, 1j] for each in (path, nudged(path, nudges))
    )
    x, y, roll, zoom = nudges.T[..., None]
    np.testing.assert_allclose(after, x + 1j * y + np.exp(zoom + 1j * roll) * before)


def test_warps_keep_a_bend_and_drop_a_mere_move():
    points = np.random.default_rng(0).normal(size=(400, 3))
    moved = 0.01 * (PLACEMENT.rotation[0] + 3 * points + np.cross([1, 2, 3], points))
    assert warp_size(fit_warps(points, moved[..., None]), points) < 1e-9
    bent = 0.01 * np.column_stack([points[:, 1] * points[:, 2], 0 * points[:, :2]])
    fields = fit_warps(points, bent[..., None], anchored=True)
    expected = bent[:, :, None] * bent[:, None]
    np.testing.assert_allclose(warp_covariances(fields, points), expected, rtol=0.02, atol=1e-7)
    turned = warp_covariances(placed_warps(fields, PLACEMENT), PLACEMENT.points(points))
    linear = PLACEMENT.scale * PLACEMENT.rotation
    np.testing.assert_allclose(turned, linear @ expected @ linear.T, rtol=0.02, atol=1e-6)
