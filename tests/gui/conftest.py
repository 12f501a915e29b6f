import gc
import os
import sys
import threading

import pytest
from PySide6.QtCore import QEvent, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication
from shiboken6 import isValid

import poseapp.gui.editor  # noqa: F401 (or the first window would load it beside the test)
from poseapp.gui.main_window import MainWindow
from tests.gui.driver import Driver

if sys.platform == "linux":
    # The window must open on Xvfb, which has OpenGL, whatever desktop the tests are started from.
    os.environ.update(QT_QPA_PLATFORM="xcb", QT_SCALE_FACTOR="1", QT_QPA_PLATFORMTHEME="")


@pytest.fixture(scope="session")
def qapp_args():
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    return ["poseapp"]


def alive():
    """The threads, the widgets without a parent, and the running timers made since `gc.freeze`."""
    timers = [each for each in gc.get_objects() if type(each) is QTimer and isValid(each)]
    return {
        *(each for each in threading.enumerate() if not each.name.startswith("Dummy")),
        *(each for each in QApplication.topLevelWidgets() if not each.inherits("QTipLabel")),
        *(each for each in timers if each.isActive()),
    }


@pytest.fixture
def user(qtbot, tmp_path):
    """Someone at a new window. Afterwards, no thread, widget or running timer may be left."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "ini"))
    gc.disable()
    gc.freeze()  # The collector then looks only at what this test makes, which is much quicker.
    before = alive()
    window = MainWindow()
    window.showNormal()
    window.resize(1400, 900)
    driver = Driver(window, qtbot, tmp_path)
    driver.activate()
    yield driver
    window.close()
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    left = alive() - before
    gc.unfreeze()
    gc.enable()
    assert not left
