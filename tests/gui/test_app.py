"""The program as it really starts: in a process of its own, with its own hooks and event loop."""

import os
import subprocess
import sys

from poseapp.project.store import create_project_file
from tests.takes import cameras_round, motion, project_of

SCRIPT = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QDialog
from poseapp.__main__ import main
from poseapp.gui.main_window import MainWindow

def steps(window):
    heavy = {"scipy", "av", "numba", "pyqtgraph", "vispy", "poseapp.operations"}
    print("before:", sorted(heavy & set(sys.modules)), QApplication.desktopFileName())
    QApplication.sendEvent(QApplication.instance(), QFileOpenEvent(sys.argv[1]))
    while not window.space:
        yield
    print("opened:", window.windowTitle().split()[0])
    window.space.view3d._paint_words = lambda *_: 1 / 0
    while not (dialogs := window.findChildren(QDialog)):
        yield
    print("dialog:", *(each.windowTitle() for each in dialogs))
    dialogs[0].accept()
    window.close()

def show(window):
    timer, going = QTimer(window, interval=10), steps(window)
    next(going)
    timer.timeout.connect(lambda: next(going, None))
    timer.start()
    window.showNormal()

MainWindow.show = show
sys.exit(main([]))
"""


def test_it_starts_light_takes_a_file_meanwhile_survives_an_error_and_ends(qapp, tmp_path):
    create_project_file(tmp_path / "take.pose", project_of(cameras_round(motion())))
    homes = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(tmp_path))
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, tmp_path / "take.pose"],
        env=os.environ | homes,
        capture_output=True,
        text=True,
        timeout=300,
    )
    expected = ["before: [] poseapp", "opened: take", "dialog: Unexpected error"]
    assert (done.returncode, done.stdout.splitlines()) == (0, expected), done.stderr
    if sys.platform == "linux":
        assert "ZeroDivisionError" in (tmp_path / "poseapp" / "poseapp.log").read_text()
