"""The true 3D that a result is scored against: a file's, another project's, or the reference."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.formats.contents import PointsFile
from poseapp.formats.registry import POINT_READERS, reader_for
from poseapp.operations.exchange.imports.names import Read, renamed
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.operations.exchange.imports.reference import WORLD_SCALES, Stated, fit_reference
from poseapp.operations.exchange.imports.reference_world import Seen, overlay
from poseapp.project.model import Motion, Project
from poseapp.project.review import Reference
from poseapp.project.store import Store, is_project_file


class Truth(NamedTuple):
    """points: (subject, frame, joint, 3) in the result's units. shared: and in its world."""

    name: str
    points: Floats
    shared: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def padded(project: Project, values: Floats) -> Floats:
    """With all of the project's subjects and frames, which may have changed since."""
    values = values[: len(project.subjects), : project.frames].astype(float, copy=False)
    more = len(project.subjects) - len(values), project.frames - values.shape[1], 0, 0
    return (
        np.pad(values, [(0, each) for each in more], constant_values=np.nan)
        if any(more)
        else values
    )


def truth_in(
    project: Project, path: Path, stated: Stated, joints: Sequence[tuple[str, str]] | None
) -> Truth:
    """joints: the project's for each of the file's, where the names do not tell."""
    pairing = ImportOptions([path], joints=joints)
    ((_, content),) = renamed(project, [Read(path, _read(path))], pairing)
    assert isinstance(content, PointsFile)
    fitted = fit_reference(project, path, content, stated)
    return Truth(path.name, fitted.reference.points, fitted.shared, fitted.notes, fitted.warnings)


def kept_truth(project: Project, motion: Motion, reference: Reference) -> Truth:
    points = padded(project, reference.points)
    if reference.world and reference.world == motion.world:
        return Truth(reference.name, points, True, ())
    # It may have been imported before there was any 3D, or before the cameras were refined.
    seen = Seen.beside(project, points)
    found = overlay(points[: len(seen.points), seen.frames], seen.points, scales=WORLD_SCALES)
    if found is None or not found.shares_world(seen.slack):
        return Truth(reference.name, points, False, ())
    return Truth(reference.name, found.scale * points @ found.turn.T, True, ())


def _read(path: Path) -> PointsFile:
    if path.is_file() and is_project_file(path):
        with Store(path) as store:
            other = store.project
        if other.motion is None:
            raise PoseappError(f"{path.name} has no 3D result; run poseapp solve on it first")
        names, points = tuple(s.name for s in other.subjects), padded(other, other.motion.points)
        return PointsFile(names, other.skeleton.names, points, np.arange(other.frames), other.times)
    reader = reader_for(path)
    if reader not in POINT_READERS.values():
        # Its own reader can say best what is amiss with a file that only has the suffix.
        alike = [r for r in POINT_READERS.values() if path.suffix.lower() in r.suffixes]
        if not alike:
            raise PoseappError(
                f"{path.name} is not 3D points; give TRC, C3D, BVH, CSV or a project"
            )
        reader = alike[0]
    content = reader.read(path)
    assert isinstance(content, PointsFile)
    return content
