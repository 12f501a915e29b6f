from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from poseapp.project import label_edits
from poseapp.project.coverage import Coverage
from poseapp.project.label_edits import Spot
from poseapp.project.labels import (
    Cover,
    Labels,
    Layer,
    Source,
    State,
    Track,
    make_records,
    pixels_of,
)
from poseapp.project.model import View
from poseapp.project.observations import observe
from tests.takes import SKELETON, cameras_round, motion, project_of, with_labels

CAMERAS = cameras_round(motion())
SPOT = Spot(0, 0, 0)
POSE = np.arange(28.0).reshape(1, 14, 2)


def pixels_at(project, spot=SPOT):
    return pixels_of(project.labels.pose(*spot))


@given(
    st.lists(
        st.dictionaries(
            st.integers(0, 70) | st.integers(1000, 2100),
            st.none() | st.integers(0, 999),
            max_size=6,
        )
    )
)
def test_chunked_labels_behave_as_a_dictionary_and_old_versions_stay(writes):
    track, versions = Track(0, 0, Layer.USER), [(Labels(1), {})]
    for write in writes:
        pixels = np.array([[[value] * 2] for value in write.values()], float).reshape(-1, 1, 2)
        labels, expected = versions[-1]
        labels = labels.written(
            track, np.array(list(write), int), make_records(pixels, Source.CLICKED)
        )
        versions.append((labels, {f: v for f, v in (expected | write).items() if v is not None}))
    for labels, expected in versions:
        assert labels.labelled_frames(0, 0).tolist() == sorted(expected)
        assert {frame: labels.pose(0, 0, frame)["xy"][0, 0] for frame in expected} == expected
        assert np.isnan(pixels_of(labels.pose(0, 0, -1))).all()


def test_the_top_layer_counts_and_clearing_it_brings_back_the_next():
    project = with_labels(project_of(CAMERAS), 0, POSE, Layer.DETECTION, Source.DETECTED)
    project = with_labels(project, 0, POSE + 1, Layer.PROPOSAL, Source.PROPOSED)
    project = label_edits.place(SPOT, 0, np.array([50, 60])).apply(project)
    np.testing.assert_array_equal(pixels_at(project)[:2], [[50, 60], [3, 4]])
    project = with_labels(project, 0, POSE * np.nan, Layer.PROPOSAL)
    np.testing.assert_array_equal(pixels_at(project)[:2], [[50, 60], [2, 3]])


def test_removing_a_detection_hides_it_without_erasing_it():
    project = with_labels(project_of(CAMERAS), 0, POSE, Layer.DETECTION, Source.DETECTED)
    project = label_edits.remove(SPOT, 3).apply(project)
    assert np.flatnonzero(np.isnan(pixels_at(project)[:, 0])).tolist() == [3]
    beneath = project.labels.read(Track(0, 0, Layer.DETECTION), np.array([0]))
    np.testing.assert_array_equal(pixels_of(beneath), POSE)


def test_swapped_detections_stay_a_models_and_gaps_swap_too():
    pose = POSE.copy()
    pose[0, 0] = np.nan
    project = with_labels(project_of(CAMERAS), 0, pose, Layer.DETECTION, Source.DETECTED)
    project = label_edits.swap_sides(SPOT).apply(project)
    np.testing.assert_array_equal(pixels_at(project), pose[0, SKELETON.mirrored])
    assert set(project.labels.pose(*SPOT)["source"]) == {Source.DETECTED, Source.NONE}


def test_an_edit_that_changes_nothing_returns_the_same_project():
    project = project_of(CAMERAS)
    for edit in (label_edits.remove(SPOT), label_edits.move_pose(SPOT, np.ones(2))):
        assert edit.apply(project) is project


def test_accepting_never_replaces_a_label_and_is_no_evidence():
    project = label_edits.place(SPOT, 0, np.array([50, 60])).apply(project_of(CAMERAS))
    project = label_edits.accept_reprojections({SPOT: POSE[0]}).apply(project)
    np.testing.assert_array_equal(pixels_at(project)[:2], [[50, 60], [2, 3]])
    assert observe(project, 0, np.array([0]))[1][0, 0].tolist() == [1] + [0] * 13


def test_a_person_counts_more_than_a_model_and_a_guess_not_at_all():
    confidence = np.array([[0.8, 0.05] * 7])
    project = with_labels(
        project_of(CAMERAS), 1, POSE, source=Source.DETECTED, confidence=confidence
    )
    project = with_labels(with_labels(project, 0, POSE), 2, POSE, state=State.OCCLUDED)
    weights = observe(project, 0, np.array([0]))[1][:, 0, :2]
    np.testing.assert_allclose(weights, [[1, 1], [0.4, 0], [0.5, 0.5]], atol=1e-6)


@pytest.mark.parametrize(("fps", "offset"), [(60, 0.0), (25, 0.013), (10, -0.07), (25, 0.4)])
def test_another_cameras_labels_are_brought_to_the_projects_instants(fps, offset):
    project, own = project_of(CAMERAS), np.arange(2 * fps) / fps
    views = (project.views[0], View("other", (99, 99), own, offset=offset))
    moving = 100 * (own + offset)[:, None, None] + POSE
    project = with_labels(replace(project, views=views), 1, moving)
    frames = np.flatnonzero((project.times >= offset) & (project.times <= own[-1] + offset))
    expected = 100 * project.times[frames, None, None] + POSE
    np.testing.assert_allclose(observe(project, 0, frames)[0][1], expected, atol=1e-3)
    assert project.times[-1] == pytest.approx(own[-1] + offset, abs=0.021)
    assert (project.timing.nearest[1, project.times < offset - 0.03] == -1).all()


def test_coverage_follows_edits_and_guesses_where_the_subject_is():
    poses = np.full((9, 14, 2), np.nan)
    poses[0], poses[8], poses[8, 13] = POSE, POSE + 80, np.nan
    project, coverage = with_labels(project_of(CAMERAS), 1, poses), Coverage()
    coverage.update(project, 0)
    assert coverage.grid[1, [0, 1, 8]].tolist() == [Cover.WHOLE, Cover.NONE, Cover.PART]
    np.testing.assert_allclose(coverage.whereabouts(project, 1, 2)[:13], POSE[0, :13] + 20)
    coverage.update(label_edits.remove(Spot(0, 1, 0)).apply(project), 0)
    assert coverage.labelled().tolist() == [8]
