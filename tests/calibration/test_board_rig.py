import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.base.progress import Progress
from poseapp.calibration.board.adjustment import Sightings
from poseapp.calibration.board.pattern import Board
from poseapp.calibration.board.rig import calibrate_rig
from tests.boards import SIDE, SIZE, camera_at, corners_at, projected, spacings, waved

BOARD = Board(7, 6)
CAMERAS = [camera_at(-30, 500, distortion=(-0.25, 0.08)), camera_at(0), camera_at(35, 750)]
WAVED = [waved(time) for time in np.arange(16) * 0.7]
ON_FLOOR = np.diag([1.0, -1, -1]), np.zeros(3)


def seen(poses, cameras=CAMERAS, board=BOARD, noise=0.15):
    points = np.array([corners_at(board, pose) for pose in poses])
    pixels = np.array([projected(camera, points) for camera in cameras])
    return pixels + np.random.default_rng(0).normal(0, noise, pixels.shape)


def calibrated(pixels, board=BOARD, lenses=(), **options):
    times, sizes = np.arange(pixels.shape[1]) * 0.5, [SIZE] * len(pixels)
    sightings = Sightings(SIDE * board.corners, board.orders, pixels, times, sizes)
    return calibrate_rig(sightings, dict(enumerate(lenses)), Progress(), **options)


def placed(result):
    return [each.camera for each in result.found.values() if each.placed]


def test_cameras_are_chained_through_a_neighbour_despite_gross_corners():
    pixels = seen(WAVED)
    pixels[0, 8:] = pixels[2, :8] = np.nan
    pixels[1, ::3, 4] += 25
    cameras = placed(calibrated(pixels))
    assert spacings(cameras) == pytest.approx(spacings(CAMERAS), abs=0.006)
    assert [c.matrix[0, 0] for c in cameras] == pytest.approx([500, 620, 750], rel=0.01)
    assert cameras[0].distortion[0] == pytest.approx(-0.25, abs=0.03)
    assert np.ptp([camera.centre[2] for camera in cameras]) < 0.03
    assert np.isfinite([c.to_ideal(np.array([[0.0, 0], SIZE])) for c in cameras]).all()


@pytest.mark.parametrize("board", [Board(7, 5), Board(6, 6)])
def test_a_symmetric_chessboard_may_be_numbered_from_any_corner(board):
    pixels, random = seen(WAVED[:10], board=board), np.random.default_rng(1)
    for view in pixels.reshape(-1, *pixels.shape[2:]):
        view[:] = view[random.choice(board.orders)]
    result = calibrated(pixels, board)
    assert spacings(placed(result)) == pytest.approx(spacings(CAMERAS), abs=0.006)
    assert all(np.median(each.errors) < 0.25 > each.held_out for each in result.found.values())


def test_a_small_far_board_is_not_tilted_the_wrong_way():
    far = [camera_at(degrees, 900, distance=5) for degrees in (-25, 25)]
    result = calibrated(seen(WAVED, far, noise=0.3), lenses=far)
    assert all(each.kept for each in result.found.values())
    assert spacings(placed(result)) == pytest.approx(spacings(far), rel=0.02)


def test_a_board_at_rest_on_the_floor_gives_the_world():
    above = [camera_at(degrees, height=0.8, target=np.zeros(3)) for degrees in (-40, 30)]
    raised = [
        (Rotation.from_euler("x", -50, degrees=True).as_matrix() @ turn, middle - [0, 0, 0.7])
        for turn, middle in WAVED[:8]
    ]
    result = calibrated(seen(raised + [ON_FLOOR] * 4, above), lenses=above)
    origin = corners_at(BOARD, ON_FLOOR)[0]
    assert result.on_floor
    for found, true in zip(placed(result), above, strict=True):
        assert found.centre == pytest.approx(true.centre - origin, abs=0.01)


def test_a_still_symmetric_chessboard_is_called_ambiguous():
    above = [camera_at(degrees, height=0.8, target=np.zeros(3)) for degrees in (-40, 30)]
    board = Board(7, 5)
    result = calibrated(seen([ON_FLOOR] * 3, above, board), board, above)
    assert result.faults == {0: "ambiguous", 1: "ambiguous"} and not placed(result)


def test_a_board_that_is_never_tilted_gives_no_lens():
    camera = camera_at(0, height=1.0)
    result = calibrated(seen([waved(time, tilt=0) for time in range(12)], [camera]))
    assert result.faults == {0: "untilted"} and not result.found


def test_a_camera_out_of_step_keeps_its_lens_and_spoils_no_other():
    pixels = seen(WAVED)
    pixels[1] = np.roll(pixels[1], 5, axis=0)
    result = calibrated(pixels)
    assert result.faults == {1: "disagrees"} and not result.found[1].placed
    assert result.found[1].camera.matrix[0, 0] == pytest.approx(620, rel=0.02)
    assert spacings(placed(result)) == pytest.approx(spacings(CAMERAS[::2]), abs=0.006)
