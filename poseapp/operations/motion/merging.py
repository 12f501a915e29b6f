"""Putting newly solved frames into the result that a project has."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.operations.motion.body_fit import SubjectFit
from poseapp.operations.motion.stretches import (
    own_frames,
)
from poseapp.project.model import Motion, Project
from poseapp.project.splicing import Splice, spliced


def earlier_result(
    project: Project, method: str, cameras: tuple[int, ...], frames: range
) -> tuple[Motion, list[str]]:
    """The result that stays round the frames, or a blank one; and warnings."""
    assert project.calibration is not None
    shape = len(project.subjects), project.frames, len(project.skeleton.joints), 3
    old, world, scale = project.motion, project.calibration.fingerprint, project.calibration.scale
    if len(cameras) == 1:
        # One camera cannot tell a tall subject from a near one.
        scale = "height" if all(each.height for each in project.subjects) else "assumed"
    blank = Motion(
        method, np.full(shape, np.nan), project.inputs, scale, cameras=cameras, world=world
    )
    blank = replace(blank, path_known=project.calibration.path_known)
    if old is None or len(frames) == project.frames:
        return blank, []
    alike = (old.method, old.cameras) == (method, cameras)
    if old.world != world or (old.method == "triangulate" and not alike):
        return blank, ["The earlier result does not go with this range, and was dropped."]
    if not alike:
        used = listed([project.views[c].name for c in old.cameras if c < len(project.views)], 16)
        raise PoseappError(
            f"the rest of the take was solved by {old.method} from {used}; "
            "solve the range the same way, or the whole take"
        )

    def resized(values: NDArray[Any], absent: float) -> NDArray[Any]:
        values = values[: shape[0], : shape[1]]
        more = [(0, shape[0] - len(values)), (0, shape[1] - values.shape[1]), (0, 0), (0, 0)]
        return np.pad(values, more[: values.ndim], constant_values=absent)

    covariances = None if old.covariances is None else resized(old.covariances, np.nan)
    filled = None if old.filled is None else resized(old.filled, False)
    return replace(
        old, points=resized(old.points, np.nan), covariances=covariances, filled=filled
    ), []


def merged(project: Project, motion: Motion, fits: Mapping[int, SubjectFit]) -> Motion:
    """The motion with those subjects' frames replaced, and what was learned in them."""
    windows = list(motion.windows)
    for subject, fit in fits.items():
        windows = [
            each
            for each in windows
            if not (fit.windows and each["subject"] == subject)
            or not (fit.frames.start <= each["frames"][0] and each["frames"][1] <= fit.frames.stop)
        ] + fit.windows
    motion = spliced(motion, [splice_of(project, *each) for each in fits.items()], motion.basis)
    uncertain = motion.covariances is not None and np.isfinite(motion.covariances).any()
    return replace(
        motion, covariances=motion.covariances if uncertain else None, windows=tuple(windows)
    )


def splice_of(project: Project, subject: int, fit: SubjectFit) -> Splice:
    each = (own_frames(project, camera, fit.frames) for camera in range(len(project.views)))
    own = [range(frames[0], frames[-1] + 1) if len(frames) else range(0) for frames in each]
    doubted = np.insert(np.vstack([np.zeros((0, 4), int), *fit.doubted]), 0, subject, axis=1)
    return Splice(subject, fit.frames, own, fit.points, fit.covariances, fit.filled, doubted)
