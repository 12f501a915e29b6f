from dataclasses import replace

import cv2
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.cameras import anipose
from poseapp.geometry.worlds import UP_AXES
from poseapp.operations.concerns import concerns
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.survey import survey
from poseapp.project import label_edits
from poseapp.project.label_edits import Spot
from poseapp.project.labels import Layer, pixels_of
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by, write_deeplabcut

TRUTH = motion()
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH)
EMPTY = project_of(CAMERAS, calibrated=False)
LABELLED = project_of(CAMERAS, PIXELS, calibrated=False)


def importing(project, *files, **options):
    return import_files(project, ImportOptions(files, **options), Progress())


def labels_of(project, camera=0, subject=0):
    return pixels_of(project.labels.top(subject, camera, np.arange(30)))


def calibration_file(folder, cameras=CAMERAS, names=("cam1", "cam2", "cam3")):
    anipose.write(folder / "calibration.toml", dict(zip(names, cameras, strict=False)), {})
    return folder / "calibration.toml"


def warnings_of(project):
    return " ".join(each.text for each in concerns(project, survey(project)))


def test_joints_are_matched_by_name_and_strangers_are_named(tmp_path):
    names = [name.title().replace("_", " ") for name in SKELETON.names[:0:-1]] + ["tail"]
    edit = importing(
        EMPTY, write_deeplabcut(tmp_path / "cam1.csv", PIXELS[0, :, ::-1], names=names)
    )
    np.testing.assert_allclose(labels_of(edit.apply(EMPTY))[:, 1:], PIXELS[0, :, 1:], atol=1e-3)
    assert "left out tail" in edit.warnings[0]


@pytest.mark.parametrize(
    ("scored", "source", "layer"),
    [(0, None, "USER"), (1, None, "DETECTION"), (0, "model", "DETECTION"), (1, "hand", "USER")],
)
def test_confidences_make_detections_unless_the_source_is_stated(tmp_path, scored, source, layer):
    path = write_deeplabcut(
        tmp_path / "cam1.csv", PIXELS[0], np.full((30, 14), 0.9) if scored else None
    )
    project = importing(EMPTY, path, source=source).apply(EMPTY)
    assert [track.layer for track in project.labels.tracks] == [Layer[layer]]


@pytest.mark.parametrize("name", ["cam2.csv", "take1-Cam_02DLC_resnet50.csv", "cam2/Collected.csv"])
def test_the_camera_is_told_by_the_files_name(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    project = importing(EMPTY, write_deeplabcut(tmp_path / name, PIXELS[1])).apply(EMPTY)
    assert [track.camera for track in project.labels.tracks] == [1]


@pytest.mark.parametrize("name", ["cam23.csv", "cam1-cam2.csv", "labels.csv"])
def test_a_name_that_does_not_tell_the_camera_is_not_guessed_at(tmp_path, name):
    with pytest.raises(PoseappError, match="give --camera"):
        importing(EMPTY, write_deeplabcut(tmp_path / name, PIXELS[1]))


def test_frames_past_the_end_are_refused_with_their_line(tmp_path):
    path = write_deeplabcut(tmp_path / "cam1.csv", PIXELS[0, :2], index=[0, 90])
    with pytest.raises(PoseappError, match=r"cam1\.csv, line 5: frame 90 is past the end"):
        importing(EMPTY, path)


def test_images_are_matched_to_a_folder_by_name(tmp_path):
    for name in ("img1.png", "img2.png", "img10.png"):
        cv2.imwrite(str(tmp_path / name), np.zeros((4, 4), np.uint8))
    project = replace(EMPTY, views=(replace(EMPTY.views[0], media=tmp_path),))
    path = write_deeplabcut(tmp_path / "a.csv", PIXELS[0, :1], index=["labeled-data/x/img10.png"])
    assert importing(project, path).apply(project).labels.labelled_frames(0, 0).tolist() == [2]


def test_individuals_become_subjects(tmp_path):
    rows = ["scorer,s,s,s,s", "individuals,Ann,Ann,Bo,Bo", "bodyparts,head,head,head,head"]
    (tmp_path / "cam1.csv").write_text("\n".join([*rows, "coords,x,y,x,y", "0,1,2,3,4", ""]))
    project = importing(EMPTY, tmp_path / "cam1.csv").apply(EMPTY)
    assert [subject.name for subject in project.subjects] == ["Ann", "Bo"]
    assert labels_of(project, subject=1)[0, 13].tolist() == [3, 4]
    only = importing(EMPTY, tmp_path / "cam1.csv", subject="bo").apply(EMPTY)
    assert len(only.subjects) == 1 and labels_of(only)[0, 13].tolist() == [3, 4]


def test_clicks_survive_an_import_and_newer_ones_even_an_overwriting_one(tmp_path):
    path = write_deeplabcut(tmp_path / "cam1.csv", PIXELS[0])
    older, newer = (label_edits.place(Spot(0, 0, 0), j, np.array([7, 7])) for j in (0, 1))
    project = older.apply(EMPTY)
    for overwrite, expected in ((False, [0, 1]), (True, [1])):
        edit = importing(project, path, overwrite=overwrite)
        result = labels_of(edit.apply(newer.apply(project)))
        assert np.flatnonzero(result[0, :, 0] == 7).tolist() == expected
        assert bool(edit.warnings) != overwrite


def test_cameras_are_matched_by_name_before_order(tmp_path):
    path = calibration_file(tmp_path, CAMERAS[::-1], ["Cam_03", "cam_02", "cam_01"])
    edit = importing(EMPTY, path)
    np.testing.assert_allclose(edit.apply(EMPTY).path(0).first.centre, CAMERAS[0].centre)
    assert not edit.warnings
    assert "a as cam1" in importing(EMPTY, calibration_file(tmp_path, names="abc")).warnings[0]
    with pytest.raises(PoseappError, match="same names"):
        importing(EMPTY, calibration_file(tmp_path, names="ab"))


def test_a_calibration_of_another_size_is_warned_of_with_both_sizes(tmp_path):
    path = calibration_file(tmp_path, [replace(CAMERAS[0], size=(1288, 720)), *CAMERAS[1:]])
    warnings = warnings_of(importing(EMPTY, path).apply(EMPTY))
    assert "cam1: the calibration is for 1288x720, but the video is 1280x720" in warnings


@pytest.mark.parametrize("up", ["y", "-z", "-x"])
def test_a_foreign_world_is_kept_and_warned_of_until_it_is_stated(tmp_path, up):
    foreign = np.transpose(UP_AXES[up]).astype(float)
    assert np.linalg.det(foreign) == pytest.approx(1)
    path = calibration_file(tmp_path, [camera.in_world(foreign, 1000) for camera in CAMERAS])

    def solved(**options):
        project = importing(LABELLED, path, **options).apply(LABELLED)
        return solve(project, SolveOptions("triangulate"), Progress()).apply(project)

    np.testing.assert_allclose(solved().motion.points[0], 1000 * TRUTH @ foreign.T, atol=0.01)
    assert "m tall" in warnings_of(solved()) and f"along {up.upper()}" in warnings_of(solved())
    stated = solved(units="mm", up=up)
    np.testing.assert_allclose(stated.motion.points[0], TRUTH, atol=1e-5)
    assert warnings_of(stated) == ""
