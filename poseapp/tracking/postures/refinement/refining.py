"""Refining whole cycles against the pictures (Fossati et al., sections III-C and IV-C).

Each cycle is searched as one, with its neighbours held. A second pass takes the cycles that begin
with the other foot, and so mends the joins. Frames that show too little of the subject have no say.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from poseapp.base.arrays import Bools, Floats, Ints, spread_evenly, unit
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.body.tree import Body
from poseapp.priors.cycles import CycleModel
from poseapp.tracking.postures.refinement.course import (
    GROWTH,
    HEADING,
    MANNER,
    PLACE,
    STYLE,
    TIME,
    WARP,
    Course,
    Key,
)
from poseapp.tracking.postures.refinement.search import least, timed
from poseapp.tracking.postures.refinement.views import Shoot, Viewer

ROUNDS, FRAMES = 30, 24  # For each cycle in each pass.
EVIDENCE = 150.0  # What a cycle's frames weigh together, against the priors' log-likelihood.
HIDDEN, CLEAR = 0.55, 0.85  # Of what shows of the subject in its key postures.
OVERLAP = 0.4  # Steps, by which a cycle's frames reach into its neighbours.
SWING_ROUNDS, SWING_PHASES, SWING_FRAMES = 45, 129, 120
SAMPLED_KEYS = 8


class Refined(NamedTuple):
    """frames: (pose,), in a row. body: the model's, at the size that the pictures suggest.

    confidence: (pose,), from 0 to 1. hidden: (pose,), where the pose is bridged and not seen.
    """

    frames: Ints
    body: Body
    poses: Poses
    phases: Floats
    confidence: Floats
    hidden: Bools

    @property
    def points(self) -> Floats:
        """(pose, joint, 3)."""
        return self.body.joints(self.body.pose(*self.poses).ends)


def resized_body(body: Body, size: float) -> Body:
    scale = size / body.size
    return replace(body, lengths=scale * body.lengths, size=size, template=scale * body.template)


def interpolated(model: CycleModel, keys: Sequence[Key], times: Floats) -> Refined:
    """The mean motion through the key postures (section IV-B), without a look at any picture.

    times: of all frames, in seconds. A walk goes on for two steps beyond its keys.
    """
    course = _course(model, keys, times)
    frames = course.frames(times)
    return _result(course, frames, times[frames], np.zeros(len(frames)), np.ones(len(frames), bool))


def refine(
    model: CycleModel,
    surface: Surface,
    keys: Sequence[Key],
    times: Floats,
    shoot: Shoot,
    progress: Progress,
    resize: bool = True,
) -> Refined:
    """The motion through the key postures that best explains the pictures (eq. 10, 16).

    surface: on the model's body. shoot: as `Shooting.shots`; its first shot counts. Its backgrounds
        are cleaner if its project has the `interpolated` motion.
    resize: the body's size is a guess. Beyond its keys, a walk is kept as far as it is seen.
    """
    course = _course(model, keys, times)
    clock = np.array(times, float)
    refiner = _Refiner(course, Viewer(surface, course, clock, shoot), clock)
    sampled = [keys[n].frame for n in spread_evenly(np.arange(len(keys)), SAMPLED_KEYS)]
    with serial_blas():
        refiner.learn(sampled)
        if model.periodic:
            refiner.walk(True, resize, progress.part(0, 0.5))
            refiner.learn(sampled)
            refiner.walk(False, False, progress.part(0.5, 0.9))
            frames = course.frames(times)
        else:
            frames = course.frames(times)
            for number in range(3):
                refiner.swing(frames, resize, progress.part(0.3 * number, 0.3 * number + 0.3))
                refiner.learn(sampled)
        weights, fits = refiner.judged(frames, progress.part(0.9, 1))
    kept = slice(None)
    if model.periodic:
        sure = np.flatnonzero((weights * fits > 0.3) | np.isin(frames, [key.frame for key in keys]))
        kept = slice(sure[0], sure[-1] + 1) if len(sure) else kept
    frames = frames[kept]
    return _result(course, frames, clock[frames], (weights * fits)[kept], weights[kept] == 0)


def _course(model: CycleModel, keys: Sequence[Key], times: Floats) -> Course:
    if not keys:
        raise PoseappError("no key posture was found; mark one or more")
    frames, phases = np.array([key[:2] for key in keys]).T
    if (np.diff(frames) <= 0).any() or (np.diff(phases) <= 0).any():
        raise PoseappError("the key postures are not in the order in which they come; check them")
    return Course(model, keys, times)


def _result(course: Course, frames: Ints, clock: Floats, sure: Floats, hidden: Bools) -> Refined:
    body = resized_body(
        course.model.body, course.model.body.size * math.exp(course.table[0, GROWTH])
    )
    phases = course.first + course.along(course.table[None], clock)[0]
    return Refined(frames, body, course.poses(clock), phases, sure, hidden)


class _Refiner:
    """clock: (frame,), the course's time. For a swing it is warped, frame by frame."""

    def __init__(self, course: Course, viewer: Viewer, clock: Floats) -> None:
        self._course, self._viewer, self.clock = course, viewer, clock
        self._times, self._usual = clock.copy(), 1.0

    def learn(self, frames: Sequence[int]) -> None:
        self._viewer.learn(frames)
        shown = [view.shown for frame in frames if (view := self._viewer.view(frame))]
        self._usual = max(float(np.median(shown or [0])), 0.2)

    def _weight(self, shown: float) -> float:
        return float(np.interp(shown / self._usual, (HIDDEN, CLEAR), (0, 1)))

    def walk(self, fresh: bool, resize: bool, progress: Progress) -> None:
        """fresh: the first pass, which goes outwards from the first detection."""
        course, table = self._course, self._course.table
        begin, last = int(course.seen.argmax()), len(table) - 3
        starts = [*range(begin, last, 2), last, 0] if fresh else [*range(1, last + 1, 2)]
        done, told = np.full(len(table), not fresh), np.full(len(table), 1e-6)
        for number, start in enumerate(starts):
            rows = slice(start, start + 3)
            if done.any() and fresh:
                table[~done, MANNER] = table[start + 2 * (not done[start]), MANNER]
                course.fill(done | course.seen)
            before, after = (int(0 <= n < len(table) and done[n]) for n in (start - 1, start + 3))
            ends = start - OVERLAP * before, start + 2 + OVERLAP * after
            frames = spread_evenly(course.frames(self.clock, *ends), FRAMES)
            part = progress.part(number / len(starts), (number + 1) / len(starts))
            wide = 1.0 if fresh else 0.5
            told[rows] += self._search(start, before, after, frames, wide, resize, part)
            done[rows] = True
        table[:, GROWTH] = np.average(table[:, GROWTH], weights=told)

    def swing(self, frames: Ints, resize: bool, progress: Progress) -> None:
        """A swing's pace changes too much for a warp, so each frame finds its own phase."""
        course, table = self._course, self._course.table[None]
        some = spread_evenly(frames, SWING_FRAMES)
        phases = np.linspace(0, 2, SWING_PHASES)
        placings = self._viewer.placings(course.moving(table, 0, phases[None], table[:, 0, STYLE]))
        scores = np.zeros((len(some), SWING_PHASES))
        for number, frame in enumerate(some.tolist()):
            progress.report(0.3 * number / len(some), "Timing the swing")
            if view := self._viewer.view(frame):
                scores[number] = self._weight(view.shown) * self._viewer.scores(view, placings)
        usual = course.along(table, self._times[some])[0]
        # The key postures were seen, and hold the timing; between them it is all but free.
        slack = 0.08 + 0.5 * np.sin(np.pi * usual) ** 2
        scores = scores / self._usual - 0.05 * ((phases - usual[:, None]) / slack[:, None]) ** 2
        found = phases[timed(scores, np.diff(usual) / phases[1])]
        found = np.interp(frames, some, gaussian_filter1d(found, 0.6, mode="nearest"))
        self.clock[frames] = np.interp(found, range(3), table[0, :, TIME])
        varied = np.searchsorted(found, np.linspace(found[0], found[-1], FRAMES))
        self._search(0, 0, 0, frames[np.unique(varied)], 0.7, resize, progress.part(0.3, 1))

    def _search(
        self,
        start: int,
        before: int,
        after: int,
        frames: Ints,
        wide: float,
        resize: bool,
        progress: Progress,
    ) -> float:
        """Refine three rows, with so many held before and after. Returns the frames' weight."""
        course, viewer, row = self._course, self._viewer, start - before
        seen = []
        for frame in frames.tolist():
            progress.report(0.0, "Refining the motion")
            if (view := viewer.view(frame)) and (weight := self._weight(view.shown)):
                seen.append((frame, view, weight))
        own = course.table[start : start + 3]
        own[:, MANNER] = own[:, MANNER].mean(axis=0)
        table, clock = course.table[row : start + 3 + after], self.clock[[each[0] for each in seen]]
        depth = seen[0][1].projection[3, :2] if seen else np.array([1.0, 0.0])
        moves = np.pad(wide * _moves(course, own, depth, resize), ((0, 0), (before, after), (0, 0)))

        rounds = ROUNDS if course.model.periodic else SWING_ROUNDS

        def costs(steps: Floats) -> Floats:
            tables = table + np.tensordot(steps, moves, 1)
            total = course.costs(tables, row)
            if seen:
                moving = course.moving(
                    tables, row, course.along(tables, clock), tables[:, 1, STYLE]
                )
                placings = viewer.placings(moving)
                for number, (_, view, weight) in enumerate(seen):
                    scores = viewer.scores(view, placings[number :: len(seen)])
                    total -= EVIDENCE * weight / (FRAMES * self._usual) * scores
            return total

        table += np.tensordot(least(costs, len(moves), rounds, progress), moves, 1)
        return sum(weight for *_, weight in seen)

    def judged(self, frames: Ints, progress: Progress) -> tuple[Floats, Floats]:
        """(frame,): how clearly each shows the subject, and how much of that the pose explains."""
        weights, fits = np.zeros((2, len(frames)))
        for number, frame in enumerate(frames.tolist()):
            progress.report(number / len(frames), "Checking the motion")
            if (view := self._viewer.view(frame)) and view.shown:
                placings = self._viewer.placings(self._course.at(self.clock[[frame]]))
                weights[number] = self._weight(view.shown)
                fits[number] = self._viewer.scores(view, placings)[0] / view.shown
        return weights, fits.clip(0, 1)


def _moves(course: Course, rows: Floats, depth: Floats, resize: bool) -> Floats:
    """(unknown, row, column): the ways in which three rows may change, each about as far."""
    model, (x, y) = course.model, unit(depth + 1e-9)
    each, together = np.eye(3), np.ones((1, 3))
    found: list[Floats] = []

    def add(mixes: Floats, columns: int | slice, step: Floats | float) -> None:
        change = np.zeros(rows.shape[1])
        change[columns] = step
        found.extend(mixes[..., None] * change)

    trends = np.array([[1, 1, 1], [-1, 0, 1], [-0.3, 0.6, -0.3]]) if model.periodic else together
    add(each if model.periodic else together, PLACE, 0.04 * model.body.size * np.array([-y, x]))
    add(trends, PLACE, 0.08 * model.body.size * np.array([x, y]))
    add(trends, HEADING, 0.12)
    if model.periodic:
        add(each, TIME, 0.08 * np.diff(rows[:, TIME]).mean())
        add(each[:2], WARP, 0.08)
    if resize:
        add(together, GROWTH, 0.025)
    for component in np.eye(len(model.components)):
        add(together, STYLE, 0.7 * component)
    return np.array(found)
