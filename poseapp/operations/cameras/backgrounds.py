"""Measuring how the cameras move from their videos."""

import os
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from poseapp.background.measuring import measure
from poseapp.background.probing import probe
from poseapp.base.arrays import Floats, known, nearest_in, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing
from poseapp.base.progress import Progress
from poseapp.media.opening import open_media
from poseapp.operations import options as parse
from poseapp.operations.cameras.sweeps import motion_words, overlay
from poseapp.operations.options import Spec, option
from poseapp.project.edits import Edit
from poseapp.project.labels import pixels_of
from poseapp.project.model import Project
from poseapp.project.surroundings import Background

MARGIN = 0.2  # Round the joints, as a share of the pose's size, for flesh, hair and shadow.
MASK_REACH = 0.7  # Seconds from a labelled frame for which its subject is still masked.
MORE_MASKS = 6  # Times as many labelled frames make it worth measuring again.


@dataclass(frozen=True)
class BackgroundOptions:
    camera: str | None = option(Spec("Camera", "Only this one.", parse.name, metavar="NAME"), None)
    overlay: Path | None = option(
        Spec(
            "Overlay",
            "Write a PNG of that camera's frames, moved onto each other and blended.",
            Path,
            metavar="FILE",
        ),
        None,
    )
    frames: range | None = option(
        Spec(
            "Frames",
            "Overlay just these two, of the camera's own.",
            parse.frame_range,
            metavar="FIRST-LAST",
        ),
        None,
    )


def measure_backgrounds(project: Project, options: BackgroundOptions, progress: Progress) -> Edit:
    """Afresh, with the subjects masked as they are labelled now."""
    cameras = [n for n, view in enumerate(project.views) if view.media is not None]
    if options.camera is not None:
        cameras = [project.camera_number(options.camera)]
    if not cameras or project.views[cameras[0]].media is None:
        raise PoseappError("there is no video to measure; link one with poseapp camera --media")
    if options.overlay is not None and len(cameras) > 1:
        raise PoseappError("give --camera to say whose frames to overlay")
    if options.frames is not None and options.overlay is None:
        raise PoseappError("--frames chooses what to overlay; give --overlay too")
    found, unread = _attempts(project, cameras, progress.part(0, 0.9))
    if not found:
        raise unread[cameras[0]]
    edit = _watched(project, found, unread)
    project = edit.applied(project)
    notes = [f"{project.views[n].name} {motion_words(project, n)}." for n in found]
    if options.overlay is not None:
        ends = options.frames and [options.frames.start, options.frames.stop - 1]
        picture = overlay(project, cameras[0], ends or None, progress.part(0.9, 1))
        with replacing(options.overlay) as scratch:
            scratch.write_bytes(cv2.imencode(".png", picture[..., ::-1])[1].tobytes())
        notes.append(f"Wrote {options.overlay}.")
    return replace(edit, notes=tuple(notes))


def with_backgrounds(project: Project, found: Mapping[int, Background]) -> Edit:
    """They are dropped for a camera that has been given another video meanwhile."""

    def apply(current: Project) -> Project:
        media = dict(enumerate(view.media for view in current.views))
        same = {n: each for n, each in found.items() if media.get(n) == project.views[n].media}
        return replace(current, backgrounds={**current.backgrounds, **same}) if same else current

    return Edit("Measure camera motion", apply)


def unmeasured(project: Project) -> list[int]:
    """The cameras whose videos have not been looked at, or only with far fewer labels to mask."""

    def wanted(camera: int) -> bool:
        if (known_so_far := project.backgrounds.get(camera)) is None:
            return True
        enough = MORE_MASKS * max(known_so_far.masked, 1)
        return known_so_far.state == "moving" and _labelled(project, camera) >= enough

    return [n for n, view in enumerate(project.views) if view.media is not None and wanted(n)]


def measured(
    project: Project, cameras: Collection[int], progress: Progress
) -> dict[int, Background]:
    """A video that cannot be read is left out, as its pane says why."""
    return _attempts(project, cameras, progress)[0]


def watch(project: Project, cameras: Collection[int], progress: Progress) -> Edit:
    """Measure them, with a warning for each video that cannot be read."""
    return _watched(project, *_attempts(project, cameras, progress))


def _watched(
    project: Project, found: Mapping[int, Background], unread: Mapping[int, PoseappError]
) -> Edit:
    warnings = (
        f"Whether {project.views[n].name} moves was not measured: {error}."
        for n, error in unread.items()
    )
    return replace(with_backgrounds(project, found), warnings=tuple(warnings))


def _attempts(
    project: Project, cameras: Collection[int], progress: Progress
) -> tuple[dict[int, Background], dict[int, PoseappError]]:
    done = dict.fromkeys(cameras, 0.0)

    def one(camera: int) -> Background | PoseappError:
        def listen(fraction: float, _: str) -> None:
            done[camera] = fraction

        try:
            return _measure(project, camera, progress.silent(listen))
        except PoseappError as error:
            return error

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = {camera: pool.submit(one, camera) for camera in cameras}
        progress.watch(
            jobs.values(), lambda: sum(done.values()) / len(done), "Watching the backgrounds"
        )
    results = {n: job.result() for n, job in jobs.items()}
    return (
        {n: each for n, each in results.items() if isinstance(each, Background)},
        {n: each for n, each in results.items() if isinstance(each, PoseappError)},
    )


def _measure(project: Project, camera: int, progress: Progress) -> Background:
    view, boxes = project.views[camera], _boxes(project, camera)
    assert view.media is not None
    with open_media(view.media, 1 / view.interval, progress.part(0, 0.05)) as media:
        if (len(media.info.times), media.info.size) != (view.frames, view.size):
            raise PoseappError(f"{view.media} is not the video that {view.name} was made with")
        state = probe(media, boxes, progress.part(0.05, 0.1))
        if state != "moving":
            return Background(state)
        return Background(
            state, *measure(media, boxes, progress.part(0.1, 1)), _labelled(project, camera)
        )


def _labelled(project: Project, camera: int) -> int:
    return sum(len(project.labels.labelled_frames(s, camera)) for s in range(len(project.subjects)))


def _boxes(project: Project, camera: int) -> Floats:
    """(frame, subject, 4): where the subjects are, in and near their labelled frames."""
    times = project.views[camera].times
    boxes = np.full((len(times), len(project.subjects), 4), np.nan)
    for subject in range(len(project.subjects)):
        frames = project.labels.labelled_frames(subject, camera)
        frames = spread_evenly(frames[frames < len(times)], 20_000)
        poses = pixels_of(project.labels.top(subject, camera, frames))
        if not (whole := known(poses).sum(axis=1) >= 3).any():
            continue
        frames, poses = frames[whole], poses[whole]
        low, high = np.nanmin(poses, axis=1), np.nanmax(poses, axis=1)
        margin = MARGIN * (high - low).max(axis=1, keepdims=True)
        edges = np.hstack([low - margin, high + margin]).T
        near = np.abs(times[frames[nearest_in(times[frames], times)]] - times) <= MASK_REACH
        boxes[near, subject] = np.transpose(
            [np.interp(times[near], times[frames], e) for e in edges]
        )
    return boxes
