import cv2
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.calibration.board.pattern import Board, Markers
from poseapp.calibration.board.trial import Hints, identify_board
from tests.boards import (
    camera_at,
    charuco_print,
    chess_print,
    corners_at,
    picture,
    projected,
    waved,
)

CAMERA = camera_at(0, distance=0.8)


def pictures(drawn, count=2):
    return [picture(CAMERA, drawn, waved(time)) for time in range(count)]


@pytest.mark.parametrize(
    ("size", "dictionary", "share", "inverted", "legacy", "stated"),
    [
        ((4, 5), "DICT_4X4_1000", 0.75, True, False, (5, 4)),
        ((7, 4), "DICT_5X5_1000", 0.6, False, True, (6, 3)),
        ((6, 4), "DICT_6X6_1000", 0.8, False, True, None),
        ((5, 6), "DICT_APRILTAG_36H11", 0.7, False, False, (9, 9)),
    ],
)
def test_a_charuco_board_is_identified_whatever_is_said_of_it(
    size, dictionary, share, inverted, legacy, stated
):
    drawn = charuco_print(*size, getattr(cv2.aruco, dictionary), share, legacy)
    board = identify_board(pictures(255 - drawn if inverted else drawn), Hints(squares=stated))
    assert board == Board(*size, Markers(dictionary, board.markers.share, inverted, legacy))
    assert board.markers.share == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("stated", [(7, 6), (5, 6)])
def test_a_chessboard_may_be_counted_in_squares_or_corners(stated):
    board = identify_board(pictures(chess_print(7, 6)), Hints(squares=stated))
    assert sorted([board.columns, board.rows]) == [6, 7] and board.markers is None


def test_part_of_a_chessboard_is_not_taken_for_one():
    with pytest.raises(PoseappError, match="no whole chessboard of 5x4"):
        identify_board(pictures(chess_print(7, 6)), Hints("chessboard", (5, 4)))


@pytest.mark.parametrize("degrees", [10, 170])
def test_charuco_corners_lie_where_they_were_drawn_also_from_behind(degrees):
    board, camera = Board(5, 4, Markers("DICT_4X4_50")), camera_at(degrees)
    found = board.find(picture(camera, charuco_print(5, 4), waved(1)))
    misses = found - projected(camera, corners_at(board, waved(1)))
    assert np.abs(misses).max() < 0.4 and np.abs(misses.mean(axis=0)).max() < 0.1


@pytest.mark.parametrize("size", [(7, 6), (6, 7)])
def test_an_odd_by_even_chessboard_keeps_its_numbering_upside_down(size):
    board, (rotation, middle) = Board(*size), waved(1)
    for turn in np.eye(3), np.diag([-1, -1, 1]):
        pose = rotation @ turn, middle
        found = board.find(picture(CAMERA, chess_print(*size), pose))
        assert np.abs(found - projected(CAMERA, corners_at(board, pose))).max() < 0.3
