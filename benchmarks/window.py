"""The window with four 1080p views.

    xvfb-run -a -s "-screen 0 1920x1080x24" python -m benchmarks.window

It uses the real recordings of `data/lab` where they are present, and generated ones otherwise.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks import scenes
from benchmarks.driving import TimedWindow, longest_stall, pause, show_window, step, until
from benchmarks.measuring import DATA, seconds, show, watching_the_host
from poseapp.base.progress import Progress
from poseapp.media.writing import write_video
from poseapp.operations.project.new import view_of
from poseapp.project.store import create_project_file

FRAMES, ROUNDS = 100, 5


def videos_in(folder: Path) -> list[Path]:
    if real := sorted(DATA.glob("data/lab/videos/*.mp4")):
        return real
    texture = np.random.default_rng(0).integers(60, 200, (270, 600, 3), dtype=np.uint8)
    texture = texture.repeat(4, axis=0).repeat(4, axis=1)
    paths = [folder / f"cam{number}.mp4" for number in range(4)]
    for path in paths:
        write_video(path, (texture[:, 3 * k : 3 * k + 1920].copy() for k in range(FRAMES)), 60)
    return paths


def make_project(path: Path, videos: list[Path]) -> None:
    views = tuple(view_of(video.stem, video, 60, Progress()) for video in videos)
    cameras = [scenes.ring(4, view.size)[number] for number, view in enumerate(views)]
    points = scenes.long_motion(FRAMES)
    pixels = scenes.labels(cameras, points - points.mean(axis=0)[2] * [1, 1, 0])
    create_project_file(path, replace(scenes.project(cameras, pixels), views=views))


def bare_decode(videos: list[Path], threads: str) -> float:
    """Seconds for a frame of each video, with no conversion and nothing drawn."""
    containers = [av.open(str(video)) for video in videos]
    for container in containers:
        container.streams.video[0].thread_type = threads
    streams = [container.decode(video=0) for container in containers]
    spent = seconds(lambda: sum(1 for _ in zip(*streams, strict=False)))
    for container in containers:
        container.close()
    return spent / FRAMES


def step_forward(window: TimedWindow) -> float:
    """Seconds a frame, each asked for as soon as the last is painted, from an empty cache."""
    window.space.session.go_to(0)
    for camera in range(4):
        window.space.grid.reopen(camera)
    until(lambda: window.space.idle)
    window.space.grid.frame_subject()
    return seconds(lambda: [step(window, Qt.Key.Key_Right) for _ in range(FRAMES - 1)]) / (
        FRAMES - 1
    )


def at_key_rate(window: TimedWindow, work: Callable[[int], None], count: int, rate: float) -> float:
    """The 95th percentile in seconds from an event being due to the panes' being painted.

    Events are due at a steady rate, so the time that one waits behind a redraw of the 3D view or
    any other work counts too.
    """
    window.space.grid.panes[-1].canvas.installEventFilter(window)
    start, delays = time.perf_counter(), []
    for number in range(count):
        due = max(start + number / rate, time.perf_counter())
        pause(due - time.perf_counter())
        due = min(due, time.perf_counter())
        work(number)
        assert window.painted > due, "the panes were not redrawn"
        delays.append(window.painted - due)
    return float(np.percentile(delays, 95))


def drag(window: TimedWindow) -> float:
    session, canvas = window.space.session, window.space.grid.panes[0].canvas
    joint = int(np.flatnonzero(session.pose.evidence.all(axis=0))[0])
    x, y = canvas.viewport.to_pane(session.pose.pixels[0, joint])
    start, handle = canvas.mapTo(window, QPoint(round(x), round(y))), window.windowHandle()
    points = set()

    def move(number: int) -> None:
        turn = number / 5
        QTest.mouseMove(handle, start + QPoint(round(30 * np.cos(turn)), round(30 * np.sin(turn))))
        QApplication.sendPostedEvents()
        points.add(tuple(session.pose.points[session.joint]))

    QTest.mousePress(handle, Qt.MouseButton.LeftButton, pos=start)
    delay = at_key_rate(window, move, 600, 60)
    QTest.mouseRelease(handle, Qt.MouseButton.LeftButton, pos=start)
    assert len(points) > 100, "the drag did not move the 3D point"
    return delay


def step_back(window: TimedWindow) -> float:
    """From the last frame, at the rate of a held key."""
    for key in [Qt.Key.Key_Left] * 40 + [Qt.Key.Key_Right] * 40:
        step(window, key)
    delays = []
    for _ in range(ROUNDS):
        delays.append(at_key_rate(window, lambda _: step(window, Qt.Key.Key_Left), 40, 30))
        window.space.session.go_to(FRAMES - 1)
        pause(0.3)
    return float(np.median(delays))


def main(folder: Path) -> int:
    # An empty cache makes numba compile, as on a first run.
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    videos = videos_in(folder)
    make_project(folder / "take.pose", videos)
    window = show_window(folder)
    window.open_project(folder / "take.pose")
    until(lambda: window.space and window.space.grid.ready and window.space.view3d.scene)
    print(f"{videos[0].parent.name}/{videos[0].name} and 3 more; 3D by", end=" ")
    print(type(window.space.view3d.renderer).__name__)
    stall = longest_stall(lambda: until(lambda: window.space.idle))
    show("longest stall of the window during the first compile", 1000 * stall, "ms")

    met = [show("drag to redrawn panes and new 3D, 95th percentile", 1000 * drag(window), "ms", 16)]
    until(lambda: window.space.idle)
    rounds = [
        (bare_decode(videos, "SLICE"), bare_decode(videos, "AUTO"), step_forward(window))
        for _ in range(ROUNDS)
    ]
    plain, threaded, ours = np.median(rounds, axis=0)
    show("bare decode of four frames, PyAV's defaults", 1000 * plain, "ms")
    show("bare decode of four frames, on all cores", 1000 * threaded, "ms")
    show("step forward, painted", 1000 * ours, "ms")
    met.append(show("  against the bare decode", ours / plain, "x", 1.25))
    show("  against the bare decode on all cores", ours / threaded, "x")

    name = "step back through cached frames, 95th percentile"
    met.append(show(name, 1000 * step_back(window), "ms", 16))
    window.space.switch("shape_panes", True)
    until(lambda: window.space.idle)
    show("  with the body drawn over the pictures", 1000 * step_back(window), "ms")
    window.close()
    return int(not all(met))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, watching_the_host():
        short = main(Path(scratch))
    sys.exit(short)
