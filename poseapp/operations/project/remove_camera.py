"""Taking a camera out of a project, with all that belongs to it."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.project.edits import Edit
from poseapp.project.labels import Labels, placed
from poseapp.project.model import Calibration, Project, Subject
from poseapp.project.review import Conflict, Reference, Review
from poseapp.project.surroundings import Click, PostureMark

T = TypeVar("T")
Row = TypeVar("Row", Click, Conflict, PostureMark)


def remove_camera(project: Project, camera: int) -> Edit:
    """The later cameras move up by one, so no job that names cameras by number may be under way.

    Without the first camera the next one sets the time, and what belongs to the project's frames
    follows it. The 3D result goes, as it rests on what the camera saw.
    """
    names, name = project.camera_names, project.views[camera].name
    if len(names) == 1:
        raise PoseappError(f"{name} is the only camera; add another before you remove it")

    def apply(current: Project) -> Project:
        if current.camera_names != names:
            raise PoseappError("the project's cameras have changed meanwhile; try again")
        return _without(current, camera)

    tracks = (chunks for track, chunks in project.labels.tracks.items() if track.camera == camera)
    labels = sum(int(placed(chunk).sum()) for chunks in tracks for chunk in chunks.values())
    notes, warnings = [f"Removed {name} and its {counted(labels, 'label')}."], []
    if camera == 0:
        notes.append(f"{names[1]} now sets the project's time and frame numbers.")
        start = project.views[1].offset - project.views[1].interval / 2
        if early := [view.name for view in project.views[2:] if view.offset < start]:
            warnings.append(
                f"{', '.join(early)} started before {names[1]}. Those first frames keep their "
                "labels, but now lie before the project's frame 0."
            )
    if project.motion is not None:
        warnings.append("The 3D result has gone with the camera; solve again.")
    # Verbatim, or locked frames would get back the labels that had their camera's number.
    return Edit(f"Remove {name}", apply, tuple(notes), tuple(warnings), verbatim=True)


def _without(project: Project, gone: int) -> Project:
    kept = [camera for camera in range(len(project.views)) if camera != gone]
    numbers = {old: new for new, old in enumerate(kept)}
    start, ground = project.views[kept[0]].offset, project.ground
    tracks = {
        track._replace(camera=numbers[track.camera]): chunks
        for track, chunks in project.labels.tracks.items()
        if track.camera != gone
    }
    new = replace(
        project,
        views=tuple(replace(v, offset=v.offset - start) for v in _dropped(project.views, gone)),
        labels=Labels(project.labels.joints, tracks, secrets.token_hex(8)),
        calibration=_calibration(project.calibration, gone, numbers),
        motion=None,
        landmarks=tuple(replace(m, clicks=_rows(m.clicks, numbers)) for m in project.landmarks),
        lenses=_keyed(project.lenses, numbers),
        backgrounds=_keyed(project.backgrounds, numbers),
        empty_rooms=_keyed(project.empty_rooms, numbers),
        conflicts=_rows(project.conflicts, numbers),
        posture_marks=_rows(project.posture_marks, numbers),
        ground=replace(ground, camera=numbers[ground.camera])
        if ground and ground.camera != gone
        else None,
    )
    return _retimed(project, new, start)


def _dropped(items: tuple[T, ...], gone: int) -> tuple[T, ...]:
    return items[:gone] + items[gone + 1 :]


def _keyed(items: Mapping[int, T], numbers: Mapping[int, int]) -> dict[int, T]:
    return {numbers[camera]: item for camera, item in items.items() if camera in numbers}


def _rows(rows: tuple[Row, ...], numbers: Mapping[int, int]) -> tuple[Row, ...]:
    return tuple(row._replace(camera=numbers[row.camera]) for row in rows if row.camera in numbers)


def _calibration(
    old: Calibration | None, gone: int, numbers: Mapping[int, int]
) -> Calibration | None:
    """The other cameras stay where they are. Advice on what to click may name the one that goes."""
    if old is None or all(path is None for path in _dropped(old.paths, gone)):
        return None
    return replace(
        old,
        paths=_dropped(old.paths, gone),
        unrefined=_dropped(old.unrefined, gone),
        motions=_dropped(old.motions, gone),
        held_out=_dropped(old.held_out, gone),
        late=tuple(numbers[camera] for camera in old.late if camera in numbers),
        advice=(),
    )


def _retimed(old: Project, new: Project, start: float) -> Project:
    """`new`, with what is kept by project frame moved there from the frames of `old`.

    start: the old time of the new frame 0.
    """
    was = _frames_at(old, new.times + start)
    becomes = _frames_at(new, old.times - start)
    subjects = tuple(_subject(new, number, becomes) for number in range(len(new.subjects)))
    reference = old.reference and _reference(old.reference, was, old, new)
    return replace(new, subjects=subjects, review=_review(old.review, was), reference=reference)


def _frames_at(project: Project, times: Floats) -> Ints:
    """The nearest frames; -1 before and after the take."""
    reach = 0.501 * project.views[0].interval
    within = (times >= project.times[0] - reach) & (times <= project.times[-1] + reach)
    return np.where(within, project.frames_near(times), -1)


def _subject(project: Project, number: int, becomes: Ints) -> Subject:
    """A stated depth holds for the one camera that sees the joint, and goes with that."""

    def seen(frame: int, joint: int) -> bool:
        own = enumerate(project.timing.nearest[:, frame].tolist())
        return any(placed(project.labels.pose(number, *each))[joint] for each in own)

    subject = project.subjects[number]
    moved = {
        (int(becomes[frame]), joint): way
        for frame, joint, way in subject.depths
        if frame < len(becomes) and becomes[frame] >= 0
    }
    return replace(subject, depths=tuple((*at, way) for at, way in moved.items() if seen(*at)))


def _review(review: Review, was: Ints) -> Review:
    moved = {
        subject: np.where((was >= 0) & (was < len(own)), own.take(was, mode="clip"), np.uint8(0))
        for subject, own in review.marks.items()
    }
    return replace(review, marks={subject: own for subject, own in moved.items() if own.any()})


def _reference(reference: Reference, was: Ints, old: Project, new: Project) -> Reference:
    points = reference.points.take(was, axis=1, mode="clip")
    points[:, (was < 0) | (was >= reference.points.shape[1])] = np.nan
    world = reference.world
    if old.calibration and new.calibration and world == old.calibration.fingerprint:
        world = new.calibration.fingerprint
    return replace(reference, points=points, world=world)
