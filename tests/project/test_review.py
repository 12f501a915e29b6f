from dataclasses import replace

import numpy as np
import pytest

from poseapp.project import label_edits, range_edits
from poseapp.project.history import History
from poseapp.project.label_edits import Spot
from poseapp.project.labels import Layer, Source, pixels_of
from poseapp.project.model import Subject
from poseapp.project.proposal_edits import accept_proposals, proposed
from poseapp.project.review import Mark, Reference
from poseapp.project.store import Store, create_project_file
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by, with_labels

POINTS = motion(70)
CAMERAS = cameras_round(POINTS)
PIXELS = seen_by(CAMERAS, POINTS)
EVERY = np.arange(70)


@pytest.fixture
def history(tmp_path):
    project = with_labels(
        project_of(CAMERAS, PIXELS[:2]),
        2,
        PIXELS[2],
        Layer.PROPOSAL,
        Source.PROPOSED,
        confidence=0.6,
    )
    create_project_file(tmp_path / "t.pose", project)
    with Store(tmp_path / "t.pose") as store:
        yield History(store)


def marked(project, mark):
    return np.flatnonzero(project.review.has(mark, 0, EVERY)).tolist()


def test_an_edit_withdraws_the_approval_of_its_frame_and_undo_brings_it_back(history):
    history.do(range_edits.mark_frames(Mark.APPROVED, [0], range(62, 66), True))
    for step in (1, 2):
        history.do(label_edits.place(Spot(0, 1, 64), 3, PIXELS[1, 64, 3] + step), gesture="nudge")
    assert marked(history.project, Mark.APPROVED) == [62, 63, 65]
    history.undo()
    assert marked(history.project, Mark.APPROVED) == [62, 63, 64, 65]
    history.redo()
    assert marked(history.project, Mark.APPROVED) == [62, 63, 65]


def test_accepting_or_proposing_again_leaves_an_approved_frame_approved(history):
    history.do(range_edits.mark_frames(Mark.APPROVED, [0], range(5, 6), True))
    again = PIXELS[None] + 3, np.full((1, *PIXELS.shape[:3]), 0.9), np.ones((1, 3), bool)
    history.do(proposed(history.project, range(70), *again))
    history.do(accept_proposals({(0, 2): EVERY}))
    shifts = (pixels_of(history.project.labels.top(0, 2, EVERY)) - PIXELS[2])[4:7].mean(axis=(1, 2))
    assert marked(history.project, Mark.APPROVED) == [5] and shifts.round(2).tolist() == [3, 0, 3]


def test_no_edit_changes_a_locked_frame(history):
    history.do(range_edits.mark_frames(Mark.LOCKED, [0], range(10, 12), True))
    locked = history.project
    history.do(label_edits.remove(Spot(0, 0, 10)))
    assert history.project.labels is locked.labels and history.next_undo.title == "Lock"
    history.do(range_edits.clear({(0, camera): EVERY for camera in range(3)}))
    assert history.store.warnings == ("Left 2 locked frames unchanged.",)
    for camera in range(3):
        assert history.project.labels.labelled_frames(0, camera).tolist() == [10, 11]


def test_a_lock_holds_the_picture_of_a_camera_that_started_later(history):
    views = history.project.views
    later = (views[0], replace(views[1], offset=4 / 25), views[2])
    history.do(range_edits.Edit("Shift", lambda project: replace(project, views=later)))
    history.do(range_edits.mark_frames(Mark.LOCKED, [0], range(10, 11), True))
    history.do(range_edits.clear({(0, 1): EVERY}))
    assert history.project.labels.labelled_frames(0, 1).tolist() == [6]


def test_the_review_and_the_kept_result_are_in_the_file(history):
    def change(project):
        review = replace(project.review, accuracy=0.02, passed=frozenset({"jump 0 3 ab"}))
        return replace(project, review=review, reference=Reference("old", POINTS[None], "w"))

    history.do(range_edits.mark_frames(Mark.APPROVED, [0], range(3, 6), True))
    history.do(range_edits.mark_frames(Mark.LOCKED, [0], range(5, 7), True))
    history.do(range_edits.Edit("Change", change))
    with Store(history.store.path) as store:
        read = store.project
    assert (marked(read, Mark.APPROVED), marked(read, Mark.LOCKED)) == ([3, 4, 5], [5, 6])
    assert (read.review.accuracy, read.review.passed) == (0.02, {"jump 0 3 ab"})
    assert read.reference.name == "old" and np.array_equal(read.reference.points[0], POINTS)


def test_range_edits_keep_each_label_in_its_layer():
    project = with_labels(
        project_of(CAMERAS, frames=70), 0, PIXELS[0], Layer.DETECTION, Source.DETECTED
    )
    project = replace(project, subjects=(*project.subjects, Subject("other")))
    some = {(0, 0): np.arange(60, 66)}
    swapped = range_edits.swap_sides(some, SKELETON.mirrored, [0]).applied(project).labels
    assert swapped.tracks.keys() == project.labels.tracks.keys()
    np.testing.assert_allclose(
        pixels_of(swapped.pose(0, 0, 65))[[0, 5, 1]], PIXELS[0, 65, [5, 0, 1]], atol=1e-3
    )
    exchanged = range_edits.swap_subjects(some, 1).applied(project).labels
    assert exchanged.labelled_frames(1, 0).tolist() == list(range(60, 66))
    assert {track.layer for track in exchanged.tracks} == {Layer.DETECTION}
    cleared = range_edits.clear(some).applied(project).labels
    assert len(cleared.labelled_frames(0, 0)) == len(exchanged.labelled_frames(0, 0)) == 64
