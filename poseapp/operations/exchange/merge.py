"""Joining several annotators' copies of one take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.body.measures import apparent_size
from poseapp.geometry.triangulation import points_without
from poseapp.operations import options as parse
from poseapp.operations.exchange.copies import Copy, copy_of
from poseapp.operations.options import Spec, option
from poseapp.operations.survey import USUAL_NOISE, sightings
from poseapp.project.edits import Edit, changed_parts
from poseapp.project.labels import (
    CHUNK,
    Labels,
    Layer,
    Records,
    Source,
    State,
    Track,
    by_model,
    pixels_of,
    placed,
)
from poseapp.project.model import Project
from poseapp.project.review import Conflict, Mark, Review
from poseapp.project.store import Store
from poseapp.reviewing.agreement import consensus, distances, without_copies

TOLERANCE, LEAST_TOLERANCE = 0.03, 3.0  # Of the subject's size in the picture, and in pixels.
BLOCK = 16 * CHUNK


@dataclass(frozen=True)
class MergeOptions:
    copies: Sequence[Path] = option(
        Spec(
            "Copies",
            "The other annotators' projects. They are not changed.",
            Path,
            metavar="COPY",
            positional=True,
            many=True,
        )
    )
    tolerance: float | None = option(
        Spec(
            "Tolerance (px)",
            "Labels this close are averaged; by default 3% of the subject's size in the picture.",
            parse.number(0, 1e5, "pixels"),
            metavar="PIXELS",
        ),
        None,
    )


@dataclass
class _Tally:
    """apart: by pair of annotators, rows of a joint, a distance and whether it is tolerated."""

    apart: dict[tuple[int, int], list[Floats]] = field(default_factory=dict)
    conflicts: list[Conflict] = field(default_factory=list)
    added: int = 0


def merge(project: Project, options: MergeOptions, progress: Progress) -> Edit:
    merged, copies, warnings = project, [], []
    for done, path in enumerate(options.copies):
        progress.report(0.3 * done / len(options.copies), f"Reading {path.name}")
        with Store(path) as store:
            other = store.project
        # Averaging with the same labels once more would give them twice the say.
        taken = {project.labels.revision, *merged.review.merged}
        if other.labels.revision in taken:
            warnings.append(f"{path.name} has no labels that are not here already.")
            continue
        twins = sum(each.name == path.name for each in options.copies) > 1
        name = f"{path.absolute().parent.name}/{path.stem}" if twins else path.stem
        merged, copy = copy_of(merged, other, name, warnings)
        review = replace(merged.review, merged=(*merged.review.merged, other.labels.revision))
        merged = replace(merged, review=review)
        copies.append(copy)
    if not copies:
        return Edit("Merge", warnings=tuple(warnings))

    copies.insert(0, Copy("this project", project.labels, project.review))
    tally, labels = _Tally(), _filled(project.labels, copies[1:])
    places = sorted({track[:2] for copy in copies[1:] for track in copy.labels.tracks})
    for done, (subject, camera) in enumerate(places):
        progress.report(0.3 + 0.7 * done / len(places), "Merging")
        # What is merged already helps to settle the conflicts of the next camera.
        so_far = replace(merged, labels=labels)
        for frames, records in _joined(so_far, copies, subject, camera, options.tolerance, tally):
            labels = labels.written(Track(subject, camera, Layer.USER), frames, records)
    merged = replace(merged, labels=labels, conflicts=(*project.conflicts, *tally.conflicts))
    merged = replace(merged, review=_approvals(merged, copies[1:], options.tolerance))
    parts = {name: getattr(merged, name) for name in changed_parts(project, merged)}

    def apply(current: Project) -> Project:
        if any(getattr(current, name) is not getattr(project, name) for name in parts):
            raise PoseappError("the project was edited during the merge; merge again")
        return replace(current, **parts)

    conflicts = counted(len(tally.conflicts), "conflict")
    names = listed([copy.name for copy in copies[1:]])
    note = f"Took {counted(tally.added, 'label')} from {names}; {conflicts} to review."
    return Edit("Merge", apply, (note, *_agreement(project, copies, tally)), tuple(warnings))


def _filled(labels: Labels, copies: Sequence[Copy]) -> Labels:
    """With the copies' proposals and detections where it has none."""
    for copy in copies:
        for track in (each for each in copy.labels.tracks if each.layer != Layer.USER):
            frames = copy.labels.frames_of(track)
            ours, theirs = labels.read(track, frames), copy.labels.read(track, frames)
            labels = labels.written(track, frames, np.where(placed(ours), ours, theirs))
    return labels


def _tolerance(project: Project, poses: Floats, stated: float | None) -> float:
    poses = poses[known(poses).any(axis=1)]
    sizes = [apparent_size(project.skeleton, pose) for pose in poses[:: len(poses) // 16 + 1]]
    usual = TOLERANCE * float(np.median([size for size in sizes if size] or [0]))
    return max(usual, LEAST_TOLERANCE) if stated is None else stated


def _expected(project: Project, subject: int, camera: int, own: Ints) -> Floats:
    """(frame, joint, 2): where the other cameras put this one's labels."""
    view, cameras = project.views[camera], list(project.calibrated)
    if camera not in cameras:
        return np.full((len(own), project.labels.joints, 2), np.nan)
    frames = project.frames_near(view.times[own] + view.offset)
    points = points_without(*sightings(project, subject, frames), USUAL_NOISE)
    return project.calibrated[camera].during(own).project(points[cameras.index(camera)])


def _joined(
    project: Project,
    copies: Sequence[Copy],
    subject: int,
    camera: int,
    stated: float | None,
    tally: _Tally,
) -> Iterator[tuple[Ints, Records]]:
    """The user's layer of one camera, a block at a time."""
    track, joints = Track(subject, camera, Layer.USER), project.labels.joints
    blocks = {n * CHUNK // BLOCK for copy in copies[1:] for n in copy.labels.tracks.get(track, ())}
    for block in sorted(blocks):
        own = np.arange(block * BLOCK, min((block + 1) * BLOCK, project.views[camera].frames))
        every = np.array([copy.labels.read(track, own).ravel() for copy in copies])
        pixels = without_copies(pixels_of(every))
        tolerance = _tolerance(project, pixels.reshape(-1, joints, 2), stated)
        # What a person placed goes before what one only accepted.
        by_hand = placed(every) & ~by_model(every) & (every["source"] != Source.REPROJECTED)
        pixels[~by_hand & by_hand.any(axis=0)] = np.nan
        found = consensus(
            pixels, tolerance, _expected(project, subject, camera, own).reshape(-1, 2)
        )
        there, removed = known(found.pixels), every["state"] == State.ABSENT
        records = every[
            np.where(there, found.chosen, removed.argmax(axis=0)), np.arange(len(there))
        ]
        records["xy"][there] = found.pixels[there]
        tally.added += int((there & ~placed(every[0])).sum())

        apart = distances(np.where(by_hand[..., None], pixels, np.nan))
        for pair in combinations(range(len(copies)), 2):
            both = np.flatnonzero(np.isfinite(apart[pair]))
            rows = np.column_stack(
                [both % joints, apart[pair][both], apart[pair][both] <= tolerance]
            )
            tally.apart.setdefault(pair, []).append(rows)
        for who, label in np.argwhere(found.dissent | (removed & there)).tolist():
            other = None if removed[who, label] else tuple(pixels[who, label].tolist())
            names = copies[found.chosen[label]].name, copies[who].name
            where = subject, camera, int(own[label // joints])
            tally.conflicts.append(
                Conflict(*where, tuple(records["xy"][label].tolist()), other, *names)
            )
        yield own, records.reshape(len(own), joints)


def _approvals(merged: Project, copies: Sequence[Copy], stated: float | None) -> Review:
    """A copy's approval holds where the merged labels are, within the tolerance, those it saw."""
    review, every = merged.review, np.arange(merged.frames)
    for copy in copies:
        for subject in copy.review.marks:
            frames = every[copy.review.has(Mark.APPROVED, subject, every)]
            for camera, nearest in enumerate(merged.timing.nearest):
                saw, has = (
                    pixels_of(each.top(subject, camera, nearest[frames]))
                    for each in (copy.labels, merged.labels)
                )
                close = np.linalg.norm(saw - has, axis=-1) <= _tolerance(merged, has, stated)
                frames = frames[(close | ~(known(saw) | known(has))).all(axis=1)]
            review = review.marked(Mark.APPROVED, subject, frames, True)
    for conflict in merged.conflicts:
        view = merged.views[conflict.camera]
        when = merged.frames_near(view.times[[conflict.frame]] + view.offset)
        if not merged.review.has(Mark.APPROVED, conflict.subject, when).any():
            review = review.marked(Mark.APPROVED, conflict.subject, when, False)
    return review


def _agreement(project: Project, copies: Sequence[Copy], tally: _Tally) -> Iterator[str]:
    for (one, other), parts in tally.apart.items():
        joints, apart, tolerated = np.concatenate(parts).T
        if len(apart):
            medians = {j: np.median(apart[joints == j]) for j in np.unique(joints).astype(int)}
            worst = max(medians, key=lambda joint: medians[joint])
            yield (
                f"Between {copies[one].name} and {copies[other].name}, {tolerated.mean():.1%} of "
                f"{counted(len(apart), 'label')} agree: {np.median(apart):.1f} px apart "
                "(median), 95% "
                f"within {np.percentile(apart, 95):.1f}. The worst joint is "
                f"{project.skeleton.names[worst]}, at {medians[worst]:.1f} px."
            )
