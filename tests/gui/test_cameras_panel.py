"""Moving cameras and the Cameras panel, in the window."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton

from poseapp.base.progress import Progress
from poseapp.demo.footage import film
from poseapp.geometry.camera import CameraPath
from poseapp.gui.cameras.overlay_dialog import OverlayDialog
from poseapp.gui.dialogs.new_project import NewProjectDialog
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.operations.cameras.placing import located
from poseapp.operations.cameras.sweeps import swept
from poseapp.operations.cameras.timing import shift_camera
from poseapp.project.model import Calibration
from tests.gui.driver import RIGHT, filmed
from tests.takes import aligned_error, cameras_round, motion, project_of, seen_by, with_labels

CTRL = Qt.KeyboardModifier.ControlModifier
RUN = motion(40, start=0.5)
CAMERAS = cameras_round(RUN, (-100, 25, -40, 140))
LABELLED = project_of(CAMERAS, seen_by(CAMERAS, RUN, 0.7))


def page(user, name):
    panel = user.space.cameras
    if not panel.isVisible():
        user.press("Ctrl+K")
    bar, shown = panel.tabs, getattr(panel, name)
    user.until(bar.isVisible)
    user.click(user.at(bar, bar.tabRect(panel.pages.index(shown)).center().toTuple()))
    user.settle()
    return shown


def click_closely(user, camera, pixel):
    about = user.on(camera, pixel)
    user.wheel(about, 6)
    user.click(user.on(camera, pixel))
    user.wheel(about, -6)


def test_clicks_on_panning_zooming_video_give_the_pose_and_the_path(user):
    footage = film(user.folder / "videos", Progress(), 0.3 + np.arange(45) / 25, (640, 360))
    user.drop(*footage.videos)
    user.confirm(user.dialog(NewProjectDialog))
    user.settle()
    user.activate()
    user.press("F")
    paths = [footage.cameras[footage.names.index(n)] for n in user.session.project.camera_names]
    keys = [0, 20, 40]
    for frame in keys:
        for camera, path in enumerate(paths):
            user.until(lambda: user.space.grid.ready)
            for pixel in path.at(frame).project(footage.points[frame]):
                click_closely(user, camera, pixel)
        user.press("Shift+Right", "Shift+Right")
    user.settle()

    assert "Moving cameras" in user.window.status.state.text()
    assert user.session.project.calibration.motions == ("background",) * 3
    poses = []
    for frame in keys:
        user.session.go_to(frame)
        poses.append(user.session.pose.points)
    truth = footage.points[keys]
    assert np.linalg.norm(truth[2, 0] - truth[0, 0]) > 4
    assert aligned_error(np.array(poses), truth) < 20

    # In a frame between those, two views put a joint where the third then sees it.
    user.session.go_to(10)
    for camera in (0, 1):
        user.settle()
        user.session.select(joint=1)
        click_closely(user, camera, paths[camera].at(10).project(footage.points[10, 1]))
    offered = user.session.pose.offered[2, 1]
    assert np.linalg.norm(offered - paths[2].at(10).project(footage.points[10, 1])) < 2.5

    user.push(page(user, "motion").rows[0][1])
    overlay = user.dialog(OverlayDialog)
    user.until(lambda: not overlay.picture.text)
    assert overlay.picture.image.width() > 660
    overlay.show_buttons[1].click()
    assert (user.session.camera, user.session.frame) == (0, 35)
    overlay.close()


def test_a_wrong_camera_is_named_and_recalibrated_in_one_undo_step(user):
    wrong = [CAMERAS[0], CAMERAS[3], *CAMERAS[2:]]
    user.open(replace(LABELLED, calibration=Calibration(tuple(map(CameraPath.of, wrong)))))
    assert "cam2 disagrees" in user.notices()
    assert user.space.notices.widget().findChildren(QPushButton)[0].text() == "Recalibrate cam2"
    page(user, "finding")
    card = user.space.cameras.verdict
    assert card.headline.text() == "Cameras imported: poor"
    assert "--" not in card.next_step.text() + user.notices()
    user.push(card.recalibrate)
    user.settle()
    assert card.headline.text().endswith("good") and "disagrees" not in user.notices()
    assert "before and after" in user.space.cameras.outcome.text()
    user.press("Ctrl+Z")
    user.settle()
    assert "cam2 disagrees" in user.notices() and not user.space.cameras.outcome.text()


def test_the_panel_tells_only_of_its_own_commands_and_that_smoothing_holds_the_cameras(user):
    user.open(replace(LABELLED, calibration=None))
    finding = page(user, "finding")
    assert "follow the labels" in finding.intro.text()
    user.press("Ctrl+Return")
    user.settle()
    assert "hold still" in finding.intro.text() and not user.space.cameras.outcome.text()


def test_degenerate_labels_get_a_message_and_the_calibration_stays(user):
    user.open(project_of(CAMERAS, seen_by(CAMERAS, RUN * [1, 0, 1], 0.7)))
    before = user.session.project.calibration
    user.push(page(user, "finding").find_cameras)
    assert "one plane" in user.read_message()
    assert user.session.project.calibration is before


def on_track(user, frame):
    """On that of the third camera."""
    timeline = user.space.timeline
    y = timeline.box.mapViewToScene(timeline.box.viewRect().center()).y() + 8
    return user.at(timeline.plot, (timeline.x_of(frame), y))


def test_a_track_is_dragged_in_time_and_the_timing_is_found_again(user):
    user.open(LABELLED)
    user.drag(on_track(user, 10), on_track(user, 13), modifier=CTRL)
    assert user.space.timeline.box.viewRange()[0] == pytest.approx([-0.5, 42.5])
    assert [round(25 * view.offset, 6) for view in user.session.project.views] == [0, 0, 3, 0]
    assert user.session.frame == 0 and user.window.action["undo"].text().endswith("in time")
    timing = page(user, "timing")
    assert timing.rows[2][1].value() == 3
    user.push(timing.find_timing)
    user.settle()
    assert abs(timing.rows[2][1].value()) < 0.05
    user.press("Ctrl+Z", "Ctrl+Z")
    assert user.session.project.views[2].offset == 0


def test_a_drag_may_end_the_take_before_the_frames_in_sight(user):
    user.open(shift_camera(2, 2.0).applied(LABELLED))
    box = user.space.timeline.box
    box.setXRange(70, 89, padding=0)
    user.drag(on_track(user, 88), on_track(user, 67), modifier=CTRL)
    assert user.session.project.frames == 69
    assert box.viewRange()[0] == pytest.approx([49.5, 68.5])


@pytest.mark.parametrize("leave", ["Return", "Esc", "timeline", "tab"])
def test_keys_are_shortcuts_again_after_typing(user, leave):
    user.open(LABELLED)
    user.activate()
    user.push(page(user, "timing").rows[1][1])
    user.press("Ctrl+A", "2")
    if leave == "timeline":
        user.click(on_track(user, 0))
    elif leave == "tab":
        page(user, "world")
    else:
        user.press(leave)
    assert user.session.project.views[1].offset == pytest.approx(2 / 25)
    user.press("Right", "Ctrl+Z")
    assert user.session.frame == 1 and user.session.project.views[1].offset == 0


def test_the_wheel_changes_no_field(user):
    user.open(LABELLED)
    user.wheel(user.at(page(user, "finding").motion, (20, 10)), -1)
    user.wheel(user.at(page(user, "timing").rows[1][1], (20, 10)), -1)
    assert user.space.cameras.finding.motion.currentData() == "auto"
    assert user.session.project.views[1].offset == 0


def test_a_double_click_finds_the_cameras_once(user):
    user.open(LABELLED)
    find = page(user, "finding").find_cameras
    user.push(find)
    user.push(find)
    assert len(user.window.jobs.shown) == 1


def test_clicks_place_joints_again_on_a_page_without_landmarks(user):
    user.open(LABELLED)
    user.push(page(user, "landmarks").new)
    page(user, "finding")
    assert user.session.landmark is None


def test_landmarks_are_clicked_in_the_panes_and_set_the_world(user):
    user.open(replace(LABELLED, calibration=None))
    user.press("0")
    places = RUN[20, 0] * [1, 1, 0] + np.array([[0, 0, 0], [1.5, 0, 0], [0, 1.5, 0]])
    for place in places:
        user.push(page(user, "landmarks").new)
        for camera in (0, 1, 2):
            click_closely(user, camera, CAMERAS[camera].project(place))
    user.click(user.on(2, (600, 300)), RIGHT)
    assert [len(each.clicks) for each in user.session.project.landmarks] == [3, 3, 2]
    assert user.session.project.labels.revision == LABELLED.labels.revision
    user.push(user.space.cameras.landmarks.edit)
    form = user.dialog(OptionsForm)
    form.fields["rename"].setText("<b>flag")
    user.confirm(form)
    user.settle()
    user.press("Esc")
    assert user.session.landmark is None

    world = page(user, "world")
    for box, value in [
        *((world.floor, "landmarks"), (world.scale, "distance"), (world.one, "point1")),
        *((world.other, "point2"), (world.origin, "point1"), (world.toward, "point2")),
    ]:
        box.setCurrentIndex(box.findData(value))
    user.settle()
    user.push(world.apply)
    assert "expected metres" in world.options.problem.text()
    world.metres.setText("1,5")
    user.settle()
    user.push(world.apply)
    user.settle()
    assert located(user.session.project)["<b>flag"] == pytest.approx([0, 1.5, 0], abs=0.03)
    assert np.abs(user.session.pose.points - (RUN[0] - places[0])).max() < 0.08
    assert "assumed" not in user.window.status.state.text()


def test_landmarks_give_the_motion_of_a_camera_without_a_background(user):
    project = filmed(project_of(CAMERAS[:2], frames=11, calibrated=False), user.folder)
    user.open(with_labels(project, 0, seen_by(CAMERAS[:1], RUN[:1])[0]))
    assert "too little background" in page(user, "motion").rows[0][0].text()
    user.press("0")
    user.push(user.space.cameras.motion.correct)
    click_closely(user, 0, (700, 300))
    user.press("End")
    user.settle()
    click_closely(user, 0, (500, 300))
    user.settle()
    assert swept(user.session.project, 0).sweep[[5, 10], 0] == pytest.approx([100, 200], abs=2)
    assert user.space.cameras.motion.rows[0][0].text().startswith("cam1 pans by")


def test_a_camera_in_the_middle_is_removed_with_its_labels_and_comes_back(user):
    user.open(replace(LABELLED, calibration=Calibration(tuple(map(CameraPath.of, CAMERAS)))))
    user.press("Ctrl+Return")
    user.settle()
    names, third = user.session.project.camera_names, user.saved(2)
    user.press("Ctrl+K", "Shift+F", "C", "Ctrl+Return")
    user.window.action["remove_camera"].trigger()
    user.answer("Remove")
    user.settle()
    assert user.session.project.camera_names == [names[0], *names[2:]]
    assert len(user.space.grid.panes) == len(names) - 1
    np.testing.assert_array_equal(user.saved(1), third)
    user.press("Ctrl+Z")
    user.settle()
    assert user.session.project.camera_names == names
    np.testing.assert_array_equal(user.saved(2), third)
