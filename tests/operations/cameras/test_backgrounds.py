from dataclasses import replace

import cv2
import pytest

from poseapp.__main__ import main
from poseapp.base.progress import Progress
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.cameras.sweeps import swept
from poseapp.project.landmark_edits import click_landmark
from poseapp.project.store import Store
from poseapp.project.surroundings import Background
from tests.background import footage
from tests.takes import cameras_round, motion, project_of, seen_by

RUN = motion(12, fps=8)
CAMERAS = cameras_round(RUN)


@pytest.fixture
def filmed(tmp_path):
    words = ["new", str(tmp_path / "t.pose")]
    for name, pan in (("fixed", 0.0), ("panning", 60.0)):
        (tmp_path / name).mkdir()
        for frame, picture in enumerate(footage.windows(footage.path(10, x=pan))):
            cv2.imwrite(str(tmp_path / name / f"{frame}.png"), picture)
        words.append(f"--camera={name}={tmp_path / name}")
    assert main(words) == 0
    return tmp_path / "t.pose"


def test_the_command_measures_each_camera_and_writes_an_overlay(filmed, capsys):
    assert main(["background", str(filmed)]) == 0
    said = capsys.readouterr().err
    assert "fixed stands still" in said and "panning pans by 60 px" in said
    picture = filmed.with_name("o.png")
    assert main(["background", str(filmed), "--camera=panning", f"--overlay={picture}"]) == 0
    assert cv2.imread(str(picture)).shape[1] == pytest.approx(footage.SIZE[0] + 60, abs=3)
    assert main(["background", str(filmed), "--frames=1-5"]) != 0


def test_a_missing_video_does_not_keep_the_others_from_being_measured(filmed, capsys):
    filmed.with_name("fixed").rename(filmed.with_name("moved"))
    assert main(["background", str(filmed)]) == 0
    assert "Whether fixed moves was not measured" in capsys.readouterr().err
    with Store(filmed) as store:
        assert store.project.backgrounds[1].state == "moving"
    assert main(["background", str(filmed), "--camera=fixed"]) != 0


def test_calibrating_warns_of_a_video_that_it_could_not_look_at(tmp_path):
    (tmp_path / "bad.mp4").write_bytes(b"unfinished")
    project = project_of(CAMERAS, seen_by(CAMERAS, RUN, 1.0), calibrated=False)
    views = (replace(project.views[0], media=tmp_path / "bad.mp4"), *project.views[1:])
    edit = calibrate(replace(project, views=views), CalibrateOptions(), Progress())
    assert "Whether cam1 moves was not measured" in edit.warnings[0]


@pytest.mark.parametrize(("apart", "moves"), [(5, False), (80, True)])
def test_only_a_plain_shift_of_a_landmark_overrules_a_still_video(apart, moves):
    project = replace(project_of(CAMERAS), backgrounds={0: Background("still")})
    for frame, x in ((0, 300), (20, 300 + apart)):
        project = click_landmark("post", 0, frame, (x, 200)).applied(project)
    assert (swept(project, 0) is not None) == moves
