"""Another annotator's project, in this one's numbers for cameras, subjects and joints."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed
from poseapp.body.joint_names import match_names
from poseapp.project.labels import CHUNK, RECORD, Labels, Track
from poseapp.project.model import Project
from poseapp.project.review import Review


class Copy(NamedTuple):
    name: str
    labels: Labels
    review: Review


def _cameras(project: Project, other: Project, name: str) -> dict[int, int]:
    """Ours for each of theirs that has labels."""
    cameras = {}
    for number in sorted({track.camera for track in other.labels.tracks}):
        view = other.views[number]
        if (ours := find_name(view.name, project.camera_names)) is None:
            raise PoseappError(
                f'{name} has labels in "{view.name}", but the cameras here are '
                f"{listed(project.camera_names, 16)}; add or rename that camera first"
            )
        own = project.views[ours]
        if (view.size, view.frames) != (own.size, own.frames):
            there, here = ("{} frames of {}x{}".format(v.frames, *v.size) for v in (view, own))
            raise PoseappError(f"{name} is another take: its {view.name} has {there}, not {here}")
        cameras[number] = ours
    return cameras


def copy_of(
    project: Project, other: Project, name: str, warnings: list[str]
) -> tuple[Project, Copy]:
    """And the project with the subjects and landmarks that only the other has."""
    cameras, subjects = _cameras(project, other, name), {}
    for number in sorted({track.subject for track in other.labels.tracks}):
        subject, names = other.subjects[number], [each.name for each in project.subjects]
        ours = find_name(subject.name, names)
        if ours is None and len(names) == len(other.subjects) == 1:
            ours = 0
            warnings.append(f"{name}'s {subject.name} was taken for {names[0]}.")
        elif ours is None:
            ours, stated = len(names), replace(subject, lengths=(), depths=())
            project = replace(project, subjects=(*project.subjects, stated))
        subjects[number] = ours

    joints = list(match_names(other.skeleton.names, project.skeleton.names).joints)
    theirs = [number for number, joint in enumerate(joints) if joint is not None]
    if lost := [other.skeleton.names[n] for n, joint in enumerate(joints) if joint is None]:
        warnings.append(f"{name}: left out {listed(lost)}, not in this skeleton.")
    tracks = {}
    for track, chunks in other.labels.tracks.items():
        own = {number: np.zeros((CHUNK, project.labels.joints), RECORD) for number in chunks}
        for number, chunk in chunks.items():
            own[number][:, [each for each in joints if each is not None]] = chunk[:, theirs]
        tracks[Track(subjects[track.subject], cameras[track.camera], track.layer)] = own
    marks = {subjects[n]: each for n, each in other.review.marks.items() if n in subjects}

    if other.camera_names == project.camera_names:
        names = [each.name for each in project.landmarks]
        if new := [each for each in other.landmarks if each.name not in names]:
            project = replace(project, landmarks=(*project.landmarks, *new))
    return project, Copy(name, Labels(project.labels.joints, tracks), Review(marks))
