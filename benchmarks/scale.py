"""The window on a long take: 8 cameras of 4K, 100,000 frames and 2 subjects, proposed and solved.

    xvfb-run -a -s "-screen 0 1920x1080x24" python -m benchmarks.scale [--folder DIR]

Each part runs in a process of its own, on a fresh copy of the project. The first run makes the
projects, which needs 2 GB of disk; `--folder` keeps them for the next.
"""

import argparse
import multiprocessing
import os
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.driving import TimedWindow, pause, show_window, step, until
from benchmarks.long_take import long_take
from benchmarks.measuring import seconds, show, watching_the_host

LONG, SHORT = 100_000, 1_000
OPENINGS, CLICKS, STEPS = 5, 8, 24
PARTS = ("open", "edit", "scrub", "next")
LEFT = Qt.MouseButton.LeftButton


def apart(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_gigabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


@contextmanager
def copy_of(path: Path) -> Iterator[Path]:
    """It finds the videos where they were."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        yield Path(shutil.copy(path, folder))


@contextmanager
def window_on(path: Path, times: list[float] | None = None) -> Iterator[TimedWindow]:
    """times: gets the seconds until the labels are painted, and until all the pictures are."""
    with copy_of(path) as copy:
        window = show_window(copy.parent)
        pause(0.3)
        start = time.perf_counter()
        window.open_project(copy)
        for condition in (lambda: window.space, lambda: window.space.grid.ready):
            until(condition)
            QApplication.processEvents()
            if times is not None:
                times.append(time.perf_counter() - start)
        try:
            assert all(pane.canvas.editable for pane in window.space.grid.panes), "no pictures"
            yield window
        finally:
            window.close()


def opening(path: Path) -> list[float]:
    times: list[float] = []
    with window_on(path, times):
        return times


def settle(window: TimedWindow) -> None:
    until(lambda: window.space.idle)


def cost(work: Callable[[], object]) -> np.ndarray:
    """Seconds: by the clock, of the GUI thread, and of all threads."""
    clocks = time.perf_counter, time.thread_time, time.process_time
    before = np.array([clock() for clock in clocks])
    work()
    return np.array([clock() for clock in clocks]) - before


def click(window: TimedWindow, number: int) -> None:
    """Move a joint a little, with the mouse, in one of the panes."""
    session, panes = window.space.session, window.space.grid.panes
    canvas, before = panes[number % len(panes)].canvas, session.project.labels
    x, y = canvas.viewport.to_pane(session.pose.pixels[canvas.camera, 3 + number % 3])
    start = canvas.mapTo(window, QPoint(round(x), round(y)))
    QTest.mousePress(window.windowHandle(), LEFT, pos=start)
    QTest.mouseMove(window.windowHandle(), start + QPoint(4, 1))
    QTest.mouseRelease(window.windowHandle(), LEFT, pos=start + QPoint(4, 1))
    QApplication.sendPostedEvents()
    assert session.project.labels is not before, "the click changed nothing"


def editing(path: Path) -> dict[str, float]:
    """Median seconds."""
    with window_on(path) as window:
        session = window.space.session
        session.go_to(session.project.frames // 24 * 12)  # The same place in a group of pictures.
        settle(window)
        window.space.grid.frame_subject()
        clicks = []
        for number in range(CLICKS + 1):
            settle(window)
            at_once = cost(lambda: click(window, number))  # noqa: B023
            clicks.append([at_once, at_once + cost(lambda: settle(window))])
            assert not session.project.motion_stale, "the motion was not refitted"
        (saved, _, _), (settled, afterwards, _) = np.median(clicks[1:], axis=0)
        forward = np.mean([cost(lambda: step(window, Qt.Key.Key_Right)) for _ in range(STEPS)], 0)
        keys = [Qt.Key.Key_Left, Qt.Key.Key_Right] * STEPS
        settle(window)
        cached = np.median([cost(lambda: step(window, key)) for key in keys], axis=0)  # noqa: B023
    return {
        "edit, saved and painted": saved,
        "edit, all the GUI thread's work until the motion has followed": afterwards,
        "edit, until the motion has followed": settled,
        "step forward, decoded and painted": forward[0],
        "step to a cached frame, painted": cached[0],
    }


def scrubbing(path: Path, minutes: float) -> tuple[float, int]:
    """The peak of memory, and the frames that were shown.

    By turns it drags the playhead, steps forward, steps back and moves a joint. The plots are open.
    """
    with window_on(path) as window:
        window.action["plots"].trigger()
        timeline, handle, shown = window.space.timeline, window.windowHandle(), 0
        random, end = np.random.default_rng(0), time.monotonic() + 60 * minutes

        def place() -> QPoint:
            x = timeline.x_of(random.uniform(0.02, 0.98) * window.space.session.project.frames)
            return timeline.plot.mapTo(window, QPoint(round(x), 20))

        while time.monotonic() < end:
            QTest.mousePress(handle, LEFT, pos=place())
            for _ in range(8):
                QTest.mouseMove(handle, at := place())
                pause(0.05)
            QTest.mouseRelease(handle, LEFT, pos=at)
            until(lambda: window.space.grid.ready)
            for key in (keys := [Qt.Key.Key_Right] * 12 + [Qt.Key.Key_Left] * 20):
                step(window, key)
            window.space.grid.frame_subject()
            click(window, shown := shown + len(keys) + 1)
        assert not any(pane.footage.problem for pane in window.space.grid.panes)
    return peak_gigabytes(), shown


def next_steps(path: Path) -> dict[str, tuple[float, float]]:
    """Without the window: the seconds of each, and the peak of memory so far."""
    from poseapp.base.progress import Progress
    from poseapp.operations.exchange.export import ExportOptions, export
    from poseapp.operations.report import report
    from poseapp.operations.reviewing.editing import EditOptions, edit_frames
    from poseapp.project.history import History
    from poseapp.project.store import Store

    with copy_of(path) as copy, Store(copy) as store:
        history = History(store)

        def run(operation: Callable[..., Any], options: object) -> Callable[[], None]:
            return lambda: history.do(operation(store.project, options, Progress()))

        works = {
            "report": lambda: report(store.project, Progress()),
            "export points3d": run(export, ExportOptions(copy.with_suffix(".csv"))),
            "swap left and right in 1,000 frames": run(
                edit_frames, EditOptions("swap-sides", range(1000), "one")
            ),
            "  in the whole take": run(edit_frames, EditOptions("swap-sides", range(LONG), "one")),
            "  undo that": history.undo,
        }
        return {name: (seconds(work), peak_gigabytes()) for name, work in works.items()}


def main(folder: Path, parts: list[str], minutes: float) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["XDG_CACHE_HOME"] = str(folder.resolve() / "cache")
    long, short = (apart(long_take, folder.resolve(), frames) for frames in (LONG, SHORT))
    met = []
    if "open" in parts:
        shutil.rmtree(folder / "cache" / "poseapp" / "indexes", ignore_errors=True)
        show("open with videos that were never indexed", apart(opening, long)[1], "s")
        labels, pictures = np.median([apart(opening, long) for _ in range(OPENINGS)], axis=0)
        met.append(show("open, until the window shows the project", labels, "s", 2))
        met.append(show("  until all eight videos show their pictures", pictures, "s", 2))
    if "edit" in parts:
        small, large = apart(editing, short), apart(editing, long)
        for name, value in large.items():
            show(name, 1000 * value, "ms")
            against = f"  against {1000 * small[name]:.1f} ms with {SHORT:,} frames"
            met.append(show(against, value / small[name], "x", 1.5))
    if "scrub" in parts:
        peak, shown = apart(scrubbing, long, minutes)
        met.append(show(f"peak memory in {minutes:g} minutes, {shown:,} frames", peak, "GB", 2))
    if "next" in parts:
        for name, (spent, peak) in apart(next_steps, long).items():
            show(f"{name} (peak so far {peak:.2f} GB)", spent, "s")
    return int(not all(met))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path, help="keep the projects and videos here")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="run these parts")
    parser.add_argument("--minutes", type=float, default=10, help="of scrubbing")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, watching_the_host():
        short = main(given.folder or Path(scratch), given.only, given.minutes)
    sys.exit(short)
