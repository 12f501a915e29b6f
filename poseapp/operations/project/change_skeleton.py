"""Giving a project another skeleton. Labels stay with the joints of their names."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.body.joint_names import match_names
from poseapp.body.skeleton import Skeleton
from poseapp.body.skeleton_draft import Draft
from poseapp.body.skeleton_file import load_skeleton, save_skeleton
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.shape.reskinning import flesh_warnings, rebound_skins
from poseapp.project.edits import Edit
from poseapp.project.labels import RECORD, Labels, Records, placed
from poseapp.project.model import Motion, Project, Subject

# For each joint of the new skeleton, the old joint whose labels it gets.
Sources: TypeAlias = Sequence[int | None]
TITLE = "Change skeleton"


def renaming(text: str) -> tuple[str, str]:
    old, _, new = text.partition("=")
    if not (old.strip() and new.strip()):
        raise ValueError(f'expected the old and the new name, such as head=nose, found "{text}"')
    return old.strip(), parse.name(new)


@dataclass(frozen=True)
class SkeletonOptions:
    skeleton: str | None = option(
        Spec(
            "Skeleton",
            "A skeleton's name, or a skeleton file; by default the project's own.",
            metavar="NAME|FILE",
            positional=True,
        ),
        None,
    )
    rename: Sequence[tuple[str, str]] | None = option(
        Spec(
            "Renamed joints",
            "The labels of the joint OLD go to the joint NEW.",
            renaming,
            metavar="OLD=NEW",
            many=True,
        ),
        None,
    )
    drop: bool = option(
        Spec("Drop labels", "Delete the labels of joints that the new skeleton lacks."), False
    )
    save: Path | None = option(
        Spec("Save as", "Write the project's skeleton as TOML.", Path, metavar="FILE"), None
    )


def change_skeleton(project: Project, options: SkeletonOptions, _: Progress) -> Edit:
    if options.skeleton is None and not options.rename and options.save is None:
        raise PoseappError("give a skeleton's name or file, --rename or --save")
    renamed: dict[int, str] = {}
    for old, new in options.rename or ():
        if renamed.setdefault(project.joint_number(old), new) != new:
            raise PoseappError(f'--rename gives "{old}" two new names; keep one')
    warnings: list[str] = []
    if options.skeleton is None:
        skeleton = _renamed(project.skeleton, renamed)
        sources: Sources = range(len(skeleton.joints))
    else:
        skeleton = load_skeleton(options.skeleton, warnings)
        sources = sources_by_name(project.skeleton, skeleton, renamed, warnings)
    edit = replace_skeleton(project, skeleton, sources, options.drop)
    if options.save is not None:
        save_skeleton(options.save, skeleton)
        earlier = edit.notes if options.skeleton or renamed else ()
        edit = replace(edit, notes=(*earlier, f"Wrote {options.save}."))
    return replace(edit, warnings=(*warnings, *edit.warnings))


def _renamed(skeleton: Skeleton, names: Mapping[int, str]) -> Skeleton:
    try:
        return Draft.of(skeleton).renamed(names).checked() if names else skeleton
    except ValueError as error:
        raise PoseappError(f"--rename: {error}; choose another name") from error


def sources_by_name(
    old: Skeleton, new: Skeleton, renamed: Mapping[int, str], warnings: list[str]
) -> Sources:
    """renamed: old joints, each with its name in the new skeleton."""
    sources: list[int | None] = [None] * len(new.joints)
    for joint, name in renamed.items():
        if (target := new.find(name)) is None:
            raise PoseappError(
                f'--rename: {new.name} has no joint "{name}"; it has {listed(new.names, 30)}'
            )
        if sources[target] is not None:
            raise PoseappError(f'--rename gives two joints the name "{name}"; keep one')
        sources[target] = joint
    olds = [joint for joint in range(len(old.joints)) if joint not in renamed]
    news = [joint for joint, source in enumerate(sources) if source is None]
    matches = match_names([old.names[j] for j in olds], [new.names[j] for j in news])
    for joint, match in zip(olds, matches.joints, strict=True):
        if match is not None:
            sources[news[match]] = joint
    warnings += [f"Not matched: {doubt}." for doubt in matches.doubts]
    return sources


def label_counts(labels: Labels) -> list[int]:
    """By joint, in all layers."""
    counts = np.zeros(labels.joints, int)
    for chunks in labels.tracks.values():
        for chunk in chunks.values():
            counts += placed(chunk).sum(axis=0)
    return [int(count) for count in counts]


def lost_labels(skeleton: Skeleton, counts: Sequence[int], sources: Sources) -> str:
    """Words for the labels that would have no joint; empty if there are none."""
    lost = [joint for joint, count in enumerate(counts) if count and joint not in sources]
    names = listed([skeleton.names[joint] for joint in lost], 30)
    return f"{counted(sum(counts[joint] for joint in lost), 'label')} of {names}" if lost else ""


def replace_skeleton(
    project: Project, skeleton: Skeleton, sources: Sources, drop: bool = False
) -> Edit:
    """drop: labels that have no joint are deleted, and not a reason to refuse."""
    old, moved = project.skeleton, {j: n for n, j in enumerate(sources) if j is not None}
    if len(sources) != len(skeleton.joints) or len(moved) != sum(j is not None for j in sources):
        raise ValueError("expected a source for each joint, and none of them twice")
    in_place = list(sources) == list(range(len(old.joints)))
    if in_place and skeleton == old:
        return Edit(TITLE, notes=("The project has that skeleton already.",))

    def checked_loss(current: Project) -> str:
        lost = lost_labels(old, label_counts(current.labels), sources)
        if lost and not drop:
            raise PoseappError(
                f"the skeleton {skeleton.name} has no place for {lost}; "
                "give --rename OLD=NEW to keep them, or --drop to delete them"
            )
        return lost

    def apply(current: Project) -> Project:
        if current.skeleton != old:
            raise PoseappError("the project's skeleton has changed meanwhile; try again")
        checked_loss(current)
        reference, review = current.reference, current.review
        return replace(
            current,
            skeleton=skeleton,
            labels=_labels(current.labels, sources),
            skins=rebound_skins(current, skeleton, sources),
            subjects=tuple(_subject(each, skeleton, moved) for each in current.subjects),
            motion=current.motion and _motion(current.motion, sources, moved),
            reference=reference
            and replace(reference, points=_gathered(reference.points, 2, sources, np.nan)),
            # Always a new mapping, so that undo also removes what is learned later.
            detectors=dict(current.detectors if same_form else {}),
            review=review if in_place else replace(review, passed=frozenset()),
        )

    same_form = in_place and _form(old) == _form(skeleton)
    warnings = [f"Deleted {lost}."] if (lost := checked_loss(project)) else []
    warnings += flesh_warnings(project, skeleton, sources)
    if project.detectors and not same_form:
        warnings.append(f"What was learned for {listed(list(project.detectors))} is forgotten.")
    notes = [
        f"The skeleton is now {skeleton.name}, with {counted(len(sources), 'joint')}; "
        f"{len(moved)} carried over."
    ]
    others = [(old.names[j], skeleton.names[n]) for j, n in moved.items()]
    if others := [pair for pair in others if pair[0] != pair[1]]:
        notes.append(f"Renamed {listed([' to '.join(pair) for pair in others], 30)}.")
    return Edit(TITLE, apply, tuple(notes), tuple(warnings))


def _form(skeleton: Skeleton) -> object:
    """What a detector is learned for."""
    return skeleton.mirrored.tolist(), skeleton.bone_ends.tolist(), skeleton.length_groups


def _gathered(values: NDArray[Any], axis: int, sources: Sources, empty: object) -> NDArray[Any]:
    gathered = values.take([source or 0 for source in sources], axis=axis)
    gathered.swapaxes(0, axis)[[source is None for source in sources]] = empty
    return gathered


def _labels(labels: Labels, sources: Sources) -> Labels:
    def rearranged(chunks: Mapping[int, Records]) -> dict[int, Records]:
        new = {n: _gathered(each, 1, sources, np.zeros((), RECORD)) for n, each in chunks.items()}
        for chunk in new.values():
            chunk.flags.writeable = False
        return {number: chunk for number, chunk in new.items() if chunk["state"].any()}

    tracks = {track: new for track, chunks in labels.tracks.items() if (new := rearranged(chunks))}
    return Labels(len(sources), tracks, secrets.token_hex(8))


def _subject(subject: Subject, skeleton: Skeleton, moved: Mapping[int, int]) -> Subject:
    rigid = {frozenset((b.start, b.end)): (b.start, b.end) for b in skeleton.bones if b.rigid}
    lengths = [
        (*bone, length)
        for start, end, length in subject.lengths
        if (bone := rigid.get(frozenset((moved.get(start, -1), moved.get(end, -1)))))
    ]
    depths = [(frame, moved[joint], way) for frame, joint, way in subject.depths if joint in moved]
    return replace(subject, lengths=tuple(sorted(lengths)), depths=tuple(sorted(depths)))


def _motion(motion: Motion, sources: Sources, moved: Mapping[int, int]) -> Motion:
    """Its points stay, as a stale result. What the fit learned was about the old body."""
    doubted = motion.doubted[np.isin(motion.doubted[:, 3], list(moved))]
    doubted[:, 3] = [moved[joint] for joint in doubted[:, 3].tolist()]
    spreads, filled = motion.covariances, motion.filled
    return replace(
        motion,
        points=_gathered(motion.points, 2, sources, np.nan),
        covariances=None if spreads is None else _gathered(spreads, 2, sources, np.nan),
        filled=None if filled is None else _gathered(filled, 2, sources, False),
        doubted=doubted,
        windows=(),
    )
