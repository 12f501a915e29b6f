"""The error in 3D with and without carrying labels, and the time that carrying takes.

python -m benchmarks.carrying

Errors are of the frames between key frames, against the triangulated labels of those frames:
clicks on data/court, and on data/lab OpenPose's detections, so its key frames are model-labelled.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import court
from benchmarks.measuring import DATA, show, watching_the_host
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.media.opening import open_media
from poseapp.operations.carrying.carry import CarryOptions, carry
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.project.new import NewOptions, Recording, create_project
from poseapp.project.labels import Labels, Layer, Track, pixels_of
from poseapp.project.model import Project
from poseapp.project.observations import WEAK
from poseapp.project.store import Store

BANDS = ((0.1, WEAK), (WEAK, 0.6), (0.6, 1.0))


def lab() -> Project:
    case, names = DATA / "cases" / "lab-triangulate", [f"cam0{n}" for n in (1, 2, 3, 4)]
    if not case.exists():
        sys.exit("the recordings are absent; point POSEAPP_TEST_DATA at them")
    videos = [Recording(name, DATA / "data" / "lab" / "videos" / f"{name}.mp4") for name in names]
    with tempfile.TemporaryDirectory() as scratch:
        create_project(Path(scratch) / "lab.pose", NewOptions(videos), Progress())
        with Store(Path(scratch) / "lab.pose") as store:
            project = store.project
    files = [*(case / f"{name}.csv" for name in names), case / "calibration.toml"]
    return import_files(project, ImportOptions(files), Progress()).applied(project)


def thinned(project: Project, step: int) -> tuple[Project, Floats]:
    """With the labels of every so many frames and of the last, and the other frames in 3D."""
    keys = np.union1d(np.arange(0, project.frames, step), [project.frames - 1])
    labels, truth = Labels(project.labels.joints), solved(project, "triangulate")
    for track in project.labels.tracks:
        labels = labels.written(track, keys, project.labels.read(track, keys))
    truth[keys] = np.nan
    return replace(project, labels=labels), truth


def takes() -> Iterator[tuple[str, Project, Project, Floats]]:
    """A name, the project with all its labels and with the key frames', and the reference."""
    keyed = court.court(court.KEY_FRAMES)
    yield "court, every 6th", court.court(court.ALL_CLICKS), keyed, court.reference(keyed)
    whole = lab()
    for step in (10, 20):
        yield f"lab, every {step}th", whole, *thinned(whole, step)


def solved(project: Project, method: str = "spline") -> Floats:
    motion = solve(project, SolveOptions(method), Progress()).applied(project).motion
    assert motion is not None
    return motion.points[0].copy()


def error_mm(project: Project, truth: Floats) -> float:
    return 1000 * float(np.nanmean(np.linalg.norm(solved(project) - truth, axis=-1)))


def decode(project: Project) -> None:
    for view in project.views:
        assert view.media is not None
        with open_media(view.media, progress=Progress()) as media:
            for index in range(view.frames):
                media.read(index)


def honesty(name: str, whole: Project, carried: Project) -> None:
    """How far the proposals of each confidence lie from the labels that were withheld."""
    frames, cameras = np.arange(whole.frames), range(len(whole.views))
    made = np.array([carried.labels.read(Track(0, n, Layer.PROPOSAL), frames) for n in cameras])
    withheld = np.array([whole.labels.top(0, n, frames) for n in cameras])
    errors = np.linalg.norm(pixels_of(made) - pixels_of(withheld), axis=-1)
    for low, high in BANDS:
        own = errors[(made["confidence"] >= low) & (made["confidence"] < high) & (errors >= 0)]
        label = f"{name}: median error of {len(own):,} at {low:g} to {high:g}"
        show(label, float(np.median(own)), "px")


def main() -> None:
    for name, whole, keyed, truth in takes():
        plain = error_mm(keyed, truth)
        start = time.process_time()
        decode(keyed)
        decoded = time.process_time()
        edit = carry(keyed, CarryOptions(), Progress())
        ended, carried = time.process_time(), edit.applied(keyed)
        alone = carry(replace(keyed, calibration=None), CarryOptions(), Progress()).applied(keyed)
        print(*edit.notes, *edit.warnings)
        show(f"{name}: key frames only", plain, "mm")
        show(f"{name}: carried in each view alone", error_mm(alone, truth), "mm")
        show(f"{name}: carried and checked", error_mm(carried, truth), "mm", most=round(plain, 1))
        honesty(name, whole, carried)
        show(f"{name}: processor time to decode", decoded - start, "s")
        show(f"{name}: processor time to carry", ended - decoded, "s")


if __name__ == "__main__":
    with watching_the_host():
        main()
