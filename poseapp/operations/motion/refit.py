"""Refitting a smooth motion just where labels have changed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Ints, known
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.operations.motion.body_fit import SubjectFit, hold
from poseapp.operations.motion.merging import splice_of
from poseapp.operations.motion.stretches import (
    MOST_MARGIN,
    Window,
    in_context,
    library_of,
    stretch_of,
    widened,
)
from poseapp.project.edits import Edit
from poseapp.project.labels import CHUNK
from poseapp.project.model import Motion, Project
from poseapp.project.observations import observe, views_per_frame, weights_of
from poseapp.project.splicing import spliced
from poseapp.solving.habits import Habits
from poseapp.solving.methods import solve_stretch

OPEN_END = 2.0  # Seconds of motion to carry on past the last label, before holding still.
MOST_FRAMES = 600  # A larger change, such as an import, deserves a whole solve.
MOST_CHUNKS = 64  # The same, of one track.


def refit(fitted: Project, project: Project, progress: Progress) -> Edit | None:
    """Bring the motion, which was current in `fitted`, up to the labels of `project`.

    None if more than labels and depth flips has changed, or too much.
    """
    motion = project.motion
    if motion is None or motion is not fitted.motion or motion.method != "spline":
        return None
    flipless = [
        tuple(replace(each, name="", depths=()) for each in p.subjects) for p in (fitted, project)
    ]
    if (
        replace(project, labels=fitted.labels, subjects=fitted.subjects).inputs != motion.basis
        or flipless[0] != flipless[1]
    ):
        return None
    # Comparing the labels of a whole long take would take seconds, only to find it too much.
    chunks = Counter(track for track, _, _ in project.labels.changes_since(fitted.labels))
    if max(chunks.values(), default=0) > MOST_CHUNKS:
        return None
    changes = _changed(fitted, project)
    if any(sum(map(len, runs)) > MOST_FRAMES for runs in changes.values()):
        return None
    splices = []
    for subject, runs in changes.items():
        flipped = fitted.subjects[subject].depths != project.subjects[subject].depths
        for frames in runs:
            if (fit := _fit(project, motion, subject, frames, flipped, progress)) is None:
                return None
            splices.append(splice_of(project, subject, fit))
    result = spliced(motion, splices, project.inputs)
    return Edit(
        "Refit",
        lambda current: replace(current, motion=result) if current.motion is motion else current,
    )


def _fit(
    project: Project, motion: Motion, subject: int, frames: range, flipped: bool, progress: Progress
) -> SubjectFit | None:
    """The poses on which the labels of those frames bear, fitted as the whole take was."""
    tables = [
        w for w in motion.windows if w["subject"] == subject and frames.start in range(*w["frames"])
    ]
    if not tables:
        return None
    reach = _reach(project)
    near = np.arange(max(frames.start - reach, 0), min(frames.stop + reach, project.frames))
    labelled = near[observe(project, subject, near)[1].any(axis=(0, 2))]
    # A flip reaches on until the limb is next side-on to the camera.
    core = widened(project, frames, labelled[:: 10 if flipped else 1])
    core, region = _with_open_ends(project, subject, motion.cameras, core, labelled)
    library = library_of(project, tables[-1])
    whole = in_context(project, widened(project, core, labelled), library)
    habits = Habits.from_table(tables[-1], project.skeleton, project.subjects[subject].build)
    stretch = stretch_of(project, subject, whole, motion.cameras, library)
    if (stretch.weights.any(axis=(0, 1)) & ~habits.measured).any():
        return None
    before = motion.points[subject, whole.start : whole.stop]
    keep_flips = not flipped and known(before).any(axis=1).all()
    with serial_blas():
        solved = solve_stretch(
            stretch, "spline", habits, progress, like=before if keep_flips else None
        )
    if solved is None:
        return None
    fit = SubjectFit.empty(project, region)
    fit.take(project, subject, motion.cameras, Window(core, whole), solved)
    hold(fit, project.times[region.start : region.stop], habits.body.size)
    # The edge of a solved range stays where it is.
    unsolved = ~known(motion.points[subject, region.start : region.stop])
    fit.points[unsolved] = fit.covariances[unsolved] = np.nan
    return fit


def _reach(project: Project) -> int:
    """The frames on either side of a change that a refit looks at."""
    return round(3 * MOST_MARGIN / project.views[0].interval)


def _with_open_ends(
    project: Project, subject: int, cameras: Sequence[int], core: range, near: Ints
) -> tuple[range, range]:
    """Past the first or last label, all the poses hang on it: those to fit, and those to hold."""
    before, after = (near <= core.start).any(), (near >= core.stop - 1).any()
    if before and after:
        return core, core
    labelled = np.flatnonzero(views_per_frame(project, subject, cameras))
    earlier, later = labelled[labelled <= core.start], labelled[labelled >= core.stop - 1]
    start = core.start if before else (core.start + earlier[-1]) // 2 if len(earlier) else 0
    stop = core.stop if after else (core.stop + later[0]) // 2 if len(later) else project.frames
    reach = round(OPEN_END / project.views[0].interval)
    return range(max(start, core.start - reach), min(stop, core.stop + reach)), range(start, stop)


def _changed(old: Project, new: Project) -> dict[int, list[range]]:
    """For each subject, the runs of project frames, far apart, over which its evidence differs."""
    frames: dict[int, list[int]] = {}
    for track, number, _ in new.labels.changes_since(old.labels):
        view = new.views[track.camera]
        own = np.arange(number * CHUNK, min((number + 1) * CHUNK, view.frames))
        before, after = (each.labels.top(track.subject, track.camera, own) for each in (old, new))
        differs = (before != after) & (weights_of(before) + weights_of(after) > 0)
        times = view.times[own[differs.any(axis=1)]] + view.offset
        frames.setdefault(track.subject, []).extend(new.frames_near(times).tolist())
    for subject, (one, other) in enumerate(zip(old.subjects, new.subjects, strict=True)):
        frames.setdefault(subject, []).extend(f for f, _, _ in set(one.depths) ^ set(other.depths))
    runs = {}
    for subject, each in frames.items():
        if len(ordered := np.unique(each)):
            parts = np.split(ordered, np.flatnonzero(np.diff(ordered) > _reach(new)) + 1)
            runs[subject] = [range(int(part[0]), int(part[-1]) + 1) for part in parts]
    return runs
