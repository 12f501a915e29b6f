from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.operations.postures import options as typed
from poseapp.operations.postures.key_postures import (
    library_lack,
    mark_posture,
    travel_of,
    unmark_postures,
)
from poseapp.operations.tracking.options import TrackOptions
from poseapp.operations.tracking.track import track
from poseapp.priors.starters import starter_clips
from poseapp.project.labels import Method
from poseapp.project.store import Store, create_project_file
from poseapp.project.surroundings import Ground, PostureMark
from poseapp.tracking.postures.refinement import refining
from tests.walker import SIDES, Walker, strolling


@pytest.fixture(scope="module")
def walker():
    return Walker(strolling(1.5), moving=False, bearing=-50, pillar=0, size=(240, 160))


@pytest.fixture(scope="module")
def project(walker, tmp_path_factory):
    filmed = walker.filmed(tmp_path_factory.mktemp("walker"))
    return replace(filmed, library=tuple(starter_clips()[:2]))


def run(project, progress=None, watch=None, **options):
    options = TrackOptions(**{"method": "key-postures"} | options)
    return track(project, options, progress or Progress(), watch)


def test_four_corners_give_a_calibration_a_motion_and_proposals(walker, project, monkeypatch):
    monkeypatch.setattr(refining, "ROUNDS", 4)
    corners, glimpses = tuple(map(tuple, walker.corners(0).tolist())), []
    right, left = walker.points[:, 0], walker.points[:, 5]
    frame = int((right - left)[:, 0].argmax())
    feet = walker.cameras[frame].project((right + left)[frame] * [0.5, 0.5, 0])
    marks = [typed.Marked(frame, *feet.tolist(), "right")]
    edit = run(project, watch=glimpses.append, ground=corners, sides=SIDES, marks=marks)
    result = edit.applied(project)
    origin, x, _, y = walker.rectangle
    axes = np.array([(x - origin) / SIDES[0], (y - origin) / SIDES[1], [0, 0, 1]])
    truth = (walker.points - origin) @ axes.T
    errors = np.linalg.norm(result.body_motion.points[0] - truth, axis=-1)
    assert np.isfinite(errors).mean() > 0.8 and np.nanmean(errors) < 0.2
    assert result.ground.corners == corners and not result.motion_stale and glimpses
    assert (result.labels.top(0, 0, np.array([18]))["method"] == Method.KEY_POSTURES).all()
    speed = np.linalg.norm((truth[-1] - truth[0]).mean(axis=0)) / project.times[-1]
    assert travel_of(result, 0).mean_speed == pytest.approx(speed, rel=0.2)
    assert "mean speed" in edit.notes[-2] and "1 of them marked" in " ".join(edit.notes)
    assert result.subjects[0].height == pytest.approx(1.75, abs=0.15)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "four corners"),
        ({"activity": "golf"}, "no golf swing"),
        ({"marks": [typed.mark("3,10,10,top")]}, "mark left"),
        ({"marks": [typed.mark("300,10,10,left")]}, "last frame"),
        ({"error": "hull"}, "not for key postures"),
        ({"method": "flow", "sides": (1, 2)}, "--sides is for key postures"),
    ],
)
def test_what_is_missing_or_out_of_place_is_named(project, options, words):
    with pytest.raises(PoseappError, match=words):
        run(project, **options)


def test_it_can_be_cancelled(project):
    (progress := Progress()).cancel()
    with pytest.raises(Cancelled):
        run(project, progress)


def test_an_empty_library_says_what_to_add(project):
    assert library_lack(project, "walk") is None
    assert "add a walk" in library_lack(replace(project, library=()), "walk")


def test_the_ground_and_the_marks_are_in_the_file(project, tmp_path):
    ground = Ground(0, 3, ((0.0, 9.0), (9.0, 9.0), (7.0, 5.0), (2.0, 5.0)), (2.0, 1.0))
    marks = (PostureMark(0, 0, 4, 1.5, 5.0, "left", 90.0),)
    create_project_file(tmp_path / "t.pose", replace(project, ground=ground, posture_marks=marks))
    with Store(tmp_path / "t.pose") as store:
        assert (store.project.ground, store.project.posture_marks) == (ground, marks)


def test_a_mark_replaces_that_of_its_picture(project):
    marks = [PostureMark(0, 0, frame, x, 5, "left") for frame, x in ((9, 1), (4, 2), (9, 3))]
    for mark in marks:
        project = mark_posture(mark).applied(project)
    assert project.posture_marks == (marks[1], marks[2])
    assert unmark_postures(0, 0, 4).applied(project).posture_marks == (marks[2],)


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (typed.corners, "1,2,3"),
        (typed.sides, "0x2"),
        (typed.mark, "1,nan,2,left"),
        (typed.mark, ""),
    ],
)
def test_mistyped_options_say_what_was_expected(parse, text):
    with pytest.raises(ValueError, match="expected"):
        parse(text)
