import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox, QWidget

from poseapp.base.progress import Progress
from poseapp.body.skeleton import Limit
from poseapp.body.skeleton_file import load_skeleton
from poseapp.gui.body_diagram import BodyDiagram
from poseapp.gui.dialogs.messages import present
from poseapp.gui.session import Session
from poseapp.gui.skeleton.editor import SkeletonEditor
from poseapp.operations.project.change_skeleton import SkeletonOptions, change_skeleton
from poseapp.project.labels import pixels_of
from poseapp.project.store import Store, create_project_file
from tests.gui.driver import LEFT, NONE
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by

CAMERAS = cameras_round(motion(2))
PIXELS = seen_by(CAMERAS, motion(2))
PROJECT = project_of(CAMERAS, PIXELS)


class Editing:
    def __init__(self, qtbot):
        self.qtbot, self.parent, self.edits = qtbot, QWidget(), []
        qtbot.addWidget(self.parent)
        self.editor = SkeletonEditor(self.parent, PROJECT, self.edits.append)
        present(self.editor)
        self.focus(self.editor)

    def focus(self, dialog):
        dialog.activateWindow()
        self.qtbot.waitUntil(lambda: QApplication.activeWindow() is dialog)
        return dialog

    def opened(self, kind):
        return self.focus([each for each in self.editor.findChildren(kind) if each.isVisible()][-1])

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(QApplication.activeWindow().windowHandle(), QKeySequence(key))

    def type(self, text):
        QTest.keyClicks(QApplication.focusWidget(), text)

    def click(self, widget, point=None):
        place = widget.mapTo(self.editor, point or widget.rect().center())
        QTest.mouseClick(self.editor.windowHandle(), LEFT, NONE, place)

    def start_from(self, name):
        menu = self.editor.start.menu()
        menu.popup(QPoint(50, 50))
        action = next(each for each in menu.actions() if each.text() == name)
        QTest.mouseClick(menu, LEFT, NONE, menu.actionGeometry(action).center())

    def choose_file(self, path):
        self.opened(QFileDialog).findChild(QLineEdit, "fileNameEdit").setText(str(path))
        self.press("Return")
        self.focus(self.editor)

    def result(self):
        (edit,) = self.edits
        project = edit.applied(PROJECT)
        return project.skeleton, pixels_of(project.labels.pose(0, 0, 0))


@pytest.fixture
def at(qtbot):
    return Editing(qtbot)


def test_joints_are_renamed_moved_added_and_limited_by_keyboard_alone(at):
    assert at.editor.width() <= 1366
    assert at.editor.height() <= 700
    at.press("Alt+N", "Ctrl+A")
    at.type("RAnk")
    at.press("Return", "Alt+J", "Ctrl+Down", "Up", "Alt+T", "Down", "Down")
    at.press("Tab", "Space", "Tab", "Tab")
    at.type("120")
    at.press("Alt+J", "End", "Ins")
    at.type("hat")
    at.press("Alt+B", "Alt+F", "Tab", "Tab")
    at.type("0.11")
    at.press("Tab", "Space", "Ctrl+Return")

    skeleton, pixels = at.result()
    assert skeleton.names == ("right_knee", "RAnk", *SKELETON.names[2:], "hat")
    for knee in (0, 4):
        assert skeleton.joints[knee].type == "hinge"
        assert skeleton.joints[knee].limits == (Limit("bend", 0, 120),)
    assert skeleton.joints[1].mirror == 5
    hat = skeleton.bones[-1]
    assert (hat.start, hat.end, hat.radius, hat.rigid) == (13, 14, 0.11, False)
    np.testing.assert_allclose(pixels[:14], PIXELS[0, 0, [1, 0, *range(2, 14)]], atol=1e-3)
    assert np.isnan(pixels[14]).all()


def test_a_fault_is_shown_and_blocks_until_it_is_undone(at):
    at.press("Alt+N", "Ctrl+A")
    at.type("neck")
    at.press("Ctrl+Return")
    assert at.editor.problem.text() == 'The joint "neck" is given twice.'
    assert not at.edits
    at.click(at.editor.undo)
    assert at.editor.state.draft.skeleton == SKELETON
    assert at.editor.use.isEnabled()


def test_labels_without_a_place_are_deleted_only_after_asking(at):
    at.start_from("coco17")
    assert "12 labels of neck, head" in at.editor.problem.text()
    at.click(at.editor.joints.source)
    QTest.keyClick(at.editor.joints.source.view(), Qt.Key.Key_End)
    QTest.keyClick(at.editor.joints.source.view(), Qt.Key.Key_Return)
    at.click(at.editor.use)
    assert "6 labels of neck." in at.opened(QMessageBox).text()
    at.press("Return")
    assert not at.edits
    at.focus(at.editor)
    at.click(at.editor.use)
    at.opened(QMessageBox)
    at.press("Alt+D")
    at.qtbot.waitUntil(lambda: bool(at.edits))
    skeleton, pixels = at.result()
    assert skeleton == load_skeleton("coco17")
    np.testing.assert_allclose(pixels[0], PIXELS[0, 0, 13], atol=1e-3)


def test_a_joint_clicked_in_the_preview_is_placed_with_its_twin_and_saved(at, tmp_path):
    preview = at.editor.preview
    at.click(preview, QPoint(*preview.places()[0][0, 11].round().astype(int).tolist()))
    at.click(at.editor.joints.rest[0])
    at.press("Ctrl+A")
    at.type("0.6")
    at.click(at.editor.save)
    at.choose_file(tmp_path / "mine.toml")
    saved = load_skeleton(str(tmp_path / "mine.toml"))
    assert saved.rest_pose[[6, 11], 0].tolist() == [-0.6, 0.6]

    (tmp_path / "bad.toml").write_text("joints = []")
    at.start_from("File…")
    at.choose_file(tmp_path / "bad.toml")
    assert "bad.toml" in at.editor.problem.text()
    assert at.editor.state.draft.skeleton == saved


def test_escape_asks_before_changes_are_lost(at):
    at.press("Del", "Esc")
    assert "Discard" in at.opened(QMessageBox).text()
    with at.qtbot.waitSignal(at.editor.rejected):
        at.press("Alt+D")
    assert not at.edits


def test_the_body_diagram_follows_the_skeleton_and_keeps_the_face_clickable(qtbot, tmp_path):
    create_project_file(tmp_path / "t.pose", PROJECT)
    with Store(tmp_path / "t.pose") as store:
        session = Session(store)
        diagram = BodyDiagram(session)
        qtbot.addWidget(diagram)
        session.apply(change_skeleton(PROJECT, SkeletonOptions("halpe26"), Progress()))
        assert len(diagram.places()) == 26
        for joint, (x, y) in enumerate(diagram.places().tolist()):
            QTest.mouseClick(diagram, LEFT, NONE, QPoint(round(x) + 2, round(y) - 1))
            assert session.joint == joint
