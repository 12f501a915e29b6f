"""The motion library in the window: its dialog, what it filled in, and the guess."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from poseapp.body.measures import body_size
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.library.dialog import LibraryDialog
from poseapp.gui.timeline import FILLED
from poseapp.priors.clips import Clip
from poseapp.project.labels import by_model
from poseapp.project.model import Motion
from poseapp.project.store import Store, create_project_file
from tests.gui.driver import LEFT, NONE, picture_of
from tests.takes import FPS, SKELETON, cameras_round, motion, project_of, seen_by

POINTS = motion(20)
CAMERAS = cameras_round(POINTS)
PIXELS = seen_by(CAMERAS, POINTS)
RUN = Clip("run", tuple(SKELETON.names), motion(60, -0.4), FPS)


def with_motion(project, filled=None):
    world = project.calibration.fingerprint
    solved = Motion("spline", POINTS[None], project.inputs, "calibration", world=world)
    return replace(project, motion=replace(solved, filled=filled))


def listed(dialog):
    items = map(dialog.clips.topLevelItem, range(dialog.clips.topLevelItemCount()))
    return {item.text(0): item.text(2) for item in items}


def drop_on(dialog, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(QPointF(100, 100), Qt.DropAction.CopyAction, data, LEFT, NONE)
        QApplication.sendEvent(dialog.windowHandle(), event)


def test_clips_are_added_played_removed_and_brought_back(user):
    user.open(project_of(CAMERAS, PIXELS[:, :2]))
    user.press("O", "Ctrl+Shift+L")
    dialog, edited = user.dialog(LibraryDialog), user.session.project.labels
    user.press_in(dialog, "Alt+S")
    user.until(lambda: dialog.preview.frame > 0)
    starters = listed(dialog)
    assert set(starters.values()) == {"synthetic"}
    assert abs(body_size(SKELETON, dialog.preview.points) - 1.75) < 0.1
    red, _, blue = np.moveaxis(picture_of(dialog.preview), -1, 0)
    assert (red > blue + 80).sum() > 300 and (blue > red + 80).sum() > 300
    bearing, handle = dialog.preview.orbit.bearing, dialog.windowHandle()
    middle = dialog.preview.geometry().center()
    QTest.mousePress(handle, LEFT, NONE, middle)
    QTest.mouseMove(handle, middle + QPoint(50, 0))
    QTest.mouseRelease(handle, LEFT, NONE, middle + QPoint(50, 0))
    assert dialog.preview.orbit.bearing < bearing

    create_project_file(user.folder / "mine.pose", with_motion(project_of(CAMERAS, PIXELS)))
    drop_on(dialog, user.folder / "mine.pose")
    user.until(lambda: "mine" in dialog.preview.caption)
    (own,) = listed(dialog).keys() - starters
    assert listed(dialog)[own] == "recorded"
    user.press_in(dialog, "Delete")
    user.until(lambda: listed(dialog) == starters)
    user.press_in(dialog, *["Ctrl+Z"] * 5)
    assert listed(dialog) == {} and user.session.project.labels.revision == edited.revision
    user.press_in(dialog, "Ctrl+Y", "Esc")
    with Store(user.path) as store:
        assert [clip.name for clip in store.project.library] == list(starters)


def test_a_file_that_is_no_motion_is_refused_by_name(user):
    user.open(project_of(CAMERAS))
    (user.folder / "broken.bvh").write_text("HIERARCHY\nROOT")
    user.press("Ctrl+Shift+L")
    dialog = user.dialog(LibraryDialog)
    user.press_in(dialog, "Alt+A")
    user.choose_file(user.folder / "broken.bvh")
    assert "broken.bvh" in user.read_message()
    assert listed(dialog) == {} and user.session.history.next_undo is None


def test_what_the_library_filled_in_is_marked_until_it_is_left_out(user):
    filled = np.zeros((1, *POINTS.shape[:2]), bool)
    filled[0, 8:12, 0] = True
    user.open(with_motion(replace(project_of(CAMERAS, PIXELS), library=(RUN,)), filled))
    timeline, space = user.space.timeline, user.space

    def marked():
        inked = (picture_of(timeline.plot) == FILLED[:3]).all(axis=-1).any(axis=0)
        return [frame for frame in range(20) if inked[round(timeline.x_of(frame))]]

    def inspected():
        return any("library" in value for _, value, _ in space.inspector.readout.rows)

    assert marked() == [8, 9, 10, 11] and "library" in space.transport.legend.text()
    assert not inspected()
    user.press("Shift+Right")
    assert inspected()
    user.press("Tab")
    assert not inspected()

    user.window.action["solve_with"].trigger()
    form = user.dialog(OptionsForm)
    form.fields["method"].setCurrentIndex(form.fields["method"].findData("triangulate"))
    QTest.keyClick(form.fields["no_library"], Qt.Key.Key_Space)
    assert form.asked.read()["no_library"]
    user.confirm(form)
    user.until(lambda: user.session.project.motion.method == "triangulate")
    user.settle()
    assert marked() == [] and "library" not in space.transport.legend.text()


def test_one_key_goes_on_and_proposes_the_librarys_guess(user):
    pixels = PIXELS.copy()
    pixels[:, 10:] = np.nan
    user.open(replace(project_of(CAMERAS, pixels), library=(RUN,)))
    user.press("Shift+Right", "Left", "Shift+N")
    user.settle()
    assert user.session.frame == 10 and by_model(user.session.pose.records).all()
    guessed, repeated = (
        np.linalg.norm(each - PIXELS[0, 10], axis=1).mean()
        for each in (user.saved(frame=10), PIXELS[0, 9])
    )
    assert guessed < repeated / 3
    user.press("Home", "Ctrl+Z")
    assert user.session.frame == 10 and np.isnan(user.saved(frame=10)).all()


def test_without_a_library_the_guess_says_where_to_get_one(user):
    user.open(project_of(CAMERAS, PIXELS[:, :3]))
    with user.qtbot.waitSignal(user.session.said) as said:
        user.press("Shift+N")
    assert "Motion library" in said.args[0] and user.session.frame == 0
