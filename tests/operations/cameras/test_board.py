import tomllib
from dataclasses import replace

import cv2
import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation import reprojection_errors, triangulate
from poseapp.operations.cameras.board import BoardOptions, calibrate_board, length
from poseapp.operations.project.new import view_of
from poseapp.project.model import Calibration, Project
from poseapp.project.store import Store
from tests.boards import SIDE, camera_at, charuco_print, picture, spacings, waved

CAMERAS = camera_at(-20), camera_at(25, 700)
FPS, FRAMES, LATE = 10, 14, 0.14
OLD = Calibration(tuple(map(CameraPath.of, CAMERAS)))


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    """Folders of pictures by name. `b` starts 1.4 frames after `a`."""
    root, drawn, times = tmp_path_factory.mktemp("films"), charuco_print(6, 5), np.arange(FRAMES)
    takes = {
        "a": (0, [waved(1.5 * n / FPS) for n in times]),
        "b": (1, [waved(1.5 * (n / FPS + LATE)) for n in times]),
        "early": (0, [waved(n) if n < 6 else None for n in times]),
        "late": (1, [waved(n) if n > 7 else None for n in times]),
        "empty": (1, [None] * FRAMES),
    }
    for name, (camera, poses) in takes.items():
        (root / name).mkdir()
        for frame, pose in enumerate(poses):
            cv2.imwrite(str(root / name / f"{frame}.png"), picture(CAMERAS[camera], drawn, pose))
    return root


def project_of(films, *names, **parts):
    views = [view_of(name, films / name, FPS, Progress()) for name in names]
    views = [replace(view, offset=LATE * (view.name == "b")) for view in views]
    return replace(Project.empty(load_skeleton("human14", []), tuple(views)), **parts)


def board(project, **options):
    return calibrate_board(project, BoardOptions(SIDE, dictionary="4x4", **options), Progress())


def test_cameras_are_found_between_frames_and_a_blind_one_is_named(films):
    project = project_of(films, "a", "b", "empty")
    edit = board(project, squares=(4, 5))
    after = edit.applied(project)
    cameras = [path.first for path in after.calibrated.values()]
    assert spacings(cameras) == pytest.approx(spacings(CAMERAS), abs=0.01)
    assert after.lenses[1].matrix[0, 0] == pytest.approx(700, rel=0.015)
    assert (after.calibration.origin, after.calibration.doubts) == ("board", ())
    assert "6x5 squares of 60 mm (4x5 counts its inner corners)" in edit.notes[0]
    assert "on frames held out" in edit.notes[1]
    assert "empty: it never sees the board" in edit.warnings[0]


def test_without_shared_views_only_the_lenses_are_kept(films):
    project = project_of(films, "a", "b", calibration=OLD)
    edit = board(project, videos=[("b", films / "late"), ("a", films / "early")])
    after = edit.applied(project)
    assert after.calibration is OLD and "never sees the board together" in edit.warnings[0]
    assert [after.lenses[c].matrix[0, 0] for c in (0, 1)] == pytest.approx([620, 700], rel=0.02)


def test_a_calibrated_camera_is_not_lost_unasked(films):
    project = project_of(films, "empty", "a", "b", calibration=OLD)
    with pytest.raises(PoseappError, match=r"empty: it never sees.*--without empty"):
        board(project, samples=8)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "no ChArUco board of 4x4 was found; for a chessboard give --squares"),
        ({"kind": "chessboard"}, "give the chessboard's squares"),
        ({"marker_size": 0.07}, "smaller than its square"),
        ({"without": ["empty"]}, "every camera is left out"),
    ],
)
def test_a_mistake_is_named(films, options, cause):
    with pytest.raises(PoseappError, match=cause):
        board(project_of(films, "empty"), **options)


def test_a_length_needs_its_unit_unless_it_is_plainly_metres():
    assert [length(t) for t in ("54mm", "5,4 cm", "0.054")] == pytest.approx([0.054] * 3)
    with pytest.raises(ValueError, match="with its unit"):
        length("54")


def test_the_real_board_explains_caliscopes_corners(shared, tmp_path):
    data, path = shared / "data" / "charuco", tmp_path / "b.pose"
    assert main(["new", str(path), *(f"--camera={data}/cam_{n}.mp4" for n in range(4))]) == 0
    assert main(["board", str(path), "--square-size", "54mm", "--samples", "15"]) == 0
    with Store(path) as store:
        paths = store.project.calibration.paths
    rows = np.loadtxt(data / "xy_CHARUCO.csv", delimiter=",", skiprows=1)
    instant, camera, _, corner = rows[:, :4].astype(int).T
    pixels = np.full((4, instant.max() + 1, 12, 2), np.nan)
    pixels[camera, instant, corner] = rows[:, 4:6]
    assert np.nanmedian(reprojection_errors(paths, pixels, triangulate(paths, pixels))) < 1.2
    theirs = tomllib.loads((data / "camera_array.toml").read_text())["cameras"].values()
    focals = [each["matrix"][0][0] for each in theirs]
    assert [each.first.matrix[0, 0] for each in paths] == pytest.approx(focals, rel=0.06)
