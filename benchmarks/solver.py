"""The spline fit beside aniposelib's optim_points, its growth, and the local refit.

python -m benchmarks.solver
"""

import sys
import tracemalloc
from functools import partial

import numpy as np

from benchmarks import scenes
from benchmarks.measuring import seconds, show, watching_the_host
from benchmarks.peer import run_peer
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.operations.motion.refit import refit
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project import label_edits
from poseapp.project.model import Project

CAMERAS = scenes.ring(4)


def solved(project: Project) -> Project:
    """With the default options, so that every automatic choice is timed."""
    return solve(project, SolveOptions(), Progress()).applied(project)


def take(frames: int) -> tuple[Floats, Floats, Project]:
    truth = scenes.long_motion(frames)
    pixels = scenes.labels(CAMERAS, truth)
    return truth, pixels, scenes.project(CAMERAS, pixels)


def megabytes(project: Project) -> float:
    tracemalloc.start()
    solved(project)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> int:
    met = []
    for frames, repeats in ((250, 3), (2500, 1)):
        truth, pixels, project = take(frames)
        skeleton, ours = project.skeleton, solved(project)
        limbs = skeleton.bone_ends[list(skeleton.length_groups)]
        theirs, points = run_peer("optim_points", CAMERAS, pixels, repeats, limbs=limbs)
        own = seconds(partial(solved, project), 2 * repeats + 1)
        for name, found, spent in (
            ("aniposelib", points, theirs),
            ("poseapp", ours.motion.points[0], own),
        ):
            error = 1000 * np.linalg.norm(found - truth, axis=-1).mean()
            show(f"{name}, {frames:,} frames, error {error:.1f} mm", spent, "s")
        met.append(show("  times as fast", theirs / own, "x", least=5))

    times = []
    for frame in range(100, 2400, 100):
        edit = label_edits.place(
            label_edits.Spot(0, 1, frame), 6, np.nan_to_num(pixels[1, frame, 6]) + 5
        )
        times.append(seconds(partial(refit, ours, edit.applied(ours), Progress())))
    met.append(
        show("local refit in 2,500 frames, median", 1000 * float(np.median(times)), "ms", 100)
    )
    show("local refit in 2,500 frames, slowest of 23", 1000 * max(times), "ms")

    long = take(25_000)[2]
    spent, memory, less = seconds(partial(solved, long)), megabytes(long), megabytes(project)
    met.append(show(f"25,000 frames, {spent:.1f} s, against 2,500", spent / own, "x", 12))
    met.append(
        show(f"25,000 frames, {memory:.0f} MB at the peak, against 2,500", memory / less, "x", 12)
    )
    return int(not all(met))


if __name__ == "__main__":
    with watching_the_host():
        short = main()
    sys.exit(short)
