"""Using the window as a person does: every event enters at the window, as the system's would."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QMessageBox

from poseapp.base.progress import Progress
from poseapp.gui.main_window import MainWindow
from poseapp.media.writing import write_video
from poseapp.operations.project.new import view_of
from poseapp.project.labels import pixels_of
from poseapp.project.store import Store, create_project_file

LEFT, RIGHT, MIDDLE = (getattr(Qt.MouseButton, f"{b}Button") for b in ("Left", "Right", "Middle"))
NONE, SHIFT, ALT = (getattr(Qt.KeyboardModifier, f"{m}Modifier") for m in ("No", "Shift", "Alt"))
PATIENCE_MS = 60_000


def filmed(
    project, folder, draw=lambda camera, frame, size: np.full((*size[::-1], 3), 90, np.uint8)
):
    """The project with a video for each camera."""
    views = []
    for camera, view in enumerate(project.views):
        path = folder / f"{view.name}.mp4"
        write_video(
            path, (draw(camera, k, view.size) for k in range(view.frames)), 1 / view.interval
        )
        views.append(view_of(view.name, path, 25, Progress()))
    return replace(project, views=tuple(views))


def picture_of(widget):
    """RGB (height, width, 3), as painted."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return (
        np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)
    )


@contextmanager
def another_window(user):
    """With the same project open, as in another run of the program."""
    window = MainWindow()
    window.showNormal()
    window.resize(user.window.size())
    try:
        window.open_project(user.path)
        other = Driver(window, user.qtbot, user.folder)
        other.settle()
        yield other
    finally:
        window.close()
        window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


class Driver:
    def __init__(self, window, qtbot, folder):
        self.window, self.qtbot, self.folder = window, qtbot, folder
        self.path = folder / "take.pose"

    @property
    def space(self):
        return self.window.space

    @property
    def session(self):
        return self.space.session

    def canvas(self, camera):
        return self.space.grid.panes[camera].canvas

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def run_loop(self):
        """A turn of a real event loop, which also deletes what waits for that."""
        loop = QEventLoop()
        QTimer.singleShot(10, loop.quit)
        loop.exec()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def activate(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)

    def settle(self):
        self.until(lambda: self.space is not None and self.space.idle)
        self.space.view3d.redraw()
        QApplication.processEvents()

    def open(self, project):
        create_project_file(self.path, project)
        self.window.open_project(self.path)
        self.settle()

    def saved(self, camera=0, frame=0, subject=0):
        """The labels as another program would find them in the file."""
        with Store(self.path) as store:
            return pixels_of(store.project.labels.pose(subject, camera, frame))

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(self.window.windowHandle(), QKeySequence(key))

    def press_in(self, dialog, *keys):
        dialog.activateWindow()
        self.until(dialog.isActiveWindow)
        for key in keys:
            QTest.keySequence(dialog.windowHandle(), QKeySequence(key))

    def at(self, widget, point):
        return widget.mapTo(self.window, QPoint(round(point[0]), round(point[1])))

    def on(self, camera, pixel):
        canvas = self.canvas(camera)
        point = canvas.viewport.to_pane(np.asarray(pixel, float))
        assert canvas.rect().contains(*map(round, point)), "that pixel is out of sight"
        return self.at(canvas, point)

    def hover(self, point):
        QTest.mouseMove(self.window.windowHandle(), point)

    def click(self, point, button=LEFT):
        self.hover(point)
        QTest.mouseClick(self.window.windowHandle(), button, NONE, point)

    def push(self, button):
        self.click(self.at(button, (button.width() / 2, button.height() / 2)))

    def drag(self, start, end, button=LEFT, modifier=NONE, midway=lambda: None):
        handle = self.window.windowHandle()
        self.hover(start)
        QTest.mousePress(handle, button, modifier, start)
        for share in (0.3, 0.6, 1.0):
            QTest.mouseEvent(
                QTest.MouseAction.MouseMove,
                handle,
                Qt.MouseButton.NoButton,
                modifier,
                start + (end - start) * share,
            )
        midway()
        QTest.mouseRelease(handle, button, modifier, end)

    def wheel(self, point, notches):
        where = QPointF(point), QPointF(self.window.mapToGlobal(point))
        turn = QPoint(), QPoint(0, 120 * notches), Qt.MouseButton.NoButton, NONE
        event = QWheelEvent(*where, *turn, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(self.window.windowHandle(), event)

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            event = kind(QPointF(300, 300), Qt.DropAction.CopyAction, data, LEFT, NONE)
            QApplication.sendEvent(self.window, event)

    def dialog(self, kind=QDialog):
        def shown():
            return [each for each in self.window.findChildren(kind) if each.isVisible()]

        self.until(shown)
        return shown()[-1]

    def confirm(self, dialog):
        QTest.keyClick(dialog, Qt.Key.Key_Return)
        self.come_back()

    def come_back(self):
        """To the window, unless another dialog is or gets in the way."""
        if QApplication.activeModalWidget() is None:
            self.window.activateWindow()
            self.until(lambda: self.window.isActiveWindow() or QApplication.activeModalWidget())

    def choose_file(self, path):
        dialog = self.dialog(QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        self.confirm(dialog)

    def read_message(self):
        box = self.dialog(QMessageBox)
        text = box.text()
        self.confirm(box)
        return text

    def answer(self, words):
        """Click that button of the message box."""
        box = self.dialog(QMessageBox)
        (button,) = (each for each in box.buttons() if each.text().replace("&", "") == words)
        QTest.mouseClick(box.windowHandle(), LEFT, NONE, button.mapTo(box, button.rect().center()))
        self.run_loop()
        self.come_back()

    def notices(self):
        return " ".join(notice.text for notice in self.space.notices.shown)
