import gc
import os
import sys
import threading

import pytest
from PySide6.QtCore import QEvent, QSettings, Qt
from PySide6.QtWidgets import QApplication, QMainWindow

from poseapp.gui.main_window import MainWindow
from tests.gui.driver import Driver

if sys.platform == "linux":
    # The window must open on Xvfb, which has OpenGL, whatever desktop the tests are started from.
    os.environ.update(QT_QPA_PLATFORM="xcb", QT_SCALE_FACTOR="1", QT_QPA_PLATFORMTHEME="")


@pytest.fixture(scope="session")
def qapp_args():
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    return ["poseapp"]


@pytest.fixture
def user(qtbot, tmp_path):
    """Someone at a new window. Afterwards, no thread or window may be left."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "ini"))
    threads = set(threading.enumerate())
    gc.disable()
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
    gc.enable()
    assert {t for t in threading.enumerate() if not t.name.startswith("Dummy")} <= threads
    assert not [w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow)]
