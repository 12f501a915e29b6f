"""From starting the process to the first paint, against a bare window of the same libraries.

    xvfb-run -a -s "-screen 0 1920x1080x24" python -m benchmarks.startup [ROUNDS]

Every run is a fresh process, and the kinds take turns. The first round only warms the caches.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import scenes
from benchmarks.measuring import show, watching_the_host
from poseapp.project.store import create_project_file

ROUNDS, FRAMES = 7, 100
SIDE = Path(__file__).with_name("startup_side.py")


def make_project(path: Path) -> None:
    cameras = scenes.ring(4, (1920, 1080))
    points = scenes.long_motion(FRAMES)
    create_project_file(path, scenes.project(cameras, scenes.labels(cameras, points)))


def run(folder: Path, *arguments: str) -> dict[str, float]:
    """The seconds from the start to each moment that the process reports, and its other figures."""
    own = {name: str(folder) for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME")}
    command = [sys.executable, str(SIDE), str(time.time()), *arguments]
    done = subprocess.run(command, env=os.environ | own, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def main(folder: Path, count: int) -> int:
    make_project(folder / "take.pose")
    kinds = [("bare",), ("poseapp",), ("poseapp", str(folder / "take.pose"))]
    rounds = [[run(folder, *kind) for kind in kinds] for _ in range(1 + count)][1:]
    bare, start, project = (
        {name: float(np.median([each[name] for each in runs])) for name in runs[0]}
        for runs in zip(*rounds, strict=True)
    )
    show("bare PySide6, pyqtgraph and vispy window", bare["painted"], "s")
    show("start screen", start["painted"], "s")
    met = show("  against the bare window", start["painted"] / bare["painted"], "x", 1.5)
    show("  the same in processor time", start["worked"] / bare["worked"], "x")
    show("  all loaded behind it", start["loaded"], "s")
    show("  its longest stall meanwhile", 1000 * start["stall"], "ms")
    show("started with a small project: the window", project["painted"], "s")
    show("  the project with its 3D", project["shown"], "s")
    show("  against the bare window", project["shown"] / bare["painted"], "x")
    return int(not met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, watching_the_host():
        short = main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else ROUNDS)
    sys.exit(short)
