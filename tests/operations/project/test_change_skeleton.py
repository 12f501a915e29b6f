from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.operations.project.change_skeleton import SkeletonOptions, change_skeleton
from poseapp.project.history import History
from poseapp.project.labels import Layer, Source, Track
from poseapp.project.model import Detector, Subject
from poseapp.project.review import Mark, Reference, Review
from poseapp.project.store import Store, create_project_file
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by, solved, with_labels

TRUTH = motion(5)
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH)
PROJECT = with_labels(
    project_of(CAMERAS, PIXELS), 1, PIXELS[1] + 3, Layer.DETECTION, Source.DETECTED
)
FRAMES = np.arange(5)


def change(project, *skeleton, **options):
    return change_skeleton(project, SkeletonOptions(*skeleton, **options), Progress())


def test_labels_and_results_move_by_name_and_undo_brings_all_back(tmp_path):
    before = replace(
        solved(PROJECT),
        subjects=(Subject("one", lengths=((2, 1, 0.4), (2, 3, 0.2)), depths=((3, 11, 1),)),),
        reference=Reference("truth", TRUTH[None]),
        detectors={"forest": Detector({"a": np.zeros(2)}, 3)},
        review=Review(passed=frozenset({"key"})).marked(Mark.LOCKED, 0, FRAMES, True),
    )
    create_project_file(tmp_path / "t.pose", before)
    with Store(tmp_path / "t.pose") as store:
        history = History(store)
        history.do(change(store.project, "HALPE-26"))
        with Store(tmp_path / "t.pose") as other:
            after = other.project
        history.undo()
    new = [after.skeleton.names.index(name) for name in SKELETON.names]
    assert after.labels.tracks.keys() == before.labels.tracks.keys()
    for track in before.labels.tracks:
        records = after.labels.read(track, FRAMES)
        assert (records[:, new] == before.labels.read(track, FRAMES)).all()
        assert not np.delete(records, new, axis=1)["state"].any()
    assert after.labels.revision != before.labels.revision
    assert after.subjects[0].lengths == ((12, 14, 0.4),)
    assert after.subjects[0].depths == ((3, 9, 1),)
    np.testing.assert_array_equal(after.motion.points[:, :, new], before.motion.points)
    np.testing.assert_array_equal(after.reference.points[0][:, new], TRUTH)
    assert np.isnan(after.motion.points[:, :, 0]).all()
    assert (after.motion_stale, after.detectors, after.review.passed) == (True, {}, frozenset())
    assert after.review.has(Mark.LOCKED, 0, FRAMES).all()
    unlocked = replace(after, review=Review())
    assert np.abs(solved(unlocked).motion.points[0][:, new] - TRUTH).mean() < 0.02

    with Store(tmp_path / "t.pose") as store:
        undone = store.project
    assert (undone.skeleton, undone.subjects) == (SKELETON, before.subjects)
    assert undone.labels.revision == before.labels.revision
    assert (undone.labels.pose(0, 1, 2) == before.labels.pose(0, 1, 2)).all()
    assert list(undone.detectors) == ["forest"]


def test_labels_without_a_place_are_named_and_need_a_rename_or_drop():
    with pytest.raises(PoseappError, match=r"no place for 40 labels of neck, head.*--drop"):
        change(PROJECT, "coco17")
    edit = change(PROJECT, "coco17", rename=[("Head", "Nose")], drop=True)
    assert edit.warnings == ("Deleted 20 labels of neck.",)
    assert edit.applied(PROJECT).labels.pose(0, 0, 0)[0] == PROJECT.labels.pose(0, 0, 0)[13]


def test_the_edit_meets_the_labels_as_they_are_by_then():
    empty, track = project_of(CAMERAS, frames=5), Track(0, 0, Layer.USER)
    assert change(empty, "body25b").applied(PROJECT).labels.frames_of(track).size == 5
    with pytest.raises(PoseappError, match="neck, head"):
        change(empty, "coco17").applied(PROJECT)
    with pytest.raises(PoseappError, match="changed meanwhile"):
        change(empty, "body25b").applied(change(empty, "coco17").applied(empty))


def test_a_rename_alone_keeps_what_was_learned_and_can_be_saved(tmp_path):
    project = replace(PROJECT, detectors={"forest": Detector({}, 3)})
    after = change(project, rename=[("head", 'tête "1"')], save=tmp_path / "s.toml").applied(
        project
    )
    assert after.skeleton.names[13] == 'tête "1"'
    assert list(after.detectors) == ["forest"]
    assert load_skeleton(str(tmp_path / "s.toml")) == after.skeleton
    assert change(project, "human14").apply is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give a skeleton"),
        ({"rename": [("tail", "x")]}, 'no joint "tail"'),
        ({"rename": [("head", "Neck")]}, "given twice"),
        ({"skeleton": "coco17", "rename": [("head", "hat")]}, 'no joint "hat"'),
        ({"skeleton": "coco17", "rename": [("head", "nose"), ("neck", "nose")]}, "two joints"),
    ],
)
def test_mistakes_are_refused(options, words):
    with pytest.raises(PoseappError, match=words):
        change(PROJECT, **options)


def test_saving_does_not_overwrite_a_project(tmp_path):
    with pytest.raises(PoseappError, match=r"ends in \.toml"):
        change(PROJECT, save=tmp_path / "t.pose")
