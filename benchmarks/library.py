"""What a motion library does for gaps and for one camera, and how fast it is searched.

python -m benchmarks.library
"""

import sys
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from benchmarks import scenes
from benchmarks.measuring import DATA, seconds, show, watching_the_host
from poseapp.base.arrays import Floats, unit
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.posing import Poses
from poseapp.formats.bodies import bvh
from poseapp.formats.bodies.mocap_joints import to_human14
from poseapp.geometry.ellipsoids import radius95
from poseapp.operations.motion.library import read_clips
from poseapp.operations.motion.refit import refit
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.shape.figures import body_of
from poseapp.priors.clips import Clip
from poseapp.priors.dynamics import continued, matches
from poseapp.priors.likeness import Query
from poseapp.priors.repertoire import RATE, Rendition, Repertoire, between, repertoire_of
from poseapp.project import label_edits
from poseapp.project.model import Project

MOCAP, FPS, CAMERAS = DATA / "data" / "mocap", 30.0, scenes.ring(4)
WALKERS = {"02_01": ("07_01", "08_01"), "07_01": ("02_01", "08_01"), "08_01": ("02_01", "07_01")}
WALKERS["02_02"] = WALKERS["02_01"]
OTHERS, UNRELATED = ("02_03", "cartwheel"), ("16_01", "cartwheel")
SIMILAR = ("10_03",)  # A kick, whose run-up can pass for a walk.
GAP = 0.75  # Seconds of the recording.


class Score(NamedTuple):
    """knee: degrees. error: mm. inside: the share of true joints within radius95."""

    knee: float
    error: float
    inside: float


@cache
def clip(name: str) -> Clip:
    return read_clips([MOCAP / f"{name}.bvh"], Progress())[0]


@cache
def recorded(name: str, speed: float = 1.0) -> Floats:
    recording = bvh.read(MOCAP / f"{name}.bvh")
    points = to_human14(recording)
    points = between(points, np.arange(0, len(points) - 1, speed / recording.interval / FPS))
    return points - points.mean(axis=(0, 1)) * [1, 1, 0]


def solved(project: Project, names: tuple[str, ...]) -> Project:
    project = replace(project, library=tuple(map(clip, names)))
    return solve(project, SolveOptions(), Progress()).applied(project)


def knees(points: Floats) -> Floats:
    thighs, shins = (unit(points[:, ends] - points[:, [1, 4]]) for ends in ([2, 3], [0, 5]))
    return np.degrees(np.arccos((thighs * shins).sum(axis=-1)))


def scored(project: Project, truth: Floats, frames: slice, centred: bool = False) -> Score:
    found, truth = project.motion.points[0, frames], truth[frames]
    radii = radius95(project.motion.covariances[0, frames])
    if centred:
        # One camera cannot know the subject's size, and radius95 does not claim to.
        eye = project.calibrated[0].first.centre
        found = eye + (found - eye) * np.sum((found - eye) * (truth - eye)) / np.sum(
            (found - eye) ** 2
        )
    inside = np.linalg.norm(found - truth, axis=-1) <= radii
    if centred:
        found, truth = (each - each.mean(axis=1, keepdims=True) for each in (found, truth))
        found = found * (found * truth).sum() / (found**2).sum()
    errors = np.linalg.norm(found - truth, axis=-1)
    return Score(np.abs(knees(found) - knees(truth)).mean(), 1000 * errors.mean(), inside.mean())


def with_gap(
    walker: str, speed: float = 1.0, at: float = 0.5, length: float = GAP
) -> tuple[Project, Floats, slice]:
    truth, count = recorded(walker, speed), round(length * FPS / speed)
    first = round(at * (len(truth) - count))
    pixels = scenes.labels(CAMERAS, truth)
    pixels[:, first : first + count] = np.nan
    return scenes.project(CAMERAS, pixels, FPS), truth, slice(first, first + count)


def gap(walker: str, names: tuple[str, ...], speed: float = 1.0, at: float = 0.5) -> Score:
    project, truth, frames = with_gap(walker, speed, at)
    return scored(solved(project, names), truth, frames)


def long_gap(walker: str, names: tuple[str, ...]) -> Score:
    project, truth, frames = with_gap(walker, length=len(recorded(walker)) / FPS - 0.8)
    return scored(solved(project, names), truth, frames)


def one_camera(walker: str, names: tuple[str, ...], camera: int) -> Score:
    truth, cameras = recorded(walker), CAMERAS[camera : camera + 1]
    project = scenes.project(cameras, scenes.labels(cameras, truth), FPS)
    return scored(solved(project, names), truth, slice(None), centred=True)


def summary(name: str, scores: list[Score], knee: float | None = None) -> bool:
    mean = Score(*np.mean(scores, axis=0))
    met = show(f"{name}: knee angle", mean.knee, "degrees", knee)
    show(f"  joints, worst take {max(each.error for each in scores):.0f}", mean.error, "mm")
    show("  inside radius95", 100 * mean.inside, "%")
    return met


def gaps() -> list[bool]:
    places = [(walker, at) for walker in WALKERS for at in (0.35, 0.65)]
    summary("gap, no library", [gap(walker, (), at=at) for walker, at in places])
    summary("gap, unrelated motions", [gap(walker, UNRELATED, at=at) for walker, at in places])
    met = [
        summary(name, [gap(w, WALKERS[w] + more, speed, at) for w, at in places], 7.3)
        for name, more, speed in (
            ("gap, other walkers", (), 1.0),
            ("gap, with a run and a cartwheel too", OTHERS, 1.0),
            ("gap, at double speed", (), 2.0),
        )
    ]
    summary("all but 0.4 s at each end, no library", [long_gap(w, ()) for w in WALKERS])
    summary("all but 0.4 s at each end, other walkers", [long_gap(w, WALKERS[w]) for w in WALKERS])
    summary("past the last label, no library", [gap(w, (), at=1) for w in WALKERS])
    summary("past the last label, other walkers", [gap(w, WALKERS[w], at=1) for w in WALKERS])
    return met


def single_views() -> list[bool]:
    views = [(walker, camera) for walker in WALKERS for camera in range(3)]
    summary("one camera, no library", [one_camera(w, (), n) for w, n in views])
    summary("one camera, unrelated motions", [one_camera(w, UNRELATED, n) for w, n in views])
    summary("one camera, only a kick's run-up", [one_camera(w, SIMILAR, n) for w, n in views])
    scores = [one_camera(w, WALKERS[w], n) for w, n in views]
    summary("one camera, other walkers", scores)
    return [show("  mean error", np.mean([each.error for each in scores]), "mm", 50)]


def speeds() -> list[bool]:
    project, _, frames = with_gap("02_01")
    project = solved(project, WALKERS["02_01"])
    spot = label_edits.Spot(0, 1, frames.start - 1)
    pixel = CAMERAS[1].project(project.motion.points[0, spot.frame, 6])
    edited = label_edits.place(spot, 6, pixel + 5).applied(project)
    show("refit beside a gap", 1000 * seconds(partial(refit, project, edited, Progress()), 9), "ms")

    body, clips = (
        body_of(project, 0),
        [clip(name) for name in (*WALKERS, "02_03", *SIMILAR, *UNRELATED)],
    )
    small = repertoire_of(clips, project.skeleton, body, Progress())
    each = [
        Rendition(
            Poses(*(part[first : last + 1] for part in small.poses)), RATE, small.shown[first]
        )
        for first, last in zip(np.unique(small.firsts), np.unique(small.lasts), strict=True)
    ]
    hour = Repertoire.of(body, each * int(np.ceil(3600 * RATE / len(small.lasts))))
    times = np.arange(5) / FPS
    query, ahead = Query.sure(times, small.at(40 + 1.2 * RATE * times)), np.array([5 / FPS])
    with serial_blas():
        assert matches(hour, query, ahead)
        spent = seconds(partial(continued, hour, query, ahead), 31)
    return [show("a match and a prediction from an hour of library", 1000 * spent, "ms", 20)]


def main() -> int:
    return 0 if all([*gaps(), *single_views(), *speeds()]) else 1


if __name__ == "__main__":
    with watching_the_host():
        sys.exit(main())
