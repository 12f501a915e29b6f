"""Importing the bulk of the program while the start screen is already in use.

Whatever needs more than the start screen must wait for `Loader.then`: two threads that import
at once can each meet a module that the other has only half run.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress

from PySide6.QtCore import QObject, QTimer, Signal

from poseapp.base.progress import Progress
from poseapp.gui.jobs import Jobs


def _import_engine(progress: Progress) -> None:
    """The layers without Qt, on a worker. What is missing here is only imported a step later."""
    import poseapp.project.store

    progress.report(0.3)
    import poseapp.formats.registry

    progress.report(0.6)
    import poseapp.operations.exchange.importing
    import poseapp.operations.proposing.propose
    import poseapp.operations.tracking.track
    import poseapp.operations.upkeep  # noqa: F401


def _import_views() -> Iterator[None]:
    """On the GUI thread, as PySide builds a class when it is first named; in steps, for events."""
    import pyqtgraph  # noqa: F401

    yield
    import poseapp.gui.panes.grid

    yield
    import poseapp.gui.exchange

    yield
    import poseapp.gui.opening

    yield
    from poseapp.gui.view3d.view import NO_OPENGL, import_opengl

    with suppress(*NO_OPENGL):  # The 3D view says so, and does without.
        import_opengl()

    yield
    import poseapp.gui.editor  # noqa: F401


class Loader(QObject):
    waiting = Signal(str)  # For the status bar.

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self.ready = self._begun = "poseapp.gui.editor" in sys.modules
        self._wish: Callable[[], object] | None = None
        self._steps: Iterator[None] | None = None
        self._timer = QTimer(self, singleShot=True, interval=1)
        self._timer.timeout.connect(self._step)

    def start(self) -> None:
        """After the present event, so that a paint that calls it is not slowed."""
        if not self._begun:
            self._begun = True
            self._timer.start()

    def then(self, wish: Callable[[], object]) -> None:
        """Do it now, or as soon as all is loaded. It replaces a wish that still waits."""
        if self.ready:
            wish()
        else:
            self._wish = wish
            self.waiting.emit("Starting…")
            self.start()

    def stop(self) -> None:
        self._timer.stop()

    def _step(self) -> None:
        if self._steps is None:
            self._steps = _import_views()
            self._jobs.start("", _import_engine, lambda _: self._timer.start(), self._give_up)
            return
        try:
            next(self._steps)
        except StopIteration:
            self._finish()
        except Exception:
            self._give_up()
            raise
        else:
            self._timer.start()

    def _finish(self) -> None:
        # Imported modules never die, and the cycle collector would stall the window to walk them.
        gc.freeze()
        self.ready, wish, self._wish = True, self._wish, None
        if wish is not None:
            self.waiting.emit("")
            wish()

    def _give_up(self, _: Exception | None = None) -> None:
        """From now on a wish imports what it needs, and meets the error rather than waits."""
        self.ready, self._wish = True, None
        self.waiting.emit("")
