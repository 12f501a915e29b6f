"""Worker threads. A job is a plain function of a Progress; its result arrives on the GUI thread."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, Signal, Slot

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress

T = TypeVar("T")
Work = Callable[[Progress], T]
REPORT_SECONDS = 0.05


@dataclass(eq=False)
class Job:
    """title: shown with its progress; empty for background work that the user did not ask for.

    thread: None while it waits for other jobs.
    """

    title: str
    done: Callable[[Any], None]
    failed: Callable[[Exception], None] | None
    unwanted: Callable[[Any], None] | None
    progress: Progress = field(default_factory=Progress)
    thread: threading.Thread | None = None
    fraction: float = 0.0
    text: str = ""


class Jobs(QObject):
    changed = Signal()
    refused = Signal(str)
    _reported = Signal()
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: list[Job] = []
        self._waiting: dict[Job, tuple[set[Job], Callable[[], Work[Any]]]] = {}
        self._reported.connect(self.changed, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._finish, Qt.ConnectionType.QueuedConnection)

    @property
    def shown(self) -> list[Job]:
        """Those that wait come last."""
        every = *self._running, *self._waiting
        return [job for job in every if job.title and not job.progress.cancelled]

    @property
    def idle(self) -> bool:
        return not self._running

    def start(
        self,
        title: str,
        work: Work[T],
        done: Callable[[T], None],
        failed: Callable[[Exception], None] | None = None,
        unwanted: Callable[[T], None] | None = None,
    ) -> Job:
        """A cancelled job calls neither `done` nor `failed`, which comes before the error shows.

        unwanted: is given the result of a job that was cancelled too late, to release it.
        """
        return self._launch(Job(title, done, failed, unwanted), work)

    def start_after(
        self,
        earlier: Sequence[Job],
        title: str,
        prepare: Callable[[], Work[T]],
        done: Callable[[T], None],
    ) -> Job:
        """Once the earlier jobs have delivered. If one of them does not, this is cancelled.

        prepare: is called on the GUI thread, to take what the job needs as it is by then.
        """
        if not earlier:
            return self.start(title, prepare(), done)
        job = Job(title, done, None, None)
        self._waiting[job] = set(earlier), prepare
        self.changed.emit()
        return job

    def _launch(self, job: Job, work: Work[Any]) -> Job:
        last = 0.0

        def listen(fraction: float, text: str) -> None:
            nonlocal last
            job.fraction, job.text = fraction, text
            if job.title and time.monotonic() - last > REPORT_SECONDS:
                last = time.monotonic()
                self._reported.emit()

        def run() -> None:
            try:
                self._ended.emit(job, [work(job.progress)], None)
            except BaseException as error:  # Whatever it is, the job must be seen to end.
                self._ended.emit(job, [None], error)

        job.progress = Progress(listen)
        job.thread = threading.Thread(target=run, name=f"job {job.title}")
        job.thread.start()
        self._running.append(job)
        self.changed.emit()
        return job

    def cancel_shown(self) -> None:
        for job in self.shown:
            job.progress.cancel()
        self.changed.emit()

    def cancel_all(self) -> None:
        for job in (*self._running, *self._waiting):
            job.progress.cancel()
        self.changed.emit()

    def shut_down(self) -> None:
        """Cancel everything, wait for the threads, and see each job out."""
        while self._running:
            self.cancel_all()
            for job in self._running:
                if job.thread is not None:
                    job.thread.join()
            QCoreApplication.sendPostedEvents(self, QEvent.Type.MetaCall)

    @Slot(object, object, object)
    def _finish(self, job: Job, result: list[Any], error: BaseException | None) -> None:
        if job.thread is not None:
            job.thread.join()
        self._running.remove(job)
        self.changed.emit()
        delivered = False
        try:
            self._deliver(job, result, error)
            delivered = error is None and not job.progress.cancelled
        finally:
            self._release(job, delivered)

    def _release(self, ended: Job, delivered: bool) -> None:
        """Start or give up the jobs that waited for it."""
        for job, (earlier, prepare) in list(self._waiting.items()):
            if job not in self._waiting or ended not in earlier:
                continue
            earlier.remove(ended)
            if not delivered or job.progress.cancelled:
                del self._waiting[job]
                job.progress.cancel()
                self._release(job, False)
                self.changed.emit()
            elif not earlier:
                del self._waiting[job]
                self._launch(job, prepare())

    def _deliver(self, job: Job, result: list[Any], error: BaseException | None) -> None:
        if job.progress.cancelled or isinstance(error, Cancelled):
            if error is None and job.unwanted is not None:
                job.unwanted(result[0])
            return
        if error is None:
            job.done(result[0])
            return
        if job.failed is not None and isinstance(error, Exception):
            job.failed(error)
        if isinstance(error, MemoryError):
            self.refused.emit("There is not enough memory. Close other programs, or take a range.")
        elif isinstance(error, PoseappError):
            self.refused.emit(str(error))
        else:
            raise error
