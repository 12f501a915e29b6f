"""Clips for the library, from motion capture files and from solved projects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.names import counted, listed, natural_order
from poseapp.base.text import shown
from poseapp.body import measures
from poseapp.body.building import is_human, sided
from poseapp.body.skeleton import Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.bodies import acclaim
from poseapp.formats.bodies.bvh import RigFile
from poseapp.formats.bodies.mocap_joints import inserted_frames
from poseapp.formats.contents import PointsFile
from poseapp.formats.registry import POINT_READERS, reader_for
from poseapp.geometry.worlds import UP_AXES
from poseapp.operations.exchange.imports.reference_joints import joints_in
from poseapp.operations.exchange.imports.reference_world import Body, unit_length, up_axis
from poseapp.priors.clips import Clip
from poseapp.priors.cutting import SHORTEST_CLIP, across_gaps, clips_of
from poseapp.project.model import Project
from poseapp.project.observations import records_of, weights_of
from poseapp.project.store import SUFFIX, Store, is_project_file

SUFFIXES = (".bvh", acclaim.SKELETON, acclaim.MOTION, ".c3d", ".trc", SUFFIX)
KINDS = "BVH, ASF/AMC, C3D or TRC files, or solved projects"
LEAST_JOINTS = 3
MIRRORED = -3.0  # Standard deviations of evidence that the knees bend backward.


@dataclass(frozen=True)
class Reading:
    """skeleton: the project's, whose joints are looked for besides a human's.

    fps, up: what the user says of the files. notes, warnings: are added to.
    """

    skeleton: Skeleton | None = None
    fps: float | None = None
    up: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Track(NamedTuple):
    """One subject's points (frame, joint, 3), and a skeleton that has the first of the joints."""

    subject: str | None
    skeleton: Skeleton
    joints: tuple[str, ...]
    points: Floats


def motion_files(paths: Sequence[Path]) -> list[Path]:
    """Each once. A folder stands for its files, and an ASF for its motions unless one is given."""
    files = [each for path in paths for each in (_in_folder(path) if path.is_dir() else [path])]
    given = {path.absolute() for path in files}
    found: dict[Path, Path] = {}
    for path in files:
        own = acclaim.motions_for(path) if acclaim.is_skeleton(path) else [path]
        if own == [path] or given.isdisjoint(each.absolute() for each in own):
            found |= {each.absolute(): each for each in own}
    return list(found.values())


def _in_folder(folder: Path) -> list[Path]:
    try:
        files = [each for each in folder.iterdir() if not each.name.startswith(".")]
    except OSError as error:
        raise PoseappError(f"cannot read {folder}: {os_reason(error)}") from error
    wanted = set(SUFFIXES) - {acclaim.SKELETON, SUFFIX}
    if not (files := [each for each in files if each.suffix.lower() in wanted]):
        raise PoseappError(f"{folder} has no BVH, AMC, C3D or TRC file; give another folder")
    return sorted(files, key=lambda each: natural_order(each.name))


def clips_in(path: Path, reading: Reading) -> list[Clip]:
    if path.suffix.lower() == SUFFIX or (path.is_file() and is_project_file(path)):
        with Store(path) as store:
            content = _solved(path, store.project, reading)
            skeleton, subjects = store.project.skeleton, content.subjects
        tracks = [
            _Track(subject, skeleton, skeleton.names, points)
            for subject, points in zip(subjects, content.points, strict=True)
        ]
    else:
        content = _recorded(path, reading)
        tracks = list(_tracks(path, content, reading.skeleton))
    times = content.frames / reading.fps if reading.fps else content.times
    if times is None:
        raise PoseappError(f"{path.name} has no times; give its rate as --fps")
    if not (np.isfinite(times).all() and (np.diff(times) > 1e-6).all()):
        raise PoseappError(f"{path.name}: its frames are under a microsecond apart; give --fps")
    clips: list[Clip] = []
    for track in tracks:
        name = shown(path.stem if len(tracks) == 1 else f"{path.stem} {track.subject}", 100)
        points = _upright(path, track, content, reading)
        clips += map(_from_the_origin, clips_of(name, track.joints, points, times))
    if not clips:
        raise PoseappError(
            f"{path.name} has no {SHORTEST_CLIP:g} s of motion without a gap; give another file"
        )
    return clips


def _recorded(path: Path, reading: Reading) -> PointsFile:
    wrong = PoseappError(f"{path.name} is no motion in 3D; give {KINDS}")
    try:
        reader = reader_for(path)
    except PoseappError:
        if path.is_file() and path.suffix.lower() not in SUFFIXES:
            raise wrong from None
        raise
    if reader not in POINT_READERS.values():
        raise wrong
    content = reader.read(path)
    assert isinstance(content, PointsFile)
    reading.notes.extend(note for note in content.notes if not (reading.fps and " fps" in note))
    return content


def _solved(path: Path, project: Project, reading: Reading) -> PointsFile:
    """The result, but for what a library filled in and for long stretches without labels."""
    if (motion := project.motion) is None:
        raise PoseappError(f"{path.name} has no 3D result yet; run poseapp solve on it first")
    points = motion.points[: len(project.subjects), : project.frames].astype(float)
    frames = np.arange(points.shape[1])
    times, own_frames = project.times[frames], project.timing.nearest[:, frames]
    for subject, own in enumerate(points):
        labelled = weights_of(records_of(project, subject, own_frames)).max(axis=0) > 0
        decided = np.column_stack([across_gaps(each, times) for each in labelled.T])
        if motion.filled is not None:
            decided &= ~motion.filled[subject, frames]
        own[~decided] = np.nan
    if project.motion_stale:
        reading.warnings.append(f"{path.name}: its 3D is older than its labels or its cameras.")
    if not motion.path_known:
        reading.warnings.append(f"{path.name}: its path is unknown, so it moves on the spot.")
    names = tuple(subject.name for subject in project.subjects[: len(points)])
    return PointsFile(names, project.skeleton.names, points, frames, times, up="z")


def _tracks(path: Path, content: PointsFile, own: Skeleton | None) -> Iterator[_Track]:
    """A human's joints, and whatever else the project's skeleton has."""
    human, found = load_skeleton("human14"), False
    skeleton = human if own is None or is_human(own) else own
    for number, subject in enumerate(content.subjects):
        names, points = skeleton.names, joints_in(content, number, skeleton).points
        if own is not None and own is not skeleton:
            more = [n for n, name in enumerate(own.names) if human.find(name) is None]
            if more:
                names += tuple(own.names[n] for n in more)
                points = np.hstack([points, joints_in(content, number, own).points[:, more]])
        there = np.asarray(known(points).any(axis=0))
        rooted = skeleton is not human or there[list(sided(human, "hip"))].all()
        if rooted and there.sum() >= LEAST_JOINTS:
            found = True
            yield _Track(subject, skeleton, names, points)
    if not found:
        theirs = listed([shown(name) for name in content.joints], 5)
        wanted = "a human's hips and limbs" if skeleton is human else f"{skeleton.name}'s joints"
        raise PoseappError(
            f"{path.name}: cannot find {wanted} among its points ({theirs}); "
            f"name them as in the skeleton ({listed(skeleton.names, 3)})"
        )


def _upright(path: Path, track: _Track, content: PointsFile, reading: Reading) -> Floats:
    """In metres and right-handed, with Z up from the floor, and without an inserted pose."""
    skeleton, rig = track.skeleton, isinstance(content, RigFile)
    own = slice(len(skeleton.joints))
    if not known(track.points).any():
        return track.points
    body = Body.of(skeleton, track.points[None, :, own])
    # A wrong unit does no harm, as a clip is scaled to the body that it is put on.
    metres, _ = unit_length(body, None, content.units, rig)
    up, upright = up_axis(body, reading.up, content.up)
    if upright.doubt:
        reading.warnings.append(f"{path.name}: {upright.doubt}.")
    points: Floats = metres * track.points @ np.transpose(UP_AXES[up])
    if rig and is_human(skeleton) and measures.handedness(skeleton, points) < MIRRORED:
        points[..., 1] *= -1
        reading.notes.append(f"{path.name}: its axes are left-handed, and were mirrored.")
    if rig and (inserted := inserted_frames(points[:, known(points[0])])):
        points[:inserted] = np.nan
        reading.notes.append(
            f"{path.name}: left out {counted(inserted, 'frame')} of an inserted pose."
        )
    size = measures.body_size(skeleton, points[:, own])
    if size is not None:
        points[..., 2] -= measures.floor_level(skeleton, points[:, own], size)
    return points


def _from_the_origin(clip: Clip) -> Clip:
    start = clip.points[0].mean(axis=0) * [1, 1, 0]
    return replace(clip, points=(clip.points - start).astype(np.float32))
