"""Whole sessions, from the first screen to an export."""

import numpy as np
from PySide6.QtWidgets import QPlainTextEdit, QPushButton

from poseapp.body import measures
from poseapp.formats.cameras import anipose
from poseapp.gui.dialogs.new_project import NewProjectDialog
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.operations.project.subjects import SubjectOptions, set_subject
from tests.gui.driver import filmed
from tests.takes import (
    SKELETON,
    aligned_error,
    cameras_round,
    motion,
    project_of,
    read_points,
    seen_by,
    write_deeplabcut,
)

TRUTH = motion(4, start=1.0, fps=4)
CAMERAS = cameras_round(TRUTH, scale=170)
PIXELS = seen_by(CAMERAS, TRUTH)


def click_pose(user, camera, frame=0, notches=0):
    """Zoom in on each joint with the wheel, click it, and zoom out again."""
    for joint, pixel in enumerate(PIXELS[camera, frame]):
        assert user.session.joint == joint
        about = user.on(camera, pixel)
        user.wheel(about, notches)
        user.click(user.on(camera, pixel))
        zoom = user.canvas(camera).viewport.zoom
        assert np.abs(user.saved(camera, frame)[joint] - pixel).max() <= 0.501 / zoom
        user.wheel(about, -notches)
    return zoom


def start_from_videos(user):
    videos = [view.media for view in filmed(project_of(CAMERAS, frames=4), user.folder).views]
    user.drop(*videos)
    user.confirm(user.dialog(NewProjectDialog))
    user.settle()
    user.activate()


def export(user, path):
    user.press("Ctrl+E")
    user.confirm(user.dialog(OptionsForm))
    user.choose_file(path)
    user.until(path.exists)


def test_a_pose_clicked_at_several_zooms_is_true_and_survives_undo_reopening_and_export(user):
    start_from_videos(user)
    anipose.write(user.folder / "c.toml", {f"cam{n + 1}": c for n, c in enumerate(CAMERAS)}, {})
    user.drop(user.folder / "c.toml")
    user.confirm(user.dialog(OptionsForm))
    user.settle()

    zooms = [click_pose(user, camera, notches=n) for camera, n in enumerate((3, 8, 14))]
    assert zooms[0] < 1 < zooms[1] < 5 < zooms[2]
    points = user.session.pose.points
    assert np.linalg.norm(points - TRUTH[0], axis=1).max() < 0.005

    user.press(*["Ctrl+Z"] * 15)
    assert np.isnan(user.saved(2)).all()
    assert np.isnan(user.session.pose.points[:, 0]).tolist() == [False] * 13 + [True]
    user.press(*["Ctrl+Y"] * 15)
    np.testing.assert_allclose(user.session.pose.points, points, atol=5e-4)

    user.press("Ctrl+W")
    recent = user.window.centralWidget().recent
    user.until(recent.isVisible)
    user.click(user.at(recent.viewport(), recent.visualItemRect(recent.item(0)).center().toTuple()))
    user.settle()
    export(user, user.folder / "out.csv")
    exported = read_points(user.folder / "out.csv", 4)
    np.testing.assert_allclose(exported[0], user.session.pose.points, atol=1e-6)
    assert np.linalg.norm(exported[0] - TRUTH[0], axis=1).max() < 0.005
    assert np.isnan(exported[1:]).all()


def test_without_a_calibration_3d_appears_by_itself_and_can_be_flipped(user):
    start_from_videos(user)
    assert "Click the joints of one pose in cam1" in user.notices()
    click_pose(user, 0, notches=8)
    user.settle()
    assert "both cam1 and cam2" in user.notices() and user.session.project.calibration is None
    click_pose(user, 1, notches=8)
    click_pose(user, 2, notches=8)
    user.settle()
    assert aligned_error(user.session.pose.points, TRUTH[0]) < 25
    assert "scale is assumed" in user.notices()
    assert user.window.action["undo"].text() == "Undo: Place joint"

    def handedness():
        user.settle()
        return measures.handedness(SKELETON, user.session.pose.points[None])

    user.window.action["flip"].trigger()
    assert handedness() < 0
    user.press("Ctrl+Z")
    assert handedness() > 0

    user.push(user.space.notices.findChildren(QPushButton)[-1])
    form = user.dialog(OptionsForm)
    form.fields["height"].setText("tall")
    user.confirm(form)
    assert "expected metres" in form.problem.text()
    form.fields["height"].setText("1,5")
    user.confirm(form)
    user.settle()
    assert abs(measures.standing_height(SKELETON, user.session.pose.points[None]) - 1.5) < 0.01
    assert "scale is assumed" not in user.notices()


def test_import_calibrate_solve_and_report_work_from_the_menus(user):
    user.open(project_of(CAMERAS, frames=4, calibrated=False))
    user.drop(*(write_deeplabcut(user.folder / f"cam{n + 1}.csv", p) for n, p in enumerate(PIXELS)))
    user.confirm(user.dialog(OptionsForm))
    user.settle()
    user.press("Ctrl+K")
    user.push(user.space.cameras.finding.find_cameras)
    user.settle()
    user.window.action["solve"].trigger()
    user.settle()
    assert aligned_error(user.session.project.motion.points[0], TRUTH) < 10
    assert user.window.status.state.text().endswith("Solved")
    user.session.apply(set_subject(0, SubjectOptions("tall", 2.0)))
    user.settle()
    assert "stale" in user.window.status.state.text()
    user.press("Ctrl+R")
    assert "cam2    1280x720" in user.dialog().findChild(QPlainTextEdit).toPlainText()


def test_a_failed_new_project_keeps_its_entries(user):
    (user.folder / "<b>broken.mp4").write_bytes(b"no video")
    user.drop(user.folder / "<b>broken.mp4")
    user.confirm(user.dialog(NewProjectDialog))
    assert "<b>broken.mp4" in user.read_message()
    assert user.dialog(NewProjectDialog).cameras.topLevelItemCount() == 1
    assert user.space is None and not user.path.exists()


def test_the_demo_opens_from_the_first_screen_and_says_that_it_is_synthetic(user, monkeypatch):
    monkeypatch.setattr("poseapp.demo.sample.DEFAULT_FOLDER", user.folder / "demo")
    user.push(user.window.centralWidget().buttons["demo"])
    user.settle()
    assert "synthetic" in user.notices()
    assert aligned_error(user.session.pose.points, motion(1)[0]) < 15
    assert not user.session.pose.suspect.any()
    user.press("N")
    assert user.session.frame == 12 and np.isfinite(user.session.pose.offered[2]).all()
