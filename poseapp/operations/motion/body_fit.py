"""Fitting one subject's body to a range of frames, window by window."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, nearest_in, spread_evenly
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.tree import Body
from poseapp.geometry.ellipsoids import packed
from poseapp.geometry.triangulation import estimate_noise, triangulate
from poseapp.geometry.warps import warp_covariances
from poseapp.operations.motion.stretches import Window, own_frames, stretch_of, windows
from poseapp.operations.survey import USUAL_NOISE, sightings
from poseapp.priors.clips import Clip
from poseapp.project.model import Project, Subject
from poseapp.project.observations import labelled_joints, proposal_doubts, views_per_frame
from poseapp.solving.habits import Habits
from poseapp.solving.methods import Method, Solved, solve_stretch
from poseapp.solving.noise import LabelNoise
from poseapp.solving.sizing import Measurements, size_body, sized_from_one_view
from poseapp.solving.spline_fit import Learn
from poseapp.solving.stretch import triangulated

KNOTS_PER_SECOND = 30  # To begin with. Nothing a person does is faster than half of that.
KEY_FRAME_STEP = 4
SAMPLED_FRAMES = 64
MOST_THREADS = 4


@dataclass
class SubjectFit:
    """points (frame, joint, 3) and packed covariances of a range of frames.

    doubted: rows of camera, its own frame, joint, and 1 for a swap or 0 for a gross error.
    windows: what was learned, for each run of frames.
    nudges: by camera, (frame, 4) for all its own frames, if its motion was refined.
    filled: (frame, joint), what the library placed; None if it had no say.
    """

    frames: range
    points: Floats
    covariances: Floats
    doubted: list[Ints] = field(default_factory=list)
    windows: list[dict[str, Any]] = field(default_factory=list)
    nudges: dict[int, Floats] = field(default_factory=dict)
    filled: Bools | None = None

    @staticmethod
    def empty(project: Project, frames: range) -> "SubjectFit":
        shape = len(frames), len(project.skeleton.joints)
        return SubjectFit(
            frames, np.full((*shape, 3), np.nan), np.full((*shape, 6), np.nan, np.float32)
        )

    def take(
        self, project: Project, subject: int, cameras: Sequence[int], window: Window, solved: Solved
    ) -> None:
        (core, whole), doubted = window, solved.doubted
        here = slice(core.start - self.frames.start, core.stop - self.frames.start)
        there = slice(core.start - whole.start, core.stop - whole.start)
        self.points[here] = solved.points[there]
        if solved.filled is not None:
            if self.filled is None:
                self.filled = np.zeros(self.points.shape[:2], bool)
            self.filled[here] = solved.filled[there]
        doubts = solved.habits.body.size * proposal_doubts(project, subject, np.array(core))
        covariances = solved.covariances[there] + doubts[..., None, None] ** 2 * np.eye(3)
        if project.calibration is not None and project.calibration.warps is not None:
            covariances = covariances + warp_covariances(
                project.calibration.warps, self.points[here]
            )
        self.covariances[here] = packed(covariances)
        for camera, nudges in zip(cameras, solved.nudges, strict=False):
            own, kept = (own_frames(project, camera, frames) for frames in (whole, core))
            every = self.nudges.setdefault(camera, np.zeros((project.views[camera].frames, 4)))
            every[kept] = nudges[np.isin(own, kept)]
        for number, camera in enumerate(cameras):
            rows = np.column_stack(doubted)[doubted.camera == number]
            rows[:, 0], rows[:, 1] = camera, own_frames(project, camera, whole)[rows[:, 1]]
            self.doubted.append(rows[np.isin(rows[:, 1], own_frames(project, camera, core))])


def measurements_of(stated: Subject) -> Measurements:
    lengths = {frozenset((start, end)): length for start, end, length in stated.lengths}
    return Measurements(stated.build, stated.height, lengths)


def fit_subject(
    project: Project,
    subject: int,
    frames: range,
    cameras: Sequence[int],
    method: Method,
    spacing: float | None,
    progress: Progress,
    refine: bool = False,
    library: Sequence[Clip] = (),
) -> SubjectFit:
    """spacing: of the knots or key frames, in frames; None to choose it.

    refine: also the motion of cameras that were found to move.
    """
    result = SubjectFit.empty(project, frames)
    counts = views_per_frame(project, subject, cameras)
    labelled = np.flatnonzero(counts)
    every = list(windows(project, frames, labelled, library))
    # The best labelled window comes first and alone, as it settles the lengths for the rest.
    every.sort(key=lambda window: -counts[window.whole.start : window.whole.stop].sum())
    if not counts[every[0].whole.start : every[0].whole.stop].any():
        return result
    interval = project.views[0].interval
    usual = KEY_FRAME_STEP if method == "interpolate" else round(1 / KNOTS_PER_SECOND / interval)
    joints = labelled_joints(project, subject, cameras)
    body, free, noise = _first_body(project, subject, cameras, counts, joints, every[0])
    habits = Habits.usual(
        body, joints & (body.link_of >= 0), noise, (spacing or max(usual, 1)) * interval
    )

    def solve(window: Window, habits: Habits, learn: Learn, part: Progress) -> Solved | None:
        stretch = stretch_of(project, subject, window.whole, cameras, library)
        solved = solve_stretch(stretch, method, habits, part, learn)
        # Or each window that waits its turn would hold on to its whole problem.
        return solved and solved._replace(posterior=None)

    def solutions() -> Iterator[Solved | None]:
        first = solve(
            every[0], habits, Learn(free, spacing is None, refine), progress.part(0, 1 / len(every))
        )
        yield first
        later, learn = first.habits if first else habits, Learn(free[:0], spacing is None, refine)
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS))
        try:
            yield from pool.map(
                lambda window: solve(window, later, learn, progress.silent()), every[1:]
            )
        finally:
            pool.shutdown(cancel_futures=True)

    with serial_blas():
        for done, (window, solved) in enumerate(zip(every, solutions(), strict=True), 1):
            progress.report(done / len(every), "Fitting the motion")
            if solved is not None:
                result.take(project, subject, cameras, window, solved)
                ends = {"subject": subject, "frames": [window.core.start, window.core.stop]}
                ends |= {"library": bool(library)} if project.library else {}
                result.windows += [ends | solved.habits.to_table()] if method == "spline" else []
    if method != "skeleton":
        hold(result, project.times[frames.start : frames.stop], body.size)
    return result


def _first_body(
    project: Project,
    subject: int,
    cameras: Sequence[int],
    counts: Ints,
    labelled: Bools,
    best: Window,
) -> tuple[Body, Ints, LabelNoise]:
    """The body, the links whose lengths to refine, and the noise, from a sample of the take."""
    sample = spread_evenly(np.flatnonzero(counts >= min(counts.max(), 2)), SAMPLED_FRAMES)
    paths, pixels, weights = sightings(project, subject, sample, cameras)
    noise = estimate_noise(paths, pixels, weights) or USUAL_NOISE
    points = triangulate(paths, pixels, weights, noise)
    if (scarce := labelled & (known(points).sum(axis=0) < 10)).any():
        points = np.concatenate(
            [points, *_more_points(project, subject, cameras, counts, scarce, noise)]
        )
    body, free = size_body(project.skeleton, points, measurements_of(project.subjects[subject]))
    if not known(points).any():
        body = sized_from_one_view(stretch_of(project, subject, best.whole, cameras), body, free)
    return body, free, LabelNoise(np.full(len(cameras), noise))


def _more_points(
    project: Project,
    subject: int,
    cameras: Sequence[int],
    counts: Ints,
    scarce: Bools,
    noise: float,
) -> Iterator[Floats]:
    """Poses from all over the take, until each of the scarce joints has been in some."""
    labelled = np.flatnonzero(counts)
    for core, _ in windows(project, range(project.frames), labelled) if len(cameras) > 1 else ():
        if scarce.any() and counts[core.start : core.stop].any():
            points = triangulated(stretch_of(project, subject, core, cameras), noise)
            yield points[known(points)[:, scarce].any(axis=1)]
            scarce = scarce & ~known(points).any(axis=0)


def hold(result: SubjectFit, times: Floats, size: float) -> None:
    """Far from any label, keep the nearest pose, as unsure as if the subject had walked away."""
    posed = known(result.points).any(axis=1)
    if posed.any() and not posed.all():
        there = np.flatnonzero(posed)
        nearest = there[nearest_in(times[there], times[~posed])]
        wandered = size**2 * (1 + np.abs(times[~posed] - times[nearest]))
        result.points[~posed] = result.points[nearest]
        result.covariances[~posed] = (
            result.covariances[nearest] + packed(np.eye(3)) * wandered[:, None, None]
        )
