from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body import measures
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.live import live_frame
from poseapp.operations.motion.body import BodyOptions, change_body
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.project.finding import find_recordings
from poseapp.operations.survey import survey
from poseapp.operations.upkeep import as_shown, follow_labels
from poseapp.project import label_edits
from poseapp.project.label_edits import Spot
from poseapp.project.model import Subject, View
from tests.takes import (
    SKELETON,
    cameras_round,
    motion,
    project_of,
    read_points,
    read_rows,
    seen_by,
    with_labels,
)

TRUTH = motion()
CAMERAS = cameras_round(TRUTH, (-100, 25, -40, 140))
PIXELS = seen_by(CAMERAS, TRUTH, 1.0)
PROJECT = project_of(CAMERAS, PIXELS)
CLICK = label_edits.place(Spot(0, 1, 4), 6, PIXELS[1, 4, 6] + 40)


def solved(project):
    return solve(project, SolveOptions("triangulate"), Progress()).apply(project)


def test_the_live_pose_is_the_solved_one_and_only_the_wrong_label_stands_out():
    project = CLICK.apply(PROJECT)
    pose = live_frame(project, 4, survey(project)).poses[0]
    np.testing.assert_allclose(pose.points, solved(project).motion.points[0, 4], atol=1e-9)
    assert np.argwhere(pose.suspect).tolist() == [[1, 6]]
    assert pose.errors[1, 6] == pytest.approx(40 * np.sqrt(2), abs=4)


def test_a_result_is_stale_after_a_click_even_one_made_while_solving():
    edit = solve(PROJECT, SolveOptions("triangulate"), Progress())
    assert not edit.apply(PROJECT).motion_stale
    clicked = CLICK.apply(PROJECT)
    assert edit.apply(clicked).motion_stale and edit.apply(clicked).labels is clicked.labels
    assert not as_shown(edit.apply(clicked), Progress()).motion_stale


@pytest.mark.parametrize(
    ("operation", "options"), [(solve, SolveOptions), (calibrate, CalibrateOptions)]
)
def test_operations_can_be_cancelled(operation, options):
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled):
        operation(PROJECT, options(), progress)


def test_background_cameras_give_way_to_an_import_made_meanwhile():
    uncalibrated = replace(PROJECT, calibration=None)
    edit = follow_labels(uncalibrated, Progress())
    assert len(edit.apply(uncalibrated).calibrated) == 4
    assert edit.apply(PROJECT) is PROJECT


def test_a_chosen_mirror_image_and_model_last_through_more_labels():
    project = calibrate(PROJECT, CalibrateOptions("orthographic"), Progress()).apply(PROJECT)
    project = calibrate(project, CalibrateOptions("orthographic", mirror="flip"), Progress()).apply(
        project
    )
    project = as_shown(CLICK.apply(project), Progress())
    assert measures.handedness(SKELETON, project.motion.points[0]) < 0
    assert project.calibration.asked == "orthographic"
    project = calibrate(project, CalibrateOptions(mirror="body"), Progress()).apply(project)
    assert measures.handedness(SKELETON, solved(project).motion.points[0]) > 0


def test_a_camera_of_another_rate_and_offset_is_exported_in_its_own_frames(tmp_path):
    own = motion(55, start=0.013, fps=50)
    views = (PROJECT.views[0], View("fast", CAMERAS[1].size, np.arange(55) / 50, offset=0.013))
    project = replace(project_of(CAMERAS[:2]), views=views)
    project = with_labels(project, 0, CAMERAS[0].project(TRUTH))
    project = solved(with_labels(project, 1, CAMERAS[1].project(own)))
    assert np.nanmax(np.linalg.norm(project.motion.points[0] - TRUTH, axis=-1)[1:27]) < 0.012
    export(project, ExportOptions(tmp_path / "r.csv", "reprojected"), Progress())
    rows = [
        r for r in read_rows(tmp_path / "r.csv") if (r["camera"], r["joint"]) == ("fast", "neck")
    ]
    found = np.array([[row["x"], row["y"]] for row in rows if 2 <= int(row["frame"]) < 50], float)
    np.testing.assert_allclose(found, CAMERAS[1].project(own)[2:50, 12], atol=1)


def test_exports_leave_out_unknown_points_and_keep_names_as_text(tmp_path):
    pixels = seen_by(CAMERAS[:2], TRUTH)
    pixels[0, 3, 5] = np.nan
    project = solved(replace(project_of(CAMERAS[:2], pixels), subjects=(Subject('=1+1,"é"'),)))
    export(project, ExportOptions(tmp_path / "p.csv"), Progress())
    expected = TRUTH.copy()
    expected[3, 5] = np.nan
    np.testing.assert_allclose(read_points(tmp_path / "p.csv", 30), expected, atol=1e-5)
    first = read_rows(tmp_path / "p.csv")[0]
    assert list(first)[:7] == ["frame", "subject", "joint", "x", "y", "z", "radius95"]
    assert first["subject"] == '\'=1+1,"é"'


def test_an_accepted_reprojection_is_exported_as_a_label_with_its_source(tmp_path):
    edit = label_edits.accept_reprojections({Spot(0, 2, 7): PIXELS[2, 7]})
    export(edit.apply(project_of(CAMERAS)), ExportOptions(tmp_path / "l.csv", "labels"), Progress())
    rows = read_rows(tmp_path / "l.csv")
    assert {(r["frame"], r["camera"], r["source"]) for r in rows} == {("7", "cam3", "reprojected")}


def test_a_failed_export_leaves_the_earlier_file(tmp_path):
    (tmp_path / "p.csv").write_text("earlier")
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        export(solved(PROJECT), ExportOptions(tmp_path / "p.csv"), progress)
    with pytest.raises(PoseappError, match="solve first"):
        export(PROJECT, ExportOptions(tmp_path / "p.csv"), Progress())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_dropped_folders_become_cameras_with_names_of_their_own(tmp_path):
    for name in (
        "cam10/video.avi",
        "cam2/video.avi",
        "stills/a.PNG",
        "stills/b.png",
        "notes/a.txt",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = find_recordings([tmp_path, tmp_path / "stills" / "b.png"])
    assert [each.name for each in found] == ["cam2", "cam10", "stills"]
    assert find_recordings([tmp_path], found) == []


def test_a_subject_is_renamed_but_not_to_anothers_name():
    project = replace(project_of(cameras_round(motion(1))), subjects=(Subject("a"), Subject("b")))
    renamed = change_body(project, BodyOptions("b", rename="Bo"), Progress()).applied(project)
    assert [each.name for each in renamed.subjects] == ["a", "Bo"]
    with pytest.raises(PoseappError, match="already"):
        change_body(project, BodyOptions("b", rename="A"), Progress())
