"""Reconstructing the whole take in 3D."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.progress import Progress
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.options import Spec, option
from poseapp.operations.survey import sightings, survey
from poseapp.project.edits import Edit
from poseapp.project.model import Motion, Project

BLOCK = 4096  # Frames at a time, which bounds the memory and the wait for a cancel.


@dataclass(frozen=True)
class SolveOptions:
    method: str = option(
        Spec(
            "Method",
            "triangulate locates each joint of each frame on its own, from two cameras or more.",
            choices={"triangulate": "Each joint on its own"},
        ),
        "triangulate",
    )


def solve(project: Project, options: SolveOptions, progress: Progress) -> Edit:
    if project.calibration is None or len(project.calibrated) < 2:
        raise PoseappError(
            "3D needs two calibrated cameras; import a calibration, or run poseapp calibrate"
        )
    progress.report(0.0, "Measuring the labels' noise")
    noise = survey(project).noise
    shape = len(project.subjects), project.frames, len(project.skeleton.joints), 3
    points, single = np.empty(shape), 0
    for start in range(0, project.frames, BLOCK):
        progress.report(start / project.frames, "Triangulating")
        frames = np.arange(start, min(start + BLOCK, project.frames))
        for subject in range(len(project.subjects)):
            paths, pixels, weights = sightings(project, subject, frames)
            points[subject, frames] = triangulate(paths, pixels, weights, noise)
            single += int((weights.any(axis=0) & ~known(points[subject, frames])).sum())
    found = known(points)
    if not found.any():
        raise PoseappError(
            "no joint is labelled in the same frame of two calibrated cameras, in front of both; "
            "add labels, or check the calibration"
        )
    motion = Motion(options.method, points, project.inputs, project.calibration.scale)
    frames_found = counted(int(found.any(axis=(0, 2)).sum()), "frame")
    notes = [f"Triangulated {counted(int(found.sum()), 'joint')} in {frames_found}."]
    if single:
        notes.append(f"{counted(single, 'labelled joint')} had no second view and no 3D.")
    return Edit("Solve", lambda current: replace(current, motion=motion), tuple(notes))
