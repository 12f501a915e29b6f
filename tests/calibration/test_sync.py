from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.calibration.timing.lags import search_offsets
from poseapp.geometry.camera import CameraPath
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.cameras.sync import SyncOptions, sync
from poseapp.operations.cameras.takes import take_of
from poseapp.project.model import Calibration, Project, View
from poseapp.project.surroundings import Background
from tests.takes import (
    SKELETON,
    aligned_error,
    calibrated,
    cameras_round,
    filmed_by,
    following,
    motion,
    project_of,
    seen_by,
    solved,
    sweep_of,
    with_labels,
)

START, SECONDS = 0.4, 2.1
TRUTH = motion(round(25 * SECONDS), START)
CAMERAS = cameras_round(TRUTH, distance=10)


def recorded(offsets, rates=(25, 25, 25), gross=0.0):
    views = [
        View(f"cam{n + 1}", CAMERAS[n].size, np.arange(round(r * SECONDS)) / r)
        for n, r in enumerate(rates)
    ]
    project, random = Project.empty(SKELETON, tuple(views)), np.random.default_rng(0)
    for number, (view, offset, rate) in enumerate(zip(views, offsets, rates, strict=True)):
        pixels = seen_by([CAMERAS[number]], motion(view.frames, START + offset, rate), 1.0, number)[
            0
        ]
        pixels[random.random(pixels.shape[:2]) < gross] += 50
        project = with_labels(project, number, pixels)
    return project


def frames_off(project, offsets):
    return 25 * np.abs(np.subtract([view.offset for view in project.views], offsets)).max()


@pytest.mark.parametrize(
    ("offsets", "rates"),
    [((0, 0.21, -0.335), (25, 25, 25)), ((0, -0.107, 0.05), (25, 60, 30)), ((0, 0.02), (25, 25))],
)
def test_offsets_are_found_to_a_fraction_of_a_frame(offsets, rates):
    project = calibrated(recorded(offsets, rates, gross=0.02), sync=True)
    assert frames_off(project, offsets) < 0.08 and not project.calibration_stale
    assert aligned_error(solved(project).motion.points[0, 9 : len(TRUTH) - 9], TRUTH[9:-9]) < 10


def test_the_timing_alone_is_found_under_an_imported_calibration():
    offsets = (0, 0.172, -0.09)
    project = replace(
        recorded(offsets), calibration=Calibration(tuple(map(CameraPath.of, CAMERAS)))
    )
    timed = sync(project, SyncOptions(), Progress()).applied(project)
    assert frames_off(timed, offsets) < 0.05 and timed.calibration is project.calibration


@pytest.mark.parametrize("backgrounds", [True, False])
def test_moving_cameras_are_brought_into_step(backgrounds):
    fine, shifts = motion(290, fps=100), (40, 53, 22)
    paths = following(fine, 100)
    project = project_of(CAMERAS, frames=55, calibrated=False)
    for number, shift in enumerate(shifts):
        own = shift + 4 * np.arange(55)
        path = paths[number].during(own)
        project = with_labels(project, number, seen_by([path], fine[own], 1.0, number)[0])
        if backgrounds:
            measured = Background("moving", sweep_of(path), np.full(55, 0.05))
            project = replace(project, backgrounds={**project.backgrounds, number: measured})
    project = calibrated(project, sync=True, moving=True)
    assert frames_off(project, (0, 0.13, -0.18)) < 0.12


@pytest.mark.parametrize("offset", [0.03, 0.3])
def test_a_camera_out_of_step_is_named_and_not_taken_for_a_moving_one(offset):
    calibration = calibrated(recorded((0, 0, offset))).calibration
    assert calibration.late == (2,)
    assert set(calibration.motions) == {"still"}


def test_key_frames_alone_do_not_pretend_to_tell_the_timing():
    pixels = seen_by(CAMERAS, TRUTH, 1.0)
    pixels[:, np.arange(len(TRUTH)) % 10 != 0] = np.nan
    project = project_of(CAMERAS, pixels, calibrated=False)
    edit = sync(project, SyncOptions(), Progress())
    assert "Nothing tells when cam2, cam3 started" in edit.warnings[0]
    assert edit.applied(project).views is project.views


def test_without_labels_or_sound_there_is_a_clear_error():
    with pytest.raises(PoseappError, match="no sound in common"):
        sync(project_of(CAMERAS, calibrated=False), SyncOptions(), Progress())


@pytest.mark.parametrize("imported", [True, False])
def test_a_subject_that_stands_still_leaves_the_timing_alone(imported):
    pixels = seen_by(CAMERAS, TRUTH[[10] * 40], 1.5)
    project = project_of(CAMERAS, pixels, calibrated=imported)
    edit = calibrate(project, CalibrateOptions(sync=True, refine=imported), Progress())
    assert "Nothing tells when cam2, cam3 started" in edit.warnings[0]
    assert frames_off(edit.applied(project), (0, 0, 0)) == 0


@pytest.mark.parametrize("start", [0.0, 1.0])
def test_cameras_that_move_unannounced_are_not_shifted(start):
    run = motion(40)
    project = filmed_by(following(run, 25), run, backgrounds=False)
    if start:
        other = seen_by(following(run, 25), motion(40, start) + np.array([0, 1.5, 0]), 1.0)
        project = project_of(CAMERAS, other, calibrated=False)
    offsets = search_offsets(take_of(project), {}, Progress()).offsets
    assert offsets == pytest.approx({0: 0, 1: 0, 2: 0})


def test_the_others_are_tied_to_each_other_if_the_first_camera_has_no_labels():
    project = project_of(CAMERAS, frames=52, calibrated=False)
    for camera, offset in ((1, 0.0), (2, 0.3)):
        pixels = seen_by([CAMERAS[camera]], motion(52, START + offset), 1.0, camera)[0]
        project = with_labels(project, camera, pixels)
    edit = sync(project, SyncOptions(), Progress())
    assert frames_off(edit.applied(project), (0, 0, 0.3)) < 0.1
    assert "Nothing tells when cam2 started" in edit.warnings[0]


def test_recalibrating_a_camera_that_is_only_late_says_so():
    calibration = Calibration(tuple(map(CameraPath.of, CAMERAS)))
    project = replace(recorded((0, 0, 0.21)), calibration=calibration)
    edit = calibrate(project, CalibrateOptions(camera="cam3"), Progress())
    assert "cam3 run out of step" in edit.warnings[0]


def test_a_camera_far_out_of_step_is_named_though_all_are_known_to_stand_still():
    assert calibrated(recorded((0, 0, 0.4)), still=True).calibration.late == (2,)
