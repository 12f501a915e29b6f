from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.operations.exchange.merge import MergeOptions, merge
from poseapp.operations.reviewing.fixes import fix_of, why_words
from poseapp.operations.reviewing.queue import Reviewer
from poseapp.project import range_edits
from poseapp.project.labels import Layer, Source, pixels_of
from poseapp.project.model import Subject
from poseapp.project.review import Mark
from poseapp.project.store import Store, create_project_file
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by, with_labels

POINTS = motion(30)
CAMERAS = cameras_round(POINTS)
TRUE, EVERY = seen_by(CAMERAS, POINTS), np.arange(30)


def annotated(frames, seed):
    """Frame 0 was labelled before the project was copied."""
    pixels = np.where(
        np.isin(EVERY, frames)[:, None, None], seen_by(CAMERAS, POINTS, 0.7, seed), np.nan
    )
    pixels[:, 0] = TRUE[:, 0]
    return pixels


def merged(folder, own, **copies):
    for name, project in {"own": own, **copies}.items():
        create_project_file(folder / f"{name}.pose", project)
    with Store(folder / "own.pose") as store:
        edit = merge(
            store.project, MergeOptions([folder / f"{n}.pose" for n in copies]), Progress()
        )
        store.commit(edit)
    with Store(folder / "own.pose") as store:
        return store.project, " ".join(edit.notes + edit.warnings)


def pixels_in(project, subject=0):
    return np.array([pixels_of(project.labels.top(subject, n, EVERY)) for n in range(3)])


def test_labels_are_joined_and_averaged_and_the_agreement_is_that_of_the_clicks(tmp_path):
    mine, hers = annotated(range(20), 1), annotated(range(10, 30), 2)
    project, said = merged(tmp_path, project_of(CAMERAS, mine), ann=project_of(CAMERAS, hers))
    np.testing.assert_allclose(pixels_in(project), np.nanmean([mine, hers], axis=0), atol=1e-3)
    apart = np.median(np.linalg.norm(mine - hers, axis=-1)[:, 10:20])
    assert f"100.0% of 420 labels agree: {apart:.1f} px" in said and "0 conflicts" in said
    again = merge(project, MergeOptions([tmp_path / "ann.pose"]), Progress())
    assert again.applied(project) is project and "no labels that are not here" in again.warnings[0]


def test_a_conflict_keeps_what_the_other_views_support_and_goes_to_review(tmp_path):
    mine, hers = annotated(range(30), 1), annotated(range(30), 2)
    mine[1, 12, 6] += 25
    project, said = merged(tmp_path, project_of(CAMERAS, mine), ann=project_of(CAMERAS, hers))
    assert "1 conflict to" in said and np.allclose(
        pixels_in(project)[1, 12, 6], hers[1, 12, 6], atol=1e-3
    )
    (entry,) = Reviewer().queue(project, Progress())
    assert entry.fault[:4] == ("conflict", range(12, 13), (6,), 1)
    assert "right wrist is ann's" in why_words(project, entry)
    project = fix_of(project, entry).applied(project)
    assert np.allclose(pixels_in(project)[1, 12, 6], mine[1, 12, 6], atol=1e-3)
    assert all(each.fault.kind != "conflict" for each in Reviewer().queue(project, Progress()))


def test_without_cameras_the_majority_wins_and_a_click_beats_an_accepted_proposal(tmp_path):
    every = [annotated([5], seed) for seed in range(3)]
    every[0][0, 5, 3] += 40
    own, ann, bo = (project_of(CAMERAS, pixels, calibrated=False) for pixels in every)
    own = with_labels(own, 2, TRUE[2] + 30, source=Source.PROPOSED)
    project, said = merged(tmp_path, own, ann=ann, bo=bo)
    assert np.abs(pixels_in(project) - TRUE)[:, 5].max() < 2 and "1 conflict to" in said
    assert np.allclose(pixels_in(project)[2, 6], TRUE[2, 6] + 30, atol=1e-3)


def test_a_removed_detection_against_a_click_is_a_conflict(tmp_path):
    detected = with_labels(project_of(CAMERAS), 0, TRUE[0], Layer.DETECTION, Source.DETECTED)
    hers = range_edits.clear({(0, 0): np.array([0, 1])}, [4]).applied(detected)
    project, _ = merged(tmp_path, with_labels(detected, 0, TRUE[0, :1]), ann=hers)
    assert np.isnan(pixels_in(project)[0, :3, 4, 0]).tolist() == [False, True, False]
    (entry,) = Reviewer().queue(project, Progress())
    assert np.isnan(pixels_in(fix_of(project, entry).applied(project))[0, 0, 4]).all()


def test_subjects_joints_and_approvals_come_along_by_name(tmp_path):
    backward = replace(SKELETON, joints=SKELETON.joints[::-1], bones=())
    backward = replace(backward, joints=tuple(replace(j, mirror=None) for j in backward.joints))
    hers = replace(
        project_of(CAMERAS, TRUE[:, :, ::-1], skeleton=backward),
        subjects=(Subject("Bo"), Subject("subject1")),
    )
    hers = range_edits.mark_frames(Mark.APPROVED, [0], range(4), True).applied(hers)
    project, _ = merged(tmp_path, project_of(CAMERAS, annotated([], 0)), ann=hers)
    assert [each.name for each in project.subjects] == ["subject1", "Bo"]
    np.testing.assert_allclose(pixels_in(project, 1), TRUE, atol=1e-3)
    assert np.flatnonzero(project.review.has(Mark.APPROVED, 1, EVERY)).tolist() == [0, 1, 2, 3]


def test_another_take_is_refused(tmp_path):
    with pytest.raises(PoseappError, match="ann is another take: its cam1 has 20 frames"):
        merged(tmp_path, project_of(CAMERAS, TRUE), ann=project_of(CAMERAS, TRUE[:, :20]))
