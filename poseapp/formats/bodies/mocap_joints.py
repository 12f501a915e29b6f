"""The joints of `human14` in the rigs of motion capture files."""

import re
from collections.abc import Sequence

import numpy as np

from poseapp.base.arrays import Floats, unit
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.contents import Recording3D

# The surest first: a rig with an "arm" calls its collar bone "shoulder".
_SPELLINGS = {
    "hip": ("upleg", "upperleg", "thigh", "femur", "hip"),
    "knee": ("knee", "calf", "shin", "lowerleg", "lowleg", "tibia", "leg"),
    "ankle": ("ankle", "foot"),
    "shoulder": ("upperarm", "uparm", "humerus", "arm", "shldr", "shoulder"),
    "elbow": ("elbow", "forearm", "lowerarm", "lowarm", "radius"),
    "wrist": ("wrist", "hand"),
    # In CMU's rig "neck" lies below the shoulders.
    "neck": ("neck1", "neck", "neck01", "necktwist01", "upperneck", "lowerneck", "torsohead"),
    "head": ("headend", "headtopend", "torsoheadend", "head"),
}
_PREFIX = re.compile(r"^(.*:|mixamorig\d*|cc_base|bip\d+|character\d+)")
_LIMBS = (("hip", "knee", "ankle"), ("shoulder", "elbow", "wrist"))
_SIDES = ("left", "right")
# An inserted pose is at least this far from the next, in metres, and this many usual steps.
LEAST_JUMP, LEAST_JUMP_IN_STEPS = 0.1, 4.0
MOST_INSERTED = 5


def to_human14(recording: Recording3D) -> Floats:
    """(frame, 14, 3) in `human14`'s order: metres, Z up, right-handed, about the file's origin.

    The legs get `human14`'s length. Up is the file's axis along which the body mostly stands.
    A first frame that jumps to the second, as an inserted T-pose does, is dropped, with up to
    four more in which it fades out.
    """
    skeleton = load_skeleton("human14")
    names, rest_pose = skeleton.names, skeleton.rest_pose
    assert rest_pose is not None
    rest = dict(zip(names, rest_pose, strict=True))
    columns = _columns(recording, names)
    body = {name: recording.points[:, column] for name, column in columns.items()}
    if not _leg_length(body) > 0:
        raise PoseappError("the recording's legs have no length, so its scale is unknown")
    scale = _leg_length(rest) / _leg_length(body)
    body = {name: points * scale for name, points in body.items()}

    if "neck" not in body:
        body["neck"] = (body["left_shoulder"] + body["right_shoulder"]) / 2
    # Rigs end anywhere from the skull's base to above its crown, so only the direction is kept.
    reach = np.linalg.norm(rest["head"] - rest["neck"])
    body["head"] = body["neck"] + reach * unit(body["head"] - body["neck"])

    points = np.stack([body[name] for name in names], axis=1) @ _axes(body).T
    return np.asarray(points[inserted_frames(points) :])


def rig_columns(joints: Sequence[str]) -> dict[str, int]:
    """For each joint of `human14` that a rig has, its position among the rig's."""
    spelled = [re.sub(r"[\W_]", "", _PREFIX.sub("", name.casefold())) for name in joints]
    columns = {}
    for name in load_skeleton("human14").names:
        side, _, part = name.rpartition("_")
        forms = [
            form
            for word in _SPELLINGS[part]
            for form in (side + word, side[:1] + word, word + side, word + side[:1])
            if form in spelled
        ]
        if forms:
            columns[name] = spelled.index(forms[0])
    return columns


def _columns(recording: Recording3D, names: tuple[str, ...]) -> dict[str, int]:
    """The recording's joint for each name. The neck may be absent."""
    columns = rig_columns(recording.joints)
    if missing := [name for name in names if name not in columns and name != "neck"]:
        raise PoseappError(
            f"cannot find {listed(missing, 4)} among the recording's joints "
            f"({listed(recording.joints, 5)}); expected a human with names such as LeftUpLeg, "
            "lThigh or left_hip"
        )
    for side in _SIDES:
        for limb in _LIMBS:
            chain = [columns[f"{side}_{part}"] for part in limb]
            if not all(_descends(recording.parents, chain[i + 1], chain[i]) for i in range(2)):
                found = listed([recording.joints[joint] for joint in chain])
                raise PoseappError(
                    f"the recording's joints {found} do not form a limb; "
                    f"name those that do {listed([f'{side}_{part}' for part in limb])}"
                )
    return columns


def _descends(parents: tuple[int, ...], joint: int, ancestor: int) -> bool:
    while joint > ancestor:
        joint = parents[joint]
        if joint == ancestor:
            return True
    return False


def _leg(body: dict[str, Floats], side: str) -> tuple[Floats, Floats]:
    """The thigh and the shin, pointing down the leg."""
    hip, knee, ankle = (body[f"{side}_{part}"] for part in _LIMBS[0])
    return knee - hip, ankle - knee


def _leg_length(body: dict[str, Floats]) -> float:
    bones = [bone for side in _SIDES for bone in _leg(body, side)]
    return float(sum(np.median(np.linalg.norm(bone, axis=-1)) for bone in bones)) / 2


def _axes(body: dict[str, Floats]) -> Floats:
    """(3, 3): the new axes as rows, each along one of the file's."""
    upward = (body["neck"] - (body["left_ankle"] + body["right_ankle"]) / 2).mean(axis=0)
    axis = int(np.abs(upward).argmax())
    z, x = np.copysign(1, upward[axis]) * np.eye(3)[axis], np.eye(3)[1 if axis == 0 else 0]
    # Knees turn about the body's left. If clearly about its right, the file is left-handed.
    left = unit(body["left_hip"] - body["right_hip"])
    legs = [_leg(body, side) for side in _SIDES]
    hinges = np.array([np.cross(unit(thigh), unit(shin)) for thigh, shin in legs])
    mirrored = (hinges * left).sum(axis=-1).mean() < -0.1
    return np.stack([x, np.cross(x, z) if mirrored else np.cross(z, x), z])


def inserted_frames(points: Floats) -> int:
    """How many frames at the start of (frame, joint, 3), in metres, are not of the motion."""
    steps = np.linalg.norm(np.diff(points[: 4 * MOST_INSERTED], axis=0), axis=-1).max(axis=-1)
    if len(steps) < 2:
        return 0
    # Some converters smooth the motion after inserting the pose, which smears it.
    jumps = steps[:MOST_INSERTED] > max(LEAST_JUMP, LEAST_JUMP_IN_STEPS * np.median(steps[1:]))
    return int(np.cumprod(jumps).sum())
