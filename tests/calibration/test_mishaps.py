from dataclasses import replace

import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.project.model import Calibration
from tests.takes import SKELETON, calibrated, cameras_round, motion, project_of, seen_by

RUN = motion(20, fps=12)
CAMERAS = cameras_round(RUN)
PIXELS = seen_by(CAMERAS, RUN, 1.0)
IMPORTED = project_of(CAMERAS, PIXELS)
UNCALIBRATED = replace(IMPORTED, calibration=None)


def warnings_of(project, **options):
    return " ".join(calibrate(project, CalibrateOptions(**options), Progress()).warnings)


def test_a_third_camera_is_brought_into_a_calibration_of_two():
    two = replace(IMPORTED, calibration=Calibration(IMPORTED.calibration.paths[:2]))
    seen = calibrated(two, camera="cam3").path(2).project(RUN)
    assert abs(seen - CAMERAS[2].project(RUN)).mean() < 1


def test_a_view_that_is_swapped_throughout_is_named_and_bends_no_calibration():
    pixels = PIXELS.copy()
    pixels[1] = pixels[1][:, SKELETON.mirrored]
    project = project_of(CAMERAS, pixels)
    assert "swapped throughout cam2," in calibrated(project).calibration.doubts[0]
    with pytest.raises(PoseappError, match="swapped throughout cam2,"):
        calibrated(project, refine=True)
    two = calibrated(project_of(CAMERAS[:2], pixels[:2]))
    assert "cam1 or cam2" in two.calibration.doubts[0]


def test_a_height_given_with_refine_is_used_or_said_not_to_be():
    project = calibrated(calibrated(UNCALIBRATED), refine=True, height=1.6)
    assert project.subjects[0].height == 1.6 and project.calibration.scale == "height"
    assert "height was not used" in warnings_of(IMPORTED, refine=True, height=1.6)


def test_a_known_lens_for_another_picture_size_is_named():
    lens = cameras_round(RUN, size=(1920, 1080), scale=180)[1]
    advice = calibrated(replace(UNCALIBRATED, lenses={1: lens})).calibration.advice
    assert "cam2: the known lens is for 1920x1080" in advice[0]


def test_an_imported_camera_that_the_labels_cannot_replace_is_not_lost_in_silence():
    assert "calibration of cam3" in warnings_of(project_of(CAMERAS, PIXELS[:2]))
