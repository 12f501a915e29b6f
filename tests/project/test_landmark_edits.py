from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.body.skeleton_file import load_skeleton
from poseapp.project import landmark_edits as edits
from poseapp.project.edits import changed_parts
from poseapp.project.model import Project, View
from poseapp.project.surroundings import Click, Landmark, World


def with_landmarks(*names, **world):
    empty = Project.empty(load_skeleton("human14", []), (View("a", (64, 48), np.arange(9.0)),))
    return replace(empty, landmarks=tuple(map(Landmark, names)), world=World(**world))


def test_a_click_makes_the_landmark_and_replaces_only_that_frames_click():
    project = with_landmarks()
    for frame, pixel in (3, (1, 2)), (0, (3, 4)), (3, np.array([5, 6], np.float32)):
        project = edits.click_landmark("door", 0, frame, pixel).applied(project)
    assert project.landmarks == (Landmark("door", (Click(0, 0, 3, 4), Click(0, 3, 5, 6))),)
    assert edits.remove_click("door", 0, 0).applied(project).landmarks[0].clicks == ((0, 3, 5, 6),)
    assert edits.remove_click("door", 0, 7).applied(project) is project


def test_a_place_can_be_stated_and_forgotten():
    project = edits.set_place("a", np.array([1, -2, 0])).applied(with_landmarks("a"))
    assert project.landmarks[0].place == (1, -2, 0)
    assert edits.set_place("a", None).applied(project).landmarks[0].place is None


def test_the_world_follows_a_renamed_or_removed_landmark():
    project = with_landmarks(*"abcd", floor=tuple("abc"), distance=("b", "a", 2.0), origin="a")
    renamed = edits.rename_landmark("a", "z").applied(project)
    assert renamed.world == World(floor=tuple("zbc"), distance=("b", "z", 2.0), origin="z")
    assert edits.remove_landmark("a").applied(project).world == World(floor=("b", "c"))
    assert changed_parts(project, edits.remove_landmark("d").applied(project)) == ["landmarks"]


def test_names_stay_unique():
    project = with_landmarks("point1", "point3")
    assert edits.free_landmark_name(project) == "point2"
    for edit in edits.add_landmark("point1"), edits.rename_landmark("point3", "point1"):
        with pytest.raises(PoseappError, match="already"):
            edit.applied(project)
    with pytest.raises(PoseappError, match='no landmark "x"; the project has point1, point3'):
        edits.remove_landmark("x").applied(project)
