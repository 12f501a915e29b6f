"""Fitting a file's joints to the skeleton's, and saying how."""

from collections.abc import Sequence

import numpy as np

from poseapp.base.arrays import Bools
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed, plain
from poseapp.base.text import shown
from poseapp.body.joint_names import match_names
from poseapp.body.skeleton import Skeleton
from poseapp.formats.contents import Keypoints
from poseapp.formats.labels.details import Detailed
from poseapp.project.labels import RECORD, Layer, Method, Records, Source, make_records, placed

MOST_LISTED = 30


def joints_of(skeleton: Skeleton, file: str, names: Sequence[str]) -> dict[int, int]:
    """The skeleton's joint for each of the file's that has one, by position."""
    named = [column for column, name in enumerate(names) if name]
    joints, doubts = match_names([names[column] for column in named], skeleton.names)
    if doubts:
        raise PoseappError(
            f"{file}: {shown(doubts[0], 200)}; settle it with --map-joint THEIRS=OURS, "
            "or THEIRS= to leave one out"
        )
    return {column: j for column, j in zip(named, joints, strict=True) if j is not None}


def tell_of_joints(
    skeleton: Skeleton,
    file: str,
    lists: Sequence[Sequence[str]],
    notes: list[str],
    warnings: list[str],
) -> None:
    """Say which names were taken for others or left out. lists: each individual's names."""
    taken = {
        names[column]: skeleton.names[joint]
        for names in dict.fromkeys(map(tuple, lists))
        for column, joint in joints_of(skeleton, file, names).items()
    }
    every = dict.fromkeys(name for names in lists for name in names if name)
    unknown = [shown(name) for name in every if name not in taken]
    if unknown and not taken:
        raise PoseappError(
            f"{file}: none of its joints ({listed(unknown, 5)}) is in the skeleton "
            f"{skeleton.name}; make the project with a --skeleton that has them, "
            "or pair them with --map-joint THEIRS=OURS"
        )
    if pairs := [f"{shown(a)} as {b}" for a, b in taken.items() if plain(a) != plain(b)]:
        notes.append(f"{file}: took {listed(pairs, MOST_LISTED)}.")
    if unknown:
        free = [name for name in skeleton.names if name not in taken.values()]
        hint = f" Nothing matches {listed(free)}; pair them with --map-joint THEIRS=OURS."
        warnings.append(
            f"{file}: left out {listed(unknown, MOST_LISTED)}, not in the skeleton "
            f"{skeleton.name}.{hint if free else ''}"
        )


def in_skeleton(
    skeleton: Skeleton, file: str, keypoints: Keypoints, by_model: bool | None, method: Method
) -> dict[Layer, Records]:
    """Records (row, joint) in the skeleton's order, for each layer that they go to.

    Without `by_model` the file says who made each, or else points with confidences are a model's.
    """
    model = keypoints.confidence is not None if by_model is None else by_model
    confidence = 1.0 if keypoints.confidence is None else keypoints.confidence
    source = Source.DETECTED if model else Source.IMPORTED
    found = make_records(keypoints.pixels, source, confidence, method=method)
    layers = {Layer.DETECTION if model else Layer.USER: found}
    if isinstance(keypoints, Detailed):
        details, there = keypoints.details, placed(found)
        for name in ("state", "method", "source")[: 3 if by_model is None else 2]:
            found[name] = details[name] * there
        if by_model is None:
            owns = {layer: there & (details["layer"] == layer) for layer in Layer}
            layers = {layer: only(found, own) for layer, own in owns.items() if own.any()}
    joints = joints_of(skeleton, file, keypoints.joints)
    for layer, records in layers.items():
        ordered = np.zeros((len(records), len(skeleton.joints)), RECORD)
        whole(ordered)[:, list(joints.values())] = whole(records)[:, list(joints)]
        layers[layer] = ordered
    return layers


def only(records: Records, wanted: Bools) -> Records:
    """The records, empty where they are not wanted."""
    return np.where(wanted, whole(records), whole(np.zeros((), RECORD))).view(RECORD)


def whole(records: Records) -> Records:
    """A view without fields, which NumPy copies several times as fast."""
    return records.view(f"V{RECORD.itemsize}")
