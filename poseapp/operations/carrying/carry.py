"""Carrying the user's labels to the frames round them, by optical flow."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.media.reading import Pictures
from poseapp.operations import options as parse
from poseapp.operations.cameras.verdict import motion_source
from poseapp.operations.carrying.edit import Offer, offered, summary
from poseapp.operations.carrying.keys import keys_of, reachable, span_of
from poseapp.operations.options import Spec, option
from poseapp.project.edits import Edit
from poseapp.project.labels import Layer, Track
from poseapp.project.model import Project
from poseapp.tracking.carrying.across_views import Carried, Checked, checked
from poseapp.tracking.carrying.carrier import Carrier
from poseapp.tracking.carrying.trails import Keys, Trail

MOST_THREADS = 4
FOLLOWING = 0.95  # Of the time.


@dataclass(frozen=True)
class CarryOptions:
    frames: range | None = option(
        Spec(
            "Frames",
            "Carry labels only to these. Key frames outside them count too.",
            parse.frame_range,
            metavar="FIRST-LAST",
        ),
        None,
    )
    subject: str | None = option(
        Spec("Subject", "Only this one.", parse.name, metavar="NAME"), None
    )
    camera: str | None = option(
        Spec("Camera", "Only in this one. The others still check it.", parse.name, metavar="NAME"),
        None,
    )
    joint: str | None = option(Spec("Joint", "Only this one.", parse.name, metavar="NAME"), None)


class _Task(NamedTuple):
    """One subject in one camera. wanted, span: the camera's frames to fill, and to look at."""

    subject: int
    camera: int
    wanted: Ints
    span: range
    keys: Keys


def carry(project: Project, options: CarryOptions, progress: Progress) -> Edit:
    progress.report(0.0, "Carrying labels")
    cameras = list(range(len(project.views)))
    chosen = cameras if options.camera is None else [project.camera_number(options.camera)]
    witnesses = _witnesses(project)
    tasks = _tasks(project, options, sorted({*chosen, *witnesses}))
    if not (asked := {task.camera for task in tasks} & {*chosen}):
        raise PoseappError(
            "there is no label of yours to carry in or near these frames; "
            "label a key frame, or accept its proposals"
        )
    if not asked & {*witnesses}:
        tasks = [task for task in tasks if task.camera in asked]
    trails, problems, unseen = _followed(project, tasks, progress.part(0, FOLLOWING))
    if asked <= unseen:
        raise PoseappError(problems[min(asked)])

    checks = _checked(project, tasks, witnesses, trails, progress.part(FOLLOWING, 1))
    offers = {
        (subject, camera): Offer(wanted, span, keys, checks[subject, camera])
        for subject, camera, wanted, span, keys in tasks
        if camera in asked - unseen
    }
    notes, warnings = summary(project, offers)
    warnings += [f"{project.views[n].name}: {why}." for n, why in sorted(problems.items())]
    if bare := [project.views[n].name for n in chosen if n not in asked]:
        notes.append(f"There is no key frame near in {listed(bare)}.")
    return replace(offered(offers), notes=tuple(notes), warnings=tuple(warnings))


def _witnesses(project: Project) -> list[int]:
    """A camera whose motion comes from the labels is known only in the key frames."""
    doubtful = project.calibration is not None and bool(project.calibration.doubts)
    cameras = [n for n in project.calibrated if motion_source(project, n) != "labels"]
    return [] if doubtful or len(cameras) < 2 else cameras


def _tasks(project: Project, options: CarryOptions, cameras: list[int]) -> list[_Task]:
    subjects = list(range(len(project.subjects)))
    if options.subject is not None:
        subjects = [project.subject_number(options.subject)]
    joints: Bools = np.full(len(project.skeleton.joints), options.joint is None)
    if options.joint is not None:
        joints[project.joint_number(options.joint)] = True
    tasks, frames = [], project.within(options.frames)
    for subject, camera in product(subjects, cameras):
        track = Track(subject, camera, Layer.USER)
        if len(wanted := reachable(project, track, frames)):
            span = span_of(project, track, wanted, joints)
            keys = keys_of(project, subject, camera, span, joints)
            if known(keys.labels.pixels).any():
                tasks.append(_Task(subject, camera, wanted, span, keys))
    return tasks


def _followed(
    project: Project, tasks: list[_Task], progress: Progress
) -> tuple[dict[tuple[int, int], Trail], dict[int, str], set[int]]:
    """Trails by subject and camera; why pictures were missing; the cameras that gave none."""
    done = dict.fromkeys((task.camera for task in tasks), 0.0)
    trails, problems, seen, quiet = {}, {}, set[int](), progress.silent()

    def follow(camera: int) -> None:
        view, own = project.views[camera], [task for task in tasks if task.camera == camera]
        carriers = [(t, Carrier(t.keys, view.size, lambda: quiet.report(0.0))) for t in own]
        frames = range(min(t.span.start for t in own), max(t.span.stop for t in own))
        media = {} if view.media is None else {camera: (view.media, view.size)}
        with Pictures(media, progress) as pictures:
            for count, index in enumerate(frames, 1):
                quiet.report(0.0)
                for task, carrier in carriers:
                    if index in task.span and carrier.wants(index - task.span.start):
                        # The media hold on to their last picture, for the next subject.
                        if (frame := pictures.read(camera, index)) is not None:
                            seen.add(camera)
                        carrier.see(index - task.span.start, frame)
                done[camera] = count / len(frames)
        problems.update(pictures.problems)
        if view.media is None:
            problems[camera] = f"there is no video to follow; link one to {view.name}"
        trails.update({(task.subject, camera): carrier.trail() for task, carrier in carriers})

    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
        jobs = [pool.submit(follow, camera) for camera in done]
        progress.watch(jobs, lambda: sum(done.values()) / len(done), "Carrying labels")
        for job in jobs:
            job.result()
    return trails, problems, problems.keys() - seen


def _checked(
    project: Project,
    tasks: list[_Task],
    witnesses: list[int],
    trails: Mapping[tuple[int, int], Trail],
    progress: Progress,
) -> dict[tuple[int, int], Checked]:
    checks = {key: Checked(each, np.zeros(each.doubts.shape, bool)) for key, each in trails.items()}
    for subject in range(len(project.subjects)):
        views = {}
        for _, camera, _, span, keys in (t for t in tasks if t.subject == subject):
            if camera in witnesses:
                view, frames = project.views[camera], np.array(span)
                path, times = project.calibrated[camera].during(frames), view.times + view.offset
                views[camera] = Carried(path, times[frames], keys, trails[subject, camera])
        if len(views) > 1:
            for camera, found in zip(views, checked(list(views.values())), strict=True):
                progress.report(subject / len(project.subjects), "Checking across views")
                checks[subject, camera] = found
    return checks
