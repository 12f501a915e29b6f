"""How fast and how well whole cycles are refined, from key postures that are a little off.

python -m benchmarks.cycles
"""

import sys
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.measuring import DATA, show, watching_the_host
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.shape import Surface, generic_shape
from poseapp.operations.motion.library import read_clips
from poseapp.operations.shape.shooting import Shooting
from poseapp.priors.clips import Clip
from poseapp.priors.cycles import CycleModel
from poseapp.priors.retargeting import retargeted
from poseapp.priors.starters import starter_clips
from poseapp.project.model import Motion, Project
from poseapp.tracking.postures.refinement.refining import Refined, interpolated, refine
from tests.takes import FPS, SKELETON
from tests.walker import Walker, key_postures, perturbed, strolling, usual_body

MOCAP = DATA / "data" / "mocap"
# The subject, the library, and how the subject is filmed.
CASES = (
    ("02_01.bvh", ("07_01.bvh", "08_01.bvh", "02_03.bvh"), {}),
    ("07_01.bvh", ("02_01.bvh", "08_01.bvh"), {"bearing": 40}),
    ("08_01.bvh", ("02_01.bvh", "07_01.bvh"), {"bearing": -130, "moving": False}),
    ("golf_01.amc", ("golf_driver_gears.c3d",), {"moving": False, "pillar": 0}),
)


@cache
def clip(name: str) -> Clip:
    return read_clips([MOCAP / name], Progress())[0]


def recorded(name: str) -> Floats:
    """The points at FPS, with the recording's own lengths."""
    own = clip(name)
    frames = np.arange(0, len(own.points) - 0.5, own.fps / FPS).round().astype(int)
    if set(SKELETON.names) <= set(own.joints):
        return own.points[frames][:, [own.joints.index(n) for n in SKELETON.names]].astype(float)
    body = usual_body()
    return body.joints(body.pose(*retargeted(own, SKELETON, body)).ends)[frames]


def errors(result: Refined, truth: Floats, frames: np.ndarray) -> tuple[float, float]:
    """Mean distances in mm: in the world, and from the middle of the hips."""
    misses = result.points[np.isin(result.frames, frames)] - truth[frames]
    about = misses - misses[:, list(result.body.root)].mean(axis=1, keepdims=True)
    world, posture = (1000 * np.linalg.norm(each, axis=-1).mean() for each in (misses, about))
    return world, posture


def expecting(project: Project, motion: Refined) -> Project:
    """With that motion, so that the backgrounds leave the subject out."""
    points = np.full((1, project.frames, len(SKELETON.joints), 3), np.nan)
    points[0, motion.frames] = motion.points
    world = project.calibration.fingerprint
    return replace(
        project, motion=Motion("spline", points, project.inputs, "distance", world=world)
    )


def measure(name: str, walker: Walker, library: list[Clip], activity: str) -> bool:
    body, truth = usual_body(), walker.points
    model = CycleModel.learn(library, SKELETON, body, activity)
    keys = key_postures(truth, activity)
    keys = perturbed([key for key in keys if not walker.pillar or walker.hidden[key.frame] < 0.5])
    with tempfile.TemporaryDirectory() as folder:
        project = walker.filmed(Path(folder), calibrated=True)
        before = interpolated(model, keys, project.times)
        project = expecting(project, before)
        start, surface = time.perf_counter(), Surface(generic_shape(SKELETON, body), body)
        with Shooting(project, 0, Progress(), "background") as shooting:
            after = refine(model, surface, keys, project.times, shooting.shots, Progress())
        spent = time.perf_counter() - start
    frames = np.intersect1d(before.frames, after.frames)
    print(
        f"{name}: {len(keys)} keys, {len(frames)} of {len(truth)} frames, "
        f"{after.hidden.sum()} hidden"
    )
    for word, result in (("before", before), ("after", after)):
        world, posture = errors(result, truth, frames)
        show(f"  joint error {word} refining", world, "mm")
        show(f"  joint error {word} refining, from the hips", posture, "mm")
    return show("  a cycle is refined in", 2 * spent / np.ptp(after.phases), "s", most=20)


def main() -> bool:
    met = [measure("a generated walker", Walker(strolling(4)), starter_clips(), "walk")]
    for subject, library, filming in CASES if MOCAP.exists() else ():
        walker, activity = (
            Walker(recorded(subject), **filming),
            "golf" if "golf" in subject else "walk",
        )
        met.append(measure(subject, walker, [clip(name) for name in library], activity))
    return all(met)


if __name__ == "__main__":
    with watching_the_host():
        sys.exit(not main())
