from pathlib import Path

import numpy as np
from PySide6.QtCore import QByteArray
from PySide6.QtWidgets import QApplication, QLabel, QToolButton

from poseapp.gui.settings import settings
from tests.gui.driver import another_window, picture_of
from tests.takes import cameras_round, motion, project_of

PROJECT = project_of(cameras_round(motion()))


def test_the_next_run_has_the_layout_but_no_passing_mode(user):
    user.open(PROJECT)
    user.press("Ctrl+L", "P", "Shift+O", "K")
    user.settle()
    user.space.splitter.moveSplitter(400, 3)
    user.space.side.moveSplitter(150, 1)
    sizes = user.space.splitter.sizes() + user.space.side.sizes()
    user.press("W", "T", "Shift+W", "Shift+E", "Ctrl+W")
    with another_window(user) as later:
        space = later.space
        assert space.review.isVisible() and space.plots.isVisible() and space.grid.isVisible()
        assert space.grid.showing.onion and not (space.view3d.flesh or space.view3d.through)
        assert space.session.boxes is None and space.nudging.reach == "joint"
        np.testing.assert_allclose(space.splitter.sizes() + space.side.sizes(), sizes, atol=2)


def test_a_damaged_settings_file_gives_the_usual_window_and_is_written_again(user):
    user.open(PROJECT)
    user.press("Ctrl+W")
    settings().setValue("layout/columns", QByteArray(b"\0\0\0\xff\0\0\0\1rubbish"))
    settings().sync()
    with Path(settings().fileName()).open("ab") as file:
        file.write(b'[General]\ntheme=a, b\nswitches="{\\"errors\\": 0}"\n\xff\0\n[broken\n')
    with another_window(user) as later:
        assert later.space.grid.showing.errors and later.space.grid.width() > 600
        assert later.window.action["theme_system"].isChecked()
        later.window.action["theme_light"].trigger()
        settings().sync()
        assert b"theme=light" in Path(settings().fileName()).read_bytes()
        later.window.action["theme_system"].trigger()


def test_the_theme_changes_at_once_and_is_remembered(user):
    user.open(PROJECT)
    user.press("P", "Ctrl+K")
    space, action = user.space, user.window.action
    buttons = action["export"], space.grid.panes[0].findChild(QToolButton)
    for name, dark in (("light", False), ("dark", True)):
        action[f"theme_{name}"].trigger()
        user.qtbot.wait(20)
        for widget in (space.timeline, space.plots.graph, space.notices, space.cameras):
            assert (np.median(picture_of(widget)) < 128) == dark
        for label in (space.cameras.finding.intro, *space.notices.findChildren(QLabel)):
            assert (label.palette().windowText().color().lightness() > 128) == dark
        for button in buttons:
            image = button.icon().pixmap(20, 20).toImage()
            inks = [image.pixelColor(x, y) for x in range(20) for y in range(20)]
            assert (max(inks, key=lambda ink: ink.alpha()).lightness() > 128) == dark
    user.press("Ctrl+W")
    with another_window(user) as later:
        assert later.window.action["theme_dark"].isChecked()
        assert later.window.palette().window().color().lightness() < 128
        later.window.action["theme_system"].trigger()
        assert QApplication.palette().window().color().lightness() > 128
