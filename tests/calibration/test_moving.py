"""Cameras that pan, roll and zoom, through the operations."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from poseapp.base.progress import Progress
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.sweeps import nudged
from poseapp.operations.concerns import concerns
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.live import live_frame
from poseapp.operations.survey import survey
from poseapp.project.landmark_edits import click_landmark
from poseapp.project.model import Subject
from poseapp.project.store import Store, create_project_file
from poseapp.project.surroundings import Background
from tests.takes import (
    aligned_error,
    calibrated,
    cameras_round,
    centred,
    filmed_by,
    following,
    motion,
    read_rows,
    seen_by,
    solved,
    with_labels,
)

RUN = motion(60)
PATHS = following(RUN, 25)
MEASURED, BLIND = filmed_by(PATHS, RUN), filmed_by(PATHS, RUN, backgrounds=False)
ROLLING = filmed_by(following(RUN, 25, roll=0.4), RUN, backgrounds=False)


@cache
def found_once(project, **options):
    """For the projects that several tests calibrate alike."""
    return calibrated(project, **options)


def points_of(project, method="spline"):
    return solved(project, method=method).motion.points[0]


@pytest.mark.parametrize("distance", [12, 45])
@pytest.mark.parametrize("bearings", [(-100, -10), (-100, 25, -40)], ids=["two", "three"])
def test_the_backgrounds_give_the_pose_and_its_path(bearings, distance):
    project = calibrated(filmed_by(following(RUN, 25, bearings, distance), RUN))
    assert project.calibration.path_known and not project.calibration.open_doubts
    assert aligned_error(points_of(project), RUN) < 12


def test_orthographic_cameras_give_the_path_as_in_the_thesis():
    project = calibrated(filmed_by(following(RUN, 25, distance=500), RUN), model="orthographic")
    assert aligned_error(points_of(project), RUN) < 10


@pytest.mark.parametrize("project", [BLIND, ROLLING], ids=["level", "rolling"])
def test_the_labels_alone_give_the_pose_and_the_path_is_said_to_be_unknown(project, tmp_path):
    project = solved(found_once(project, moving=True))
    assert aligned_error(centred(project.motion.points[0]), centred(RUN)) < 10
    assert np.abs(project.motion.points[0].mean(axis=1)[:, :2]).max() < 0.5
    assert "path" in [each.topic for each in concerns(project, survey(project))]
    export(project, ExportOptions(tmp_path / "p.csv"), Progress())
    assert {row["path"] for row in read_rows(tmp_path / "p.csv")} == {"unknown"}


def test_motion_is_noticed_in_the_labels_and_not_imagined():
    assert set(calibrated(BLIND).calibration.motions) == {"labels"}
    assert set(calibrated(BLIND, still=True).calibration.motions) == {"still"}
    still = filmed_by(list(map(CameraPath.of, cameras_round(RUN))), RUN, backgrounds=False)
    assert set(calibrated(still).calibration.motions) == {"still"}


def test_the_batch_beats_factorizing_each_frame():
    errors = [
        aligned_error(centred(points_of(found_once(BLIND, **options), "triangulate")), centred(RUN))
        for options in ({"moving": True}, {"model": "per-frame"})
    ]
    assert errors[0] < 0.9 * errors[1] < 30


@pytest.mark.parametrize("states", [("still", "moving", None), ("still", None, None)])
def test_cameras_of_all_kinds_mix(states):
    paths = [CameraPath.of(cameras_round(RUN, distance=45, scale=100)[0]), *PATHS[1:]]
    project = filmed_by(paths, RUN, backgrounds=False)
    backgrounds = {0: Background("still")} | ({1: MEASURED.backgrounds[1]} if states[1] else {})
    project = calibrated(replace(project, backgrounds=backgrounds), moving=True)
    assert project.calibration.path_known == bool(states[1])
    shown = (lambda points: points) if states[1] else centred
    assert aligned_error(shown(points_of(project)), shown(RUN)) < 15


def with_a_loss(background, first, last):
    sweep, slips = background.sweep.copy(), background.slips.copy()
    sweep[last:] -= sweep[last] - sweep[first - 1]
    sweep[first:last], slips[first : last + 1] = sweep[first - 1], np.inf
    return replace(background, sweep=sweep, slips=slips)


def test_the_other_cameras_carry_one_through_a_lost_background():
    lost = {
        n: with_a_loss(each, 10 + 15 * n, 16 + 15 * n) for n, each in MEASURED.backgrounds.items()
    }
    project = calibrated(replace(MEASURED, backgrounds=lost))
    assert project.calibration.path_known and not project.calibration.advice
    assert aligned_error(points_of(project), RUN) < 30


def test_a_background_lost_by_all_is_said_and_landmarks_mend_it():
    lost = {n: with_a_loss(each, 25, 30) for n, each in MEASURED.backgrounds.items()}
    project = replace(MEASURED, backgrounds=lost)
    assert "guess just before frame 25" in calibrated(project).calibration.advice[0]
    for name, place in (("a", [-1, -1, 0]), ("b", [1, 1.5, 0])):
        for camera, path in enumerate(PATHS):
            for frame in (24, 30):
                pixel = path.at(frame).project(RUN[27, 0] * [1, 1, 0] + place)
                project = click_landmark(name, camera, frame, pixel).applied(project)
    project = calibrated(project)
    assert not project.calibration.advice and aligned_error(points_of(project), RUN) < 25


def test_a_long_take_is_followed_through_the_frames_outside_the_sample(monkeypatch):
    monkeypatch.setattr("poseapp.calibration.from_labels.MOST_POINTS", 200)
    monkeypatch.setattr("poseapp.calibration.course.WINDOW", 30)
    assert aligned_error(centred(points_of(calibrated(BLIND, moving=True))), centred(RUN)) < 13
    assert aligned_error(points_of(calibrated(MEASURED)), RUN) < 13


def test_key_frames_give_cameras_for_the_frames_between():
    project, pixels = MEASURED, seen_by(PATHS, RUN, 1.0)
    pixels[:, np.arange(60) % 12 != 0] = np.nan
    for number, own in enumerate(pixels):
        project = with_labels(project, number, own)
    project = calibrated(project)
    whole = replace(MEASURED, calibration=project.calibration)
    assert aligned_error(points_of(whole, "triangulate"), RUN) < 25


def test_two_subjects_share_the_cameras():
    other = motion(60)[::-1] + np.array([0, 1, 0])
    project = replace(MEASURED, subjects=(Subject("a"), Subject("b")))
    for number, own in enumerate(seen_by(PATHS, other, 1.0, seed=3)):
        project = with_labels(project, number, own, subject=1)
    points = solved(calibrated(project)).motion.points
    assert aligned_error(points.reshape(-1, 14, 3), np.concatenate([RUN, other])) < 20


def test_guides_and_reprojections_follow_each_frames_cameras():
    project, truth = calibrated(MEASURED), seen_by(PATHS, RUN)
    for frame in (2, 30, 57):
        live = live_frame(project, frame, survey(project))
        assert np.linalg.norm(live.poses[0].reprojected - truth[:, frame], axis=-1).mean() < 2
        (line,) = live.guides(0, 6, camera=1, held=0)
        along, to_label = line[-1] - line[0], truth[1, frame, 6] - line[0]
        assert abs(along[0] * to_label[1] - along[1] * to_label[0]) / np.linalg.norm(along) < 4


def test_smoothing_refines_the_cameras_with_the_body_and_can_be_repeated():
    project = found_once(BLIND, moving=True)
    shakes = np.sin(np.arange(60)[:, None] / 4 + [0, 2, 4, 1]) * [0.8, 0.8, 0.004, 0.004]
    paths = tuple(
        nudged(path, np.roll(shakes, 7 * n, axis=0)) for n, path in project.calibrated.items()
    )
    project = replace(project, calibration=replace(project.calibration, paths=paths))
    once, truth = solved(project), seen_by(PATHS, RUN)
    held = solved(replace(project, calibration=replace(project.calibration, motions=())))

    def miss(each):
        seen = np.array([path.project(each.motion.points[0]) for path in each.calibrated.values()])
        return np.linalg.norm(seen - truth, axis=-1).mean()

    assert miss(once) < 0.85 * miss(held)
    assert once.body_motion is not None and not once.motion_stale
    np.testing.assert_allclose(solved(once).motion.points, once.motion.points, atol=1e-9)


def test_everything_about_moving_cameras_survives_the_file(tmp_path):
    project = solved(calibrated(click_landmark("post", 1, 3, (5, 6)).applied(MEASURED)))
    create_project_file(tmp_path / "t.pose", project)
    with Store(tmp_path / "t.pose") as store:
        again = store.project
    assert not again.calibration_stale and not again.motion_stale and again.body_motion
    assert (
        again.landmarks == project.landmarks
        and again.calibration.held_out == project.calibration.held_out
    )
    np.testing.assert_array_equal(again.calibration.warps, project.calibration.warps)
    np.testing.assert_array_equal(again.backgrounds[2].sweep, project.backgrounds[2].sweep)
    np.testing.assert_allclose(solved(again).motion.points, project.motion.points, atol=1e-9)
