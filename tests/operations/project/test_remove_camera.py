import shutil
from dataclasses import fields, replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.operations.project.remove_camera import remove_camera
from poseapp.project.edits import changed_parts
from poseapp.project.history import History
from poseapp.project.model import Project, Subject
from poseapp.project.review import Mark, Reference, Review
from poseapp.project.schema import FORMAT_VERSION
from poseapp.project.store import Store
from tests.project.clicking import CAMERAS, click, reopened
from tests.project.everything import FIXTURES, values_of
from tests.takes import motion, project_of, seen_by, solved


@pytest.fixture
def path(tmp_path):
    return shutil.copyfile(FIXTURES / f"format-{FORMAT_VERSION}.pose", tmp_path / "take.pose")


def of_camera(project, name):
    """All that belongs to it, without its number."""
    n, calibration, ground = project.camera_number(name), project.calibration, project.ground
    rows = (*project.landmarks[0].clicks, *project.conflicts, *project.posture_marks)
    own = {
        "labels": {t[::2]: chunks for t, chunks in project.labels.tracks.items() if t.camera == n},
        "cameras": (calibration.paths[n], calibration.unrefined[n], project.lenses.get(n)),
        "fit": (calibration.motions[n], calibration.held_out[n], n in calibration.late),
        "media": (project.views[n].media, project.empty_rooms.get(n), project.backgrounds.get(n)),
        "rows": [row._replace(camera=None) for row in rows if row.camera == n],
        "ground": ground.corners if ground and ground.camera == n else None,
    }
    values = values_of(replace(project, description=own))
    return {place: value for place, value in values.items() if place.startswith("description")}


@pytest.mark.parametrize("camera", range(3))
def test_the_other_cameras_keep_what_is_theirs_and_undo_brings_all_back(path, camera):
    with Store(path) as store:
        history, old = History(store), store.project
        history.do(remove_camera(old, camera))
        new = reopened(path)
        history.undo()
    assert new.camera_names == [name for n, name in enumerate(old.camera_names) if n != camera]
    for name in new.camera_names:
        assert of_camera(new, name) == of_camera(old, name)
    rows = (*new.labels.tracks, *new.landmarks[0].clicks, *new.conflicts, *new.posture_marks)
    keys = {*new.lenses, *new.backgrounds, *new.empty_rooms}
    assert keys | {row.camera for row in rows} == {0, 1}
    assert (new.motion, new.ground is None) == (None, camera == 2)
    assert new.reference.world == new.calibration.fingerprint
    np.testing.assert_array_equal(np.trim_zeros(new.review.marks[0], "b"), old.review.marks[0])
    assert values_of(reopened(path)) == values_of(old)


def test_every_part_of_a_project_follows_or_is_known_to_name_no_camera(path):
    old = reopened(path)
    followed = changed_parts(old, remove_camera(old, 0).applied(old))
    others = {"skeleton", "description", "world", "detectors", "shapes", "skins", "library"}
    assert {part.name for part in fields(Project)} - set(followed) == others


def test_the_rest_still_gives_the_motion():
    project = project_of(CAMERAS, seen_by(CAMERAS, motion()))
    project = solved(remove_camera(project, 0).applied(project), method="triangulate")
    np.testing.assert_allclose(project.motion.points[0], motion(), atol=1e-3)


def test_without_the_first_camera_the_next_sets_the_time():
    project = project_of(CAMERAS, seen_by(CAMERAS, motion()))
    first, second, third = project.views
    project = replace(
        project,
        views=(first, replace(second, offset=0.2, times=second.times / 2), third),
        review=Review().marked(Mark.LOCKED, 0, np.array([2, 10]), True),
        subjects=(Subject("a", depths=((2, 1, 1), (10, 1, -1))),),
        reference=Reference("kept", motion()[None]),
    )
    edit = remove_camera(project, 0)
    new = edit.applied(project)
    assert [view.offset for view in new.views] == [0, -0.2]
    # Frame 10 was at 0.4 s, which is 0.2 s into a camera of 50 frames a second.
    locked = np.flatnonzero(new.review.marks[0]).tolist()
    assert 10 in locked and set(locked) <= {9, 10, 11}
    assert new.subjects[0].depths == ((10, 1, -1),)
    np.testing.assert_array_equal(new.reference.points[0, ::2], motion()[5:])
    assert "cam2 now sets" in edit.notes[1] and "cam3 started before cam2" in edit.warnings[0]


def test_a_stated_depth_goes_with_the_camera_that_saw_the_joint():
    project = click(3).applied(project_of(CAMERAS))
    project = replace(project, subjects=(Subject("a", depths=((3, 0, 1),)),))
    depths = [remove_camera(project, n).applied(project).subjects[0].depths for n in (0, 1)]
    assert depths == [(), ((3, 0, 1),)]


def test_the_only_camera_stays_and_a_camera_is_not_removed_twice():
    with pytest.raises(PoseappError, match="cam1 is the only camera"):
        remove_camera(project_of(CAMERAS[:1]), 0)
    edit = remove_camera(project := project_of(CAMERAS), 1)
    with pytest.raises(PoseappError, match="changed meanwhile"):
        edit.applied(edit.applied(project))
