"""Cutting a take into stretches for the solvers, and gathering each one's labels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.fitting.sightings import Recorded
from poseapp.operations.cameras.verdict import motion_source
from poseapp.operations.survey import sightings
from poseapp.priors.clips import Clip
from poseapp.project.labels import pixels_of
from poseapp.project.model import Project
from poseapp.project.observations import weights_of
from poseapp.solving.guides import CONTEXT
from poseapp.solving.stretch import Stretch

CORE_FRAMES = 500  # Bounds the memory. The answer is that of one fit, as margins overlap.
LEAST_MARGIN, MOST_MARGIN = 0.25, 4.0  # Seconds.
MARGIN_LABELS = 3  # Labelled frames, where the labels are sparse.
# How far a camera's motion may be off, in units of its labels' noise, by where it comes from.
MOTION_DOUBT = {"still": 0.0, "background": 0.1, "labels": 0.25}


class Window(NamedTuple):
    """core: the frames whose poses are kept. whole: those that are fitted."""

    core: range
    whole: range


def widened(project: Project, frames: range, labelled: Ints) -> range:
    """The frames, and those on both sides whose labels bear on them."""
    interval = project.views[0].interval
    least, most = (max(round(each / interval), 2) for each in (LEAST_MARGIN, MOST_MARGIN))
    before = labelled[: np.searchsorted(labelled, frames.start)][-MARGIN_LABELS:]
    after = labelled[np.searchsorted(labelled, frames.stop) :][:MARGIN_LABELS]
    left = np.clip(frames.start - before[0] if len(before) else 0, least, most)
    right = np.clip(after[-1] + 1 - frames.stop if len(after) else 0, least, most)
    return range(max(frames.start - left, 0), min(frames.stop + right, project.frames))


def in_context(project: Project, whole: range, library: Sequence[Clip]) -> range:
    """A match against a library needs more frames round it than the spline does."""
    more = round(2 * CONTEXT / project.views[0].interval) if library else 0
    return range(max(whole.start - more, 0), min(whole.stop + more, project.frames))


def library_of(project: Project, table: Mapping[str, Any]) -> Sequence[Clip]:
    """The clips that one of a motion's windows was solved with."""
    return project.library if table.get("library") else ()


def windows(
    project: Project, frames: range, labelled: Ints, library: Sequence[Clip] = ()
) -> Iterator[Window]:
    count = -(-len(frames) // CORE_FRAMES)
    edges = np.linspace(frames.start, frames.stop, count + 1).round().astype(int).tolist()
    for core in map(range, edges[:-1], edges[1:]):
        yield Window(core, in_context(project, widened(project, core, labelled), library))


def wishes_of(project: Project, subject: int, frames: range) -> Ints:
    wishes = np.zeros((len(frames), len(project.skeleton.joints)), int)
    for frame, joint, way in project.subjects[subject].depths:
        if frame in frames:
            wishes[frame - frames.start, joint] = way
    return wishes


def own_frames(project: Project, camera: int, frames: range) -> Ints:
    """The camera's frames that were taken during the project's."""
    view, half = project.views[camera], project.views[0].interval / 2
    ends = project.times[[frames.start, frames.stop - 1]] + np.array([-half, half]) - view.offset
    return np.arange(*np.searchsorted(view.times, ends))


def stretch_of(
    project: Project,
    subject: int,
    frames: range,
    cameras: Sequence[int],
    library: Sequence[Clip] = (),
) -> Stretch:
    numbers, recordings = np.arange(frames.start, frames.stop), []
    for camera in cameras:
        view, own = project.views[camera], own_frames(project, camera, frames)
        records = project.labels.top(subject, camera, own)
        path = project.calibrated[camera].during(own)
        recordings.append(
            Recorded(path, view.times[own] + view.offset, pixels_of(records), weights_of(records))
        )
    doubts = np.array([MOTION_DOUBT[motion_source(project, camera)] for camera in cameras])
    return Stretch(
        project.skeleton,
        project.times[numbers],
        project.views[0].interval,
        *sightings(project, subject, numbers, cameras),
        recordings,
        wishes_of(project, subject, frames),
        doubts if doubts.any() else None,
        library,
    )
