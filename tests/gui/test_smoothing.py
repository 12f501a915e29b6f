import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from poseapp.gui.dialogs.body_dialog import BodyDialog
from poseapp.gui.dialogs.findings_list import FindingsList
from poseapp.gui.dialogs.options_form import OptionsForm
from tests.gui.driver import SHIFT, picture_of
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by

TRUTH = motion(50)
CAMERAS = cameras_round(TRUTH)
WRIST = 11


def labels():
    pixels = seen_by(CAMERAS, TRUTH, 1.5)
    pixels[:, 30:36] = np.nan
    return pixels


def smooth(user):
    user.press("Ctrl+Return")
    user.settle()


def test_smoothing_fills_a_gap_shows_its_uncertainty_and_undoes(user):
    user.open(project_of(CAMERAS, labels()))
    user.session.go_to(33)
    smooth(user)
    view = user.space.view3d
    assert np.linalg.norm(view.scene.joints[0] - TRUTH[33], axis=1).mean() < 0.08
    assert np.isfinite(user.session.pose.offered).all()
    with_rings = picture_of(view)
    user.press("U")
    user.settle()
    assert (picture_of(view) != with_rings).any(axis=2).sum() > 300
    user.press("Home", "G")
    user.settle()
    assert len(view.scene.outlines) == len(SKELETON.bones)
    user.press("Ctrl+Z")
    assert user.session.project.motion is None


@pytest.mark.parametrize("calibrated", [True, False])
def test_moving_a_label_refits_its_neighbourhood_and_so_does_undo(user, calibrated):
    user.open(project_of(CAMERAS, labels(), calibrated=calibrated))
    smooth(user)
    before = user.session.project.motion.points[0]
    start = user.on(0, user.saved()[WRIST])
    user.drag(start, start + QPoint(0, 5))
    user.settle()
    after = user.session.project.motion.points[0]
    assert not user.session.project.motion_stale and (after[20:] == before[20:]).all()
    assert np.linalg.norm(after[0, WRIST] - before[0, WRIST]) > 0.002
    user.press("Ctrl+Z")
    user.settle()
    assert np.abs(user.session.project.motion.points[0] - before).max() < 0.005
    assert not user.session.project.motion_stale


def test_the_plots_show_the_active_joint_and_a_click_goes_to_the_frame(user):
    user.open(project_of(CAMERAS, labels()))
    smooth(user)
    plots = user.space.plots
    assert user.window.minimumSizeHint().height() <= 700, "too tall for a laptop's screen"
    assert [curve.name for curve in plots.curves] == ["right_hip – right_knee – right_ankle"]
    for tab, check in (
        (1, lambda: len(plots.curves) == 3 and 1 < np.nanmedian(plots.curves[0].after) < 2.5),
        (2, lambda: np.ptp(plots.curves[0].after) < 1e-6 < np.nanstd(plots.curves[0].before)),
        (3, lambda: 30 <= plots.curves[0].after.argmax() < 36),
    ):
        user.click(user.at(plots.tabs, plots.tabs.tabRect(tab).center().toTuple()))
        user.settle()
        assert check()
    user.click(user.at(plots.graph.plot, (plots.graph.x_of(17), 40)))
    assert user.session.frame == 17
    assert plots.graph.x_of(17) == pytest.approx(user.space.timeline.x_of(17), abs=1)


def test_a_range_dragged_on_the_timeline_is_all_that_is_solved(user):
    user.open(project_of(CAMERAS, labels()))
    timeline = user.space.timeline
    user.drag(*(user.at(timeline.plot, (timeline.x_of(f), 9)) for f in (20, 8)), modifier=SHIFT)
    smooth(user)
    solved = np.isfinite(user.session.project.motion.points[0]).all(axis=(1, 2))
    assert np.flatnonzero(solved).tolist() == list(range(8, 21)) and user.session.frame == 0
    user.press("Esc")
    user.window.action["solve_with"].trigger()
    form = user.dialog(OptionsForm)
    form.fields["method"].setCurrentIndex(2)
    user.confirm(form)
    user.settle()
    assert user.session.project.motion.method == "interpolate"
    assert np.isfinite(user.session.project.motion.points).all()


def test_a_doubted_label_is_listed_and_leaves_the_list_once_mended(user):
    pixels = labels()
    pixels[1, 12] = pixels[1, 12, SKELETON.mirrored]
    user.open(project_of(CAMERAS, pixels))
    smooth(user)
    assert "doubted some labels" in user.notices()
    (button,) = [b for b in user.space.notices.findChildren(QPushButton) if b.text() == "Review"]
    for _ in range(2):
        button.click()
        assert user.space.review.isVisible()
    user.window.action["findings"].trigger()
    found = user.dialog(FindingsList)
    assert found.list.item(0).text().startswith("cam2, frame 12: left and right are swapped")
    where = found.list.visualItemRect(found.list.item(0)).center()
    QTest.mouseClick(found.list.viewport(), Qt.MouseButton.LeftButton, pos=where)
    assert (user.session.frame, user.session.camera) == (12, 1)
    user.window.action["swap_pose"].trigger()
    user.settle()
    assert not any("swapped" in found.list.item(row).text() for row in range(found.list.count()))


def test_typing_a_bone_length_locks_it(user):
    user.open(project_of(CAMERAS, labels()))
    user.window.action["body"].trigger()
    dialog = user.dialog(BodyDialog)
    QTest.keyClicks(dialog.rows["left_knee", "left_ankle"][0], "0,44")
    user.confirm(dialog)
    user.settle()
    smooth(user)
    points = user.session.live.best(0)
    assert np.linalg.norm(points[4] - points[5]) == pytest.approx(0.44)


def test_with_one_camera_the_3d_follows_each_click_and_a_key_flips_a_limb(user):
    user.open(project_of(CAMERAS[1:2], frames=3))
    for pixel in CAMERAS[1].project(TRUTH[0]):
        user.click(user.on(0, pixel))
    user.settle()
    before = user.space.view3d.scene.joints[0]
    assert np.isfinite(before).all()
    user.press("X")
    user.settle()
    assert np.linalg.norm(user.space.view3d.scene.joints[0, 0] - before[0]) > 0.1
