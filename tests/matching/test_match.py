from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.project.labels import Layer, Track
from poseapp.project.model import Calibration, Subject
from tests.matching.crowds import (
    CAMERAS,
    detected,
    filmed,
    identities,
    imported,
    project_for,
    runner,
    stander,
)
from tests.takes import FPS, following, with_labels

PAIR = [runner(0, (0, 0.3)), runner(170, (0, -0.3), scale=0.88, start=0.2, pace=0.8)]
THREE = CAMERAS[:3]
either = pytest.mark.parametrize("calibrated", [True, False])


def scene(people=PAIR, paths=THREE, **options):
    project = project_for(paths, **options)
    return project, filmed(project, paths, people)


def who(project, truth, found=0.97):
    """The person whom each subject is, provided that they stay that person and are found."""
    table = identities(project, truth)
    people = table.argmax(axis=1)
    shown = sum(np.isfinite(view[people]).any(axis=(2, 3)).sum() for view in truth)
    assert table.max(axis=1).sum() >= max(0.995 * table.sum(), found * shown), table
    return people.tolist()


@either
def test_people_who_cross_stay_themselves_through_missed_and_split_detections(calibrated):
    project, truth = scene([*PAIR, runner(80, (0.4, 0), start=0.4)], calibrated=calibrated)
    project, _ = imported(project, detected(truth, missed=0.15, split=0.1, noise=1.5))
    assert sorted(who(project, truth, found=0.8)) == [0, 1, 2]
    assert [each.name for each in project.subjects] == ["subject1", "subject2", "subject3"]


def test_the_parts_of_a_split_detection_are_put_together():
    project, truth = scene(PAIR[:1])
    project, _ = imported(project, detected(truth, split=0.2, seed=1))
    assert project.labels.top(0, 0, np.arange(2, 50))["state"].all()


def test_dancers_in_step_are_told_apart_without_a_calibration():
    project, truth = scene([runner(0, (0, y)) for y in (-1.2, 0, 1.1)], calibrated=False)
    assert sorted(who(imported(project, detected(truth))[0], truth)) == [0, 1, 2]


@either
def test_cameras_may_differ_in_rate_and_offset(calibrated):
    project, truth = scene(calibrated=calibrated, rates=[25, 60, 12], offsets=[0, 0.11, 0.23])
    project, said = imported(project, detected(truth))
    assert sorted(who(project, truth)) == [0, 1]
    assert "--sync" not in said


@either
def test_an_offset_that_the_project_lacks_is_found_and_told(calibrated):
    project, truth = scene(calibrated=calibrated, offsets=[0, 0.4, 0])
    project = replace(project, views=tuple(replace(v, offset=0.0) for v in project.views))
    project, said = imported(project, detected(truth))
    assert sorted(who(project, truth)) == [0, 1]
    assert "cam2 was matched as if it began 0.40 s later" in said


@either
def test_cameras_may_pan_and_zoom(calibrated):
    paths = following(PAIR[0](np.arange(50) / FPS), FPS)
    project, truth = scene(paths=paths, calibrated=calibrated)
    assert sorted(who(imported(project, detected(truth))[0], truth)) == [0, 1]


def test_a_wrong_calibration_is_set_aside():
    project, truth = scene()
    tilted = replace(THREE[2].first, translation=THREE[2].first.translation + np.r_[0, 4, 0])
    project = replace(project, calibration=Calibration((*THREE[:2], THREE[2].of(tilted))))
    project, said = imported(project, detected(truth))
    assert sorted(who(project, truth)) == [0, 1]
    assert "calibration of cam3 does not fit" in said


def test_one_camera_follows_people_past_each_other_and_warns_of_it():
    project, truth = scene(paths=CAMERAS[:1])
    middles = truth[0].mean(axis=2)
    crossing = np.linalg.norm(middles[0] - middles[1], axis=1).argmin()
    truth[0][1, crossing - 1 : crossing + 2] = np.nan
    project, said = imported(project, detected(truth))
    assert sorted(who(project, truth)) == [0, 1]
    first, last = said.split("close together in frames ")[1].split(";")[0].split("-")
    assert int(first) <= crossing <= int(last) < int(first) + 10


def test_people_far_apart_cause_no_warning():
    project, truth = scene([runner(0, (0, -1.5)), runner(0, (0, 1.5), start=0.3)])
    assert "check" not in imported(project, detected(truth))[1]


def test_two_who_leave_and_return_in_each_others_place_are_known_by_their_build():
    project, truth = scene(seconds=2.8)
    for view in truth:
        view[:, 15:50] = np.nan
    project, said = imported(project, detected(truth))
    assert sorted(who(project, truth)) == [0, 1]
    assert "subject1 is unseen in frames 15-49" in said


def test_someone_of_another_build_does_not_pass_for_one_who_left():
    project, truth = scene()
    for view in truth:
        view[0, 20:], view[1, :45] = np.nan, np.nan
    assert who(imported(project, detected(truth))[0], truth) == [0, 1]


@either
@pytest.mark.parametrize("cameras", [2, 3])
def test_a_still_bystander_in_two_views_stays_out_unless_asked_for(calibrated, cameras):
    project, truth = scene([PAIR[0], stander((1, 1.5))], CAMERAS[:cameras], calibrated=calibrated)
    for view in truth[2:]:
        view[1] = np.nan
    alone, said = imported(project, detected(truth))
    assert who(alone, truth) == [0]
    assert "Left out 1 bystander" in said
    assert who(imported(project, detected(truth), people=2)[0], truth) == [0, 1]


def test_a_passer_by_stays_out():
    project, truth = scene(seconds=3.0)
    for view in truth:
        view[1, 10:] = np.nan
    assert who(imported(project, detected(truth))[0], truth) == [0]


def test_a_calibrated_camera_that_sees_only_a_bystander_gets_nothing():
    project, truth = scene([PAIR[0], stander((1, 1.5))])
    truth[0][1] = truth[1][1] = truth[2][0] = np.nan
    project, said = imported(project, detected(truth))
    assert who(project, truth) == [0]
    assert "cam3 got nothing" in said


@either
def test_cameras_imported_one_at_a_time_agree(calibrated):
    project, truth = scene(calibrated=calibrated)
    for camera in (2, 0, 1):
        project, _ = imported(project, detected(truth, cameras=[camera], seed=camera))
    assert sorted(who(project, truth)) == [0, 1]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_few_clicks_name_the_people_and_stay_as_they_are(order):
    project, truth = scene()
    project = replace(project, subjects=(Subject("ann"), Subject("bo")))
    for subject, person in enumerate(order):
        project = with_labels(project, subject, truth[subject][person, :1], subject=subject)
    after, _ = imported(project, detected(truth))
    assert who(after, truth) == order
    assert after.subjects == project.subjects
    assert all(after.labels.tracks[track] is kept for track, kept in project.labels.tracks.items())


def test_importing_again_keeps_identities_and_overwriting_matches_afresh():
    project, truth = scene()
    project = replace(project, subjects=(Subject("ann"), Subject("bo")))
    for camera, view in enumerate(truth):
        mixed = np.concatenate([view[:, :25], view[::-1, 25:]], axis=1)
        for subject in (0, 1):
            project = with_labels(project, camera, mixed[subject], Layer.DETECTION, subject=subject)
    assert (identities(imported(project, detected(truth))[0], truth) == 75).all()
    assert sorted(who(imported(project, detected(truth), afresh=True)[0], truth)) == [0, 1]


def test_a_named_subject_is_the_most_prominent_who_is_not_someone_else():
    project, truth = scene()
    content = detected(truth)
    for name in ("ann", "bo"):
        project, _ = imported(project, content, subject=name)
    assert [each.name for each in project.subjects] == ["ann", "bo"]
    assert sorted(who(project, truth)) == [0, 1]
    assert Track(0, 0, Layer.USER) not in project.labels.tracks
    with pytest.raises(PoseappError, match="are ann, bo already"):
        imported(project, content, subject="cy")
