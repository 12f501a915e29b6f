"""Importing detections that do not say who is who."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, find_name, listed
from poseapp.base.progress import Progress
from poseapp.body.joint_names import match_names
from poseapp.formats.contents import Keypoints, PeopleFile
from poseapp.matching.doubts import Doubt
from poseapp.matching.match import Matching, match
from poseapp.matching.people import NOBODY, Anatomy, Footage, Poses, joints_seen
from poseapp.operations.exchange.imports.label_joints import in_skeleton
from poseapp.operations.exchange.imports.labels import outside, with_subject_named
from poseapp.operations.exchange.imports.people_sheets import Sheet, sheets_of
from poseapp.project.edits import Edit
from poseapp.project.labels import (
    RECORD,
    Labels,
    Layer,
    Method,
    Records,
    State,
    Track,
    pixels_of,
    placed,
)
from poseapp.project.model import DEFAULT_SUBJECT, Project
from poseapp.project.observations import LEAST_CONFIDENCE, weights_of

MOST_SPANS = 8  # In one warning.
FEWEST_JOINTS = 3

# People are matched by these, which every layout has or nearly. Faces and feet add mostly noise.
_SIDED = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")
JOINTS = (*(f"{s}_{part}" for s in ("left", "right") for part in _SIDED), "nose", "neck", "head")
_LIMBS = np.array([(0, 1), (1, 2), (0, 3), (3, 4), (4, 5)])
ANATOMY = Anatomy(np.r_[6:12, 0:6, 12:15], np.vstack([_LIMBS, _LIMBS + 6]))


def import_people(
    project: Project,
    content: PeopleFile,
    progress: Progress,
    *,
    camera: str | None = None,
    subject: str | None = None,
    people: int | None = None,
    layout: str | None = None,
    joints: Sequence[tuple[str, str]] | None = None,
    by_hand: bool = False,
    afresh: bool = False,
) -> Edit:
    """afresh: the earlier detections in these cameras have no say, and are removed.

    joints: the user's pairs of a layout's name and the skeleton's, or nothing to leave it out.
    """
    if subject is not None and people not in (None, 1):
        raise PoseappError(f"--subject names a sole person; leave it out to take {people}")
    notes, warnings = list[str](), list(content.notes)

    def renamed(names: Sequence[str]) -> tuple[str, ...]:
        pairs = joints or ()
        columns = match_names([theirs for theirs, _ in pairs], names).joints
        chosen = {column: ours for column, (_, ours) in zip(columns, pairs, strict=True)}
        return tuple(
            chosen.get(column, "" if name in chosen.values() else name)
            for column, name in enumerate(names)
        )

    sheets = sheets_of(project, content, camera, layout, renamed, notes, warnings)
    cleared = [each.camera for each in sheets] if afresh else []
    project = replace(project, labels=_without_detections(project.labels, cleared))
    rows = {each.camera: _usable(each) for each in sheets}
    if not any(len(found) for found, _ in rows.values()):
        warnings.append(f"{listed([each.name for each in sheets])}: nobody was detected.")
        return Edit("Import OpenPose", None, tuple(notes), tuple(warnings))

    detected = {s.camera: Poses(s.frames[rows[s.camera][0]], rows[s.camera][1]) for s in sheets}
    cameras = [_footage(project, c, detected.get(c)) for c in range(len(project.views))]
    known_names = [each.name for each in project.subjects]
    labelled = {track.subject for track in project.labels.tracks}
    unwanted = labelled - {find_name(subject, known_names)} if subject else set()
    found = match(cameras, project.times, ANATOMY, progress, 1 if subject else people, unwanted)
    if not found.subjects:
        raise PoseappError(
            f"all who were detected are {listed([known_names[n] for n in sorted(unwanted)])} "
            "already; leave out --subject"
        )
    names = [subject] if subject else _names(known_names, labelled, found.subjects)

    parts: list[tuple[str, int, Ints, Records]] = []
    for sheet in sheets:
        view, usable = project.views[sheet.camera], rows[sheet.camera][0]
        points = replace(sheet.people, joints=renamed(sheet.people.joints))
        (records,) = in_skeleton(
            project.skeleton, sheet.name, points, not by_hand, Method.OPENPOSE
        ).values()
        told = []
        for number, name in enumerate(names):
            if len(own := usable[found.owners[sheet.camera] == number]):
                frames, whole = _whole(sheet.frames[own], records[own])
                parts.append((name, sheet.camera, frames, whole))
                told.append(f"{name} in {counted(len(frames), 'frame')}")
        if told:
            notes.append(f"{sheet.name}: {listed(told)} of {view.name}.")
        else:
            warnings.append(
                f"{sheet.name}: nobody in it matches a subject, so {view.name} got nothing. If "
                "it should have, check that it is this camera's, its offset and its calibration."
            )
        warnings += outside(sheet.path, view, records)
    notes += _left_out(found, people)
    warnings += _warnings(project, found, names, people)
    layer, camera_names = Layer.USER if by_hand else Layer.DETECTION, project.camera_names

    def apply(current: Project) -> Project:
        if current.camera_names[: len(camera_names)] != camera_names:
            raise PoseappError("the cameras have changed meanwhile; import again")
        current = replace(current, labels=_without_detections(current.labels, cleared))
        for name, seen_by, frames, records in sorted(parts, key=lambda p: names.index(p[0])):
            current, number = with_subject_named(current, name)
            track = Track(number, seen_by, layer)
            now = current.labels.read(track, frames)
            take = placed(records) & ((now["state"] == State.EMPTY) | (not by_hand))
            now[take] = records[take]
            current = replace(current, labels=current.labels.written(track, frames, now))
        return current

    title = f"Import {listed([each.name for each in sheets], 2)}"
    return Edit(title, apply, tuple(notes), tuple(warnings))


def _without_detections(labels: Labels, cameras: list[int]) -> Labels:
    for track in labels.tracks:
        if track.layer is Layer.DETECTION and track.camera in cameras:
            frames = labels.frames_of(track)
            labels = labels.written(track, frames, np.zeros((len(frames), labels.joints), RECORD))
    return labels


def _for_matching(pixels: Floats, joints: Sequence[str]) -> Floats:
    chosen = np.full((len(pixels), len(JOINTS), 2), np.nan)
    for column, joint in enumerate(match_names(JOINTS, joints).joints):
        if joint is not None:
            chosen[:, column] = pixels[:, joint]
    return chosen


def _usable(sheet: Sheet) -> tuple[Ints, Floats]:
    """The rows with enough joints to be matched, and those joints."""
    people: Keypoints = sheet.people
    sure = True if people.confidence is None else people.confidence[..., None] >= LEAST_CONFIDENCE
    pixels = _for_matching(np.where(sure, people.pixels, np.nan), people.joints)
    rows = np.flatnonzero(joints_seen(pixels) >= FEWEST_JOINTS)
    return rows, pixels[rows]


def _footage(project: Project, camera: int, detected: Poses | None) -> Footage:
    view, parts = project.views[camera], []
    for subject in range(len(project.subjects)):
        frames = project.labels.labelled_frames(subject, camera)
        records = project.labels.top(subject, camera, frames)
        pixels = np.where(weights_of(records)[..., None] > 0, pixels_of(records), np.nan)
        pixels = _for_matching(pixels, project.skeleton.names)
        some = known(pixels).any(axis=1)
        parts.append((frames[some], pixels[some], np.full(some.sum(), subject)))
    frames, pixels, subjects = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(frames, kind="stable")
    return Footage(
        view.times + view.offset,
        view.interval,
        view.size,
        project.path(camera),
        detected or Poses(frames[:0], pixels[:0]),
        Poses(frames[order], pixels[order]),
        subjects[order],
    )


def _names(existing: list[str], labelled: set[int], subjects: tuple[int, ...]) -> list[str]:
    """New people become the subjects that have no labels yet, and then new subjects."""
    free = [name for number, name in enumerate(existing) if number not in labelled]
    numbered = (DEFAULT_SUBJECT.replace("1", str(n)) for n in count(len(existing) + 1))
    fresh = (name for name in numbered if find_name(name, existing) is None)
    return [
        existing[subject] if subject != NOBODY else free.pop(0) if free else next(fresh)
        for subject in subjects
    ]


def _whole(frames: Ints, records: Records) -> tuple[Ints, Records]:
    """One row a frame. Where a person came in parts, each joint is the most confident one."""
    each, firsts, places = np.unique(frames, return_index=True, return_inverse=True)
    whole = records[firsts]
    for row in np.setdiff1d(np.arange(len(frames)), firsts):
        better = records[row]["confidence"] > whole[places[row]]["confidence"]
        whole[places[row], better] = records[row, better]
    return each, whole


def _left_out(found: Matching, people: int | None) -> list[str]:
    if found.bystanders:
        why = "" if people else ", seen by fewer cameras, for less time, smaller or standing still"
        return [
            f"Left out {counted(found.bystanders, 'bystander')}{why}. To take more people, "
            f"import again with --people {len(found.subjects) + 1} or more."
        ]
    strays = sum(int((owners == NOBODY).sum()) for owners in found.owners)
    return [f"Left out {counted(strays, 'stray detection')}."] if strays else []


def _warnings(project: Project, found: Matching, names: list[str], people: int | None) -> list[str]:
    warnings = []
    if people is not None and len(names) < people:
        warnings.append(f"Found only {len(names)} of the {people} people.")
    for camera, view in enumerate(project.views):
        if lag := found.terms.lags[camera]:
            warnings.append(
                f"{view.name} was matched as if it began {abs(lag):.2f} s "
                f"{'later' if lag > 0 else 'earlier'} than the project says; "
                "find the offsets with calibrate --sync."
            )
        if project.path(camera) is not None and not found.terms.trusted[camera]:
            warnings.append(
                f"The calibration of {view.name} does not fit the detections, so they were "
                "matched without it; check it, and that the files are this camera's."
            )
    alike: dict[Doubt, list[str]] = {}
    for doubt in found.doubts:
        span = f"{doubt.first}-{doubt.last}" if doubt.last > doubt.first else str(doubt.first)
        alike.setdefault(replace(doubt, first=0, last=0), []).append(span)
    for doubt, spans in alike.items():
        who, when = " and ".join(names[n] for n in doubt.people), listed(spans, MOST_SPANS)
        where = project.views[doubt.camera or 0].name
        words = {
            "close": f"{who} are close together in frames {when}; check who is who afterwards.",
            "absent": f"{who} is unseen in frames {when}; check that the same person returns.",
            "alike": f"{where} hardly tells {who} from another in frames {when}; check who it is.",
            "unmatched": f"Nobody in {where} fits the other views, so its most prominent person "
            f"was taken for {who} in frames {when}; check that, and the camera's offset.",
        }
        warnings.append(words[doubt.why])
    return warnings
