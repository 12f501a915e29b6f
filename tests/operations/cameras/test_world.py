from dataclasses import replace

import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.placement import Placement
from poseapp.geometry.rotations import rotation_of
from poseapp.operations.cameras.placing import located
from poseapp.operations.cameras.world import WorldOptions, set_world
from poseapp.project import label_edits
from poseapp.project.landmark_edits import click_landmark, remove_click
from poseapp.project.model import Calibration
from poseapp.project.store import Store, create_project_file
from tests.takes import (
    calibrated,
    cameras_round,
    filmed_by,
    following,
    motion,
    project_of,
    seen_by,
    solved,
)

RUN = motion(60)
MARKS = {
    "spot": (0, 0, 0),
    "line": (-3, 0, 0),
    "side": (-2, 2, 0),
    "post": (-3, 0, 2),
    "mid": (-1, 0, 0),
}
CAMERAS = cameras_round(RUN)
WISHES = WorldOptions(
    ("spot", "line", "side"),
    distance=("spot", "line", 3.0),
    origin="spot",
    toward="line",
    turn=180.0,
)


def marked(project, paths):
    for name, place in MARKS.items():
        for camera, path in enumerate(paths):
            pixel = path.at(20 + camera).project(np.array(place, float))
            project = click_landmark(name, camera, 20 + camera, pixel).applied(project)
    return project


STILL = marked(project_of(CAMERAS, seen_by(CAMERAS, RUN, 0.5)), list(map(CameraPath.of, CAMERAS)))
FOUND = calibrated(STILL)


def placed(project, options):
    return set_world(project, options, Progress()).applied(project)


def miss(project):
    return np.linalg.norm(
        solved(project, method="triangulate").motion.points[0] - RUN, axis=-1
    ).mean()


def test_landmarks_give_the_true_world_and_it_outlasts_recalibration():
    project = placed(FOUND, WISHES)
    assert miss(FOUND) > 1 and miss(project) < 0.02
    assert project.calibration.scale == "distance" and not project.calibration_stale
    project = label_edits.place(label_edits.Spot(0, 0, 0), 0, (5, 5)).applied(project)
    assert miss(calibrated(project, model="perspective")) < 0.02


def test_landmarks_place_the_world_of_moving_cameras():
    paths = following(RUN, 25)
    assert miss(placed(calibrated(marked(filmed_by(paths, RUN, 0.5), paths)), WISHES)) < 0.04


def test_asking_twice_does_not_turn_twice_and_reset_goes_back():
    once = placed(FOUND, WorldOptions(turn=30.0, shift=(1, 2, 0)))
    twice = placed(once, WorldOptions(turn=30.0))
    np.testing.assert_allclose(located(twice)["post"], located(once)["post"], atol=1e-6)
    expected = rotation_of(np.radians([0, 0, -30])) @ located(FOUND)["post"] - (1, 2, 0)
    np.testing.assert_allclose(located(once)["post"], expected, atol=1e-6)
    back = placed(placed(twice, WISHES), WorldOptions(reset=True))
    np.testing.assert_allclose(located(back)["post"], located(FOUND)["post"], atol=1e-6)
    assert back.calibration.scale == "assumed"


def test_the_feet_level_and_the_height_scales_an_imported_world():
    askew = Placement(rotation_of(np.array([1.2, 0.4, 0.3])), 1000.0, np.array([1.0, 2, 3]))
    calibration = Calibration(tuple(askew.path(CameraPath.of(camera)) for camera in CAMERAS))
    project = placed(replace(STILL, calibration=calibration), WorldOptions(floor=(), height=1.75))
    heights = solved(project, method="triangulate").motion.points[0, ..., 2]
    assert np.abs(heights - RUN[..., 2]).mean() < 0.04


def test_the_feet_correct_cameras_that_are_all_tilted_one_way():
    hill = Placement(rotation_of(np.radians([0, 5, 0])))
    cameras = [hill.inverse.path(CameraPath.of(c)).first for c in cameras_round(hill.points(RUN))]
    project = calibrated(project_of(cameras, seen_by(cameras, RUN, 0.5)))
    lowest = solved(project, method="triangulate").motion.points[0, :, [0, 5], 2].min(axis=0)
    assert np.abs(lowest - RUN[:, [0, 5], 2].min(axis=1)).max() < 0.08


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (WorldOptions(floor=("spot", "mid", "line")), "lie on one line"),
        (WorldOptions(origin="line", toward="post"), "right above"),
        (WorldOptions(distance=("spot", "spot", 1.0)), "same place"),
        (WorldOptions(origin="nowhere"), 'no landmark "nowhere"'),
        (WorldOptions(), "give --floor"),
    ],
)
def test_what_cannot_be_done_is_refused_by_its_cause(options, cause):
    with pytest.raises(PoseappError, match=cause):
        placed(FOUND, options)


def test_a_height_keeps_the_held_out_errors_and_outlasts_a_reset():
    project = placed(FOUND, WorldOptions(height=1.5))
    assert project.calibration.checked == project.sightings and not project.calibration_stale
    assert placed(project, WorldOptions(reset=True)).calibration_stale


def test_a_wish_that_loses_its_clicks_becomes_advice():
    project = placed(FOUND, WorldOptions(origin="post"))
    for camera in (0, 1):
        project = remove_click("post", camera, 20 + camera).applied(project)
    assert '"post" needs clicks in two' in calibrated(project).calibration.advice[0]


def test_the_command_line_sets_the_world(tmp_path):
    create_project_file(tmp_path / "t.pose", FOUND)
    words = (
        "--floor spot,line,side --distance spot,line=3 --origin line --toward spot --shift 3,0,0"
    )
    assert main(["world", str(tmp_path / "t.pose"), *words.split()]) == 0
    with Store(tmp_path / "t.pose") as store:
        assert miss(store.project) < 0.02 and not store.project.calibration_stale
