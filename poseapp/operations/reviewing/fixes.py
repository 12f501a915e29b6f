"""An entry of the review queue in words, and what can be done about it."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Ints, known
from poseapp.base.names import listed
from poseapp.operations.reviewing.queue import Entry
from poseapp.project import label_edits, range_edits
from poseapp.project.edits import Edit
from poseapp.project.labels import Labels, Layer, Source, Track, make_records
from poseapp.project.model import Project
from poseapp.project.observations import WEAK
from poseapp.project.proposal_edits import clear_proposals


def distance_words(metres: float) -> str:
    millimetres = 1000 * metres
    return f"{millimetres:,.{0 if millimetres >= 9.95 else 1}f} mm"


def where_words(project: Project, entry: Entry) -> str:
    frames, camera = entry.fault.frames, entry.fault.camera
    parts = [f"Frames {frames[0]}-{frames[-1]}" if len(frames) > 1 else f"Frame {frames[0]}"]
    parts += [] if camera is None else [project.views[camera].name]
    parts += [project.subjects[entry.subject].name] * (len(project.subjects) > 1)
    return ", ".join(parts)


def why_words(project: Project, entry: Entry) -> str:
    fault, skeleton = entry.fault, project.skeleton
    names = [skeleton.names[joint].replace("_", " ") for joint in fault.joints]
    amount, usual = (
        distance_words(each) if fault.camera is None else f"{each:.0f} px"
        for each in (fault.amount, fault.usual)
    )
    match fault.kind:
        case "swap":
            sides = zip(names, fault.joints, strict=True)
            pairs = [n.replace("left ", "") for n, j in sides if skeleton.joints[j].side != "right"]
            everywhere = " in every view" if fault.camera is None else ""
            return f"Left and right look swapped{everywhere}: {listed(pairs, 6)}."
        case "disagreement":
            others = "the other view's line" if fault.places is None else "where the others put it"
            return f"The {names[0]} is {amount} from {others}; {usual} is usual."
        case "jump":
            more = f", with {len(names) - 1} more" if len(names) > 1 else ""
            return f"The {names[0]} jumps by {amount}{more}; {usual} is usual there."
        case "length":
            return f"From {names[1]} to {names[0]} is {amount}; {usual} is usual."
        case "crossing":
            return "The limb from {1} to {0} goes through that from {3} to {2}.".format(*names)
        case "conflict":
            assert entry.conflict is not None
            does = "removed it" if entry.conflict.other is None else f"has it {amount} away"
            return (
                f"The {names[0]} is {entry.conflict.keeper}'s; {entry.conflict.dissenter} {does}."
            )
        case "weak":
            return f"No two views are sure of the {names[0]} (confidence {fault.amount:.0%})."


def fix_of(project: Project, entry: Entry) -> Edit | None:
    """Its title says what it does. None if only a person can tell."""
    fault, nearest = entry.fault, project.timing.nearest
    cameras = range(len(project.views)) if fault.camera is None else [fault.camera]
    own = {n: nearest[n, fault.frames.start : fault.frames.stop] for n in cameras}
    frames = {(entry.subject, n): np.unique(each[each >= 0]) for n, each in own.items()}
    if fault.kind == "swap":
        return range_edits.swap_sides(frames, project.skeleton.mirrored, fault.joints)
    if fault.kind == "weak":
        return replace(clear_proposals(frames, fault.joints, WEAK), title="Clear the weak ones")
    if (conflict := entry.conflict) is not None:
        spot, joint = label_edits.Spot(*conflict[:3]), fault.joints[0]
        if conflict.other is None:
            return label_edits.remove(spot, joint)
        return replace(
            label_edits.place(spot, joint, np.array(conflict.other)), title="Take the other label"
        )
    if fault.kind == "jump" and fault.camera is not None:
        return replace(range_edits.clear(frames, fault.joints), title="Remove the label")
    if fault.places is None or fault.camera is None:
        return None
    pixels, size = fault.places, project.views[fault.camera].size
    if not (known(pixels) & ((pixels >= -0.5) & (pixels < size)).all(axis=1)).all():
        return replace(range_edits.clear(frames, fault.joints), title="Remove the label")

    def move(labels: Labels, subject: int, camera: int, _: Ints) -> Labels:
        track = Track(subject, camera, Layer.USER)
        records = labels.read(track, own[camera])
        records[:, fault.joints[0]] = make_records(pixels, Source.REPROJECTED)
        return labels.written(track, own[camera], records)

    return range_edits.editing("Move it to the other views' point", frames, move)


def pass_entry(entry: Entry) -> Edit:
    def apply(project: Project) -> Project:
        passed = project.review.passed | {entry.key}
        return replace(project, review=replace(project.review, passed=passed))

    return Edit("Keep as it is", apply)
