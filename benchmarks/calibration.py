"""Self-calibration beside aniposelib's optim_points, and batch against per-frame factorization.

python -m benchmarks.calibration
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import scenes
from benchmarks.measuring import seconds, show, watching_the_host
from benchmarks.peer import run_peer
from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.demo.footage import following_cameras
from poseapp.demo.motion import DURATION, run_and_kick
from poseapp.geometry.placement import Placement
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project.model import Project


def calibrated(project: Project, options: CalibrateOptions) -> Project:
    return calibrate(project, options, Progress()).applied(project)


def millimetres(project: Project, method: str, truth: Floats, centred: bool = False) -> float:
    """The mean error after one similarity for the whole take."""
    points = solve(project, SolveOptions(method), Progress()).applied(project).motion.points[0]
    truth = np.where(known(points)[..., None], truth, np.nan)
    if centred:
        points, truth = (each - np.nanmean(each, axis=1, keepdims=True) for each in (points, truth))
    misses = Placement.onto(points, truth).points(points) - truth
    return 1000 * float(np.nanmean(np.linalg.norm(misses, axis=-1)))


def self_calibration() -> list[bool]:
    cameras, truth = scenes.ring(4), scenes.long_motion(250)
    pixels = scenes.labels(cameras, truth)
    given = scenes.project(cameras, pixels)
    limbs = given.skeleton.bone_ends[list(given.skeleton.length_groups)]
    theirs = run_peer("optim_points", cameras, pixels, 3, limbs=limbs)[0]
    show("aniposelib optim_points, 4 cameras given, 250 frames", theirs, "s")
    show("poseapp with the cameras given, error", millimetres(given, "spline", truth), "mm")
    met = []
    for model in ("auto", "perspective"):
        find = partial(calibrated, replace(given, calibration=None), CalibrateOptions(model))
        error, own = millimetres(find(), "spline", truth), seconds(find, 5)
        show(f"self-calibration, {model}, error {error:.1f} mm", own, "s")
        met.append(show("  against optim_points", own / theirs, "x", 1))
    return met


def factorization() -> list[bool]:
    """The demo's panning, zooming cameras, without their backgrounds."""
    times = np.arange(round(30 * DURATION)) / 30
    truth, paths, errors = run_and_kick(times), following_cameras(times, (1920, 1080)), {}
    pixels = scenes.labels(paths, truth)
    project = replace(scenes.project([path.first for path in paths], pixels, 30), calibration=None)
    for model in ("per-frame", "orthographic", "auto"):
        find = partial(calibrated, project, CalibrateOptions(model, moving=True))
        found = find()
        errors[model], smooth = (
            millimetres(found, m, truth, True) for m in ("triangulate", "spline")
        )
        text = f"{model}, {len(times)} frames, error {errors[model]:.1f} mm, smoothed {smooth:.1f}"
        show(text, seconds(find, 3), "s")
    return [show("batch error against per-frame", errors["auto"] / errors["per-frame"], "x", 1)]


if __name__ == "__main__":
    with watching_the_host():
        met = self_calibration() + factorization()
    sys.exit(int(not all(met)))
