"""Pictorial structures beside the thesis's algorithms as printed: python -m benchmarks.pictorial

With --cpu, times are the processor's over all threads, which a busy machine disturbs less.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import pictorial_direct as direct
from benchmarks.measuring import show, watching_the_host
from benchmarks.pictorial_scenes import SKELETON, Scene
from poseapp.pictorial import joints, limbs, limited_search, planar
from poseapp.pictorial.grid import Answer
from poseapp.pictorial.intersections import apart
from poseapp.pictorial.joints import JointModel
from poseapp.pictorial.limbs import LimbModel
from poseapp.pictorial.planar import PlanarModel
from poseapp.pictorial.rotations import best_candidates

CLOCK = time.process_time if "--cpu" in sys.argv else time.perf_counter
SCORES = {"equation 9.16": Scene.clicked, "noisy detections": Scene.detected}


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        start = CLOCK()
        result = work()
        times.append(CLOCK() - start)
    return float(np.median(times)), result


def peak_memory(work: Callable[[], object], estimate: int) -> bool:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return show(f"  peak memory (estimated: {estimate / 1e6:,.0f})", peak / 1e6, "MB", most=1000)


def misses(ours: Answer, best: Answer) -> bool:
    return not np.isclose(ours.score, best.score, rtol=1e-5)


def joint_model(scene: Scene) -> JointModel:
    lengths = np.linalg.norm(SKELETON.bone_vectors(scene.pose), axis=1)
    play = np.array([0.05 if bone.rigid else 0.2 for bone in SKELETON.bones])
    return JointModel.of(SKELETON, lengths * (1 - play), lengths * (1 + play))


def warm_up() -> None:
    for kernel in (*joints.KERNELS, *limbs.KERNELS, *limbs.LIMITS_KERNELS, *planar.KERNELS):
        kernel.compile()
    scene = Scene(0, 8)
    volumes, model = scene.clicked(), LimbModel.of(SKELETON, scene.pose, 64, True)
    direct.algorithm_14(joint_model(scene), scene.grid, volumes)
    direct.algorithm_10_or_11(model, scene.grid, direct.part_scores(model, scene.grid, volumes))


def algorithm_14() -> list[bool]:
    print("Algorithm 14. Exact: shortlists by a bound; else shells by symmetry, in boxes")
    met = []
    for name, scores in SCORES.items():
        times, missed = [], 0
        for scene in (Scene(seed, 64) for seed in range(8)):
            model, arguments = joint_model(scene), (scene.grid, scores(scene))
            own, ours = timed(partial(model.best, *arguments), 5)
            theirs, best = timed(partial(direct.algorithm_14, model, *arguments))
            times.append((own, theirs))
            missed += misses(ours, best)
        own, theirs = np.mean(times, axis=0)
        show(f"  64³, {name}, mean of {len(times)}", 1000 * own, "ms")
        show("    direct", 1000 * theirs, "ms")
        met.append(show("    times as fast", theirs / own, "x", least=20))
        show("      in the worst scene", min(b / a for a, b in times), "x")
        met.append(show("    optima missed", missed, "", most=0))
    with patch.object(joints, "best_of_few", lambda *_: None):
        search = partial(model.best, *arguments)
        show("  64³, without shortlists", 1000 * timed(search, 5)[0], "ms")
        met.append(peak_memory(search, model.memory(scene.grid)))

    scene = Scene(1, 40)
    grid, volumes = scene.grid, scene.detected()
    show("  40³", 1000 * timed(partial(model.best, grid, volumes), 15)[0], "ms")
    pinned = volumes.copy()
    for joint in map(SKELETON.find, ("left_wrist", "right_hip", "left_ankle")):
        away = np.linalg.norm(grid.points - scene.pose[joint], axis=-1)
        pinned[joint, away > grid.step] = -np.inf
    show("    three joints held", 1000 * timed(partial(model.best, grid, pinned), 15)[0], "ms")
    volumes = np.minimum(volumes, volumes[SKELETON.mirrored]) + volumes[SKELETON.mirrored] + volumes
    radii = np.array([bone.radius for bone in SKELETON.bones])
    part = partial(apart, model, grid, volumes, model.best(grid, volumes), radii)
    show("    parting twins that have the same scores", 1000 * timed(part, 3)[0], "ms")
    return met


def algorithm_10() -> list[bool]:
    print("Algorithm 10. Exact: shifted volumes, each distinct rounded shape once")
    scene, met = Scene(2, 32), []
    grid, model = scene.grid, LimbModel.of(SKELETON, scene.pose, 512, False)
    for name, scores in SCORES.items():
        volumes = scores(scene)
        own, ours = timed(partial(model.best, grid, volumes), 5)
        filling, m = timed(partial(direct.part_scores, model, grid, volumes))
        passing, best = timed(partial(direct.algorithm_10_or_11, model, grid, m))
        del m
        show(f"  32³ x 8³, {name}", 1000 * own, "ms")
        show("    direct", 1000 * (filling + passing), "ms")
        met.append(show("    times as fast", (filling + passing) / own, "x", least=10))
        show("      if the direct one is given its filled array for free", passing / own, "x")
        met.append(show("    optima missed", misses(ours, best), "", most=0))
    bones = scene.bones()
    search = partial(model.best, grid, volumes, bones)
    show("  with bone scores in 4 views", timed(search)[0], "s")
    return [*met, peak_memory(search, model.memory(grid, bones))]


def algorithm_11() -> list[bool]:
    print("Algorithm 11. Exact: sorted bit sets. Exact if proven: only the cells with best bounds")
    rotations = best_candidates(4096)
    show("  composition table of 4,096², once", timed(lambda: rotations.composition)[0], "s")
    scene, met = Scene(3, 12), []
    small, large = (LimbModel.of(SKELETON, scene.pose, count, True) for count in (512, 4096))
    volumes = scene.detected()
    m = direct.part_scores(small, scene.grid, volumes)
    theirs, best = timed(partial(direct.algorithm_10_or_11, small, scene.grid, m))
    show("  direct, 12³ x 8³", theirs, "s")
    met.append(show("    optima missed", misses(small.best(scene.grid, volumes), best), "", most=0))
    theirs *= (32 / 12) ** 3 * steps(large) / steps(small)
    show("  direct, extrapolated to 32³ x 16³", theirs / 60, "min")

    for name, scores in SCORES.items():
        times, proven = [], 0
        for scene in (Scene(seed, 32) for seed in range(6)):
            model = LimbModel.of(SKELETON, scene.pose, 4096, True)
            took, (_, certain) = timed(partial(model.search, scene.grid, scores(scene)))
            times.append(took)
            proven += certain
        show(f"  32³ x 16³, {name}, median of {len(times)}", np.median(times), "s")
        met.append(show("    slowest", max(times), "s", most=10))
        show("    proven to be the optimum", 100 * proven / len(times), "%")
    # Should the bounds rule out nothing, the search ends with as many cells as it may keep.
    search = partial(model.best, scene.grid, scene.detected())
    with patch.object(limited_search, "FIRST_CELLS", model.most_states // model.rotations):
        met.append(
            show("  32³ x 16³, made to use its whole budget", timed(search)[0], "s", most=10)
        )
        met.append(peak_memory(search, model.memory(scene.grid)))

    missed = []
    for scene in (Scene(seed, 16) for seed in range(20)):
        arguments, model = (
            (scene.grid, scene.detected()),
            LimbModel.of(SKELETON, scene.pose, 512, True),
        )
        # The same share of the cells as at 32³ x 16³. The default lets this grid keep them all.
        pruned = replace(model, most_states=model.most_states // 64)
        missed.append(misses(pruned.best(*arguments), model.best(*arguments)))
    show("  optima missed in 20 noisy scenes, 16³ x 8³, pruned alike", 100 * np.mean(missed), "%")
    return met


def steps(model: LimbModel) -> int:
    """Of algorithm 11's innermost loop, for each cell."""
    rotations = best_candidates(model.rotations)
    return len(rotations) * sum(len(p.turns(rotations)) for p in model.parts if p.freedoms)


def algorithm_8() -> list[bool]:
    print("Algorithm 8. Exact: the distance transform")
    poses = np.array([Scene(seed, 2).pose[:, ::2] * [1, -1] for seed in range(30)])
    model = PlanarModel.learn(SKELETON, poses / SKELETON.height)
    maps = np.pad(Scene(4, 2).maps(0), ((0, 0), (16, 16), (16, 16)))
    return [show("  96 x 96", 1000 * timed(partial(model.best, maps, 43), 9)[0], "ms", most=60)]


def main() -> int:
    warm_up()
    return int(not all([*algorithm_14(), *algorithm_10(), *algorithm_11(), *algorithm_8()]))


if __name__ == "__main__":
    with watching_the_host():
        short = main()
    sys.exit(short)
