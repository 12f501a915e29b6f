"""A million labels, beside pandas and a bare SQLite insert: python -m benchmarks.importing"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import show, watching_the_host
from benchmarks.peer import HERE, _python
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.files.table import write_table
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.project.labels import placed
from poseapp.project.model import Project, View
from poseapp.project.store import Store, create_project_file

LABELS = 1_000_000
CAMERAS = 4
REPEATS = 3
SKELETON = load_skeleton()


def detections(cameras: int) -> Floats:
    """(camera, frame, joint, 3): pixels and a confidence."""
    frames = -(-LABELS // (cameras * len(SKELETON.names)))
    shape = cameras, frames, len(SKELETON.names), 3
    return np.random.default_rng(0).uniform(0, [1920, 1080, 1], shape)


def write_plain(path: Path, values: Floats) -> None:
    points = zip(np.ndindex(values.shape[:3]), values.reshape(-1, 3).round(3).tolist(), strict=True)
    rows = (
        (str(frame), f"cam{camera + 1}", "subject1", SKELETON.names[joint], *map(str, point))
        for (camera, frame, joint), point in points
    )
    write_table(path, ("frame", "camera", "subject", "joint", "x", "y", "confidence"), rows)


def write_deeplabcut(path: Path, values: Floats) -> None:
    """With all the digits, as DeepLabCut writes them."""
    joints = [name for name in SKELETON.names for _ in range(3)]
    rows = [["bodyparts", *joints], ["coords", *["x", "y", "likelihood"] * len(SKELETON.names)]]
    rows += ([str(n), *map(str, pose.ravel().tolist())] for n, pose in enumerate(values[0]))
    write_table(path, ["scorer", *["model"] * len(joints)], rows)


def ours(path: Path, values: Floats) -> tuple[float, float]:
    """Seconds on the clock and of the processor, from opening the project to closing it."""
    times, file = np.arange(values.shape[1]) / 100, path.with_suffix(".pose")
    views = tuple(View(f"cam{n + 1}", (1920, 1080), times) for n in range(len(values)))
    create_project_file(file, Project.empty(SKELETON, views))
    start = time.perf_counter(), time.process_time()
    with Store(file) as store:
        store.commit(import_files(store.project, ImportOptions([path]), Progress()))
    spent = time.perf_counter() - start[0], time.process_time() - start[1]
    with Store(file) as store:
        chunks = [
            chunk for track in store.project.labels.tracks.values() for chunk in track.values()
        ]
    if sum(placed(chunk).sum() for chunk in chunks) != values[..., 0].size:
        raise AssertionError("labels were lost")
    file.unlink()
    return spent


def theirs(path: Path, header_rows: int) -> list[float]:
    command = [_python(), HERE / "importing_side.py", path, str(header_rows)]
    return list(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def main() -> int:
    met = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "labels.csv")
        for name, write, cameras, header_rows in (
            ("a plain table", write_plain, CAMERAS, 1),
            ("DeepLabCut CSV", write_deeplabcut, 1, 3),
        ):
            write(path, values := detections(cameras))
            # In turns, so that a busy spell falls on both.
            turns = [(ours(path, values), theirs(path, header_rows)) for _ in range(REPEATS)]
            own, bare = np.median(turns, axis=0)
            size = f"{values[..., 0].size:,} labels, {path.stat().st_size / 1e6:.0f} MB"
            show(f"poseapp, {name}, {size}", own[0], "s")
            show("pandas.read_csv and an insert of its rows", bare[0], "s")
            met.append(show("  times as long", own[0] / bare[0], "x", most=3))
            show("  times the processor's time", own[1] / bare[1], "x")
    return int(not all(met))


if __name__ == "__main__":
    with watching_the_host():
        short = main()
    sys.exit(short)
