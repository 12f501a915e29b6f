"""How a figure's mesh stands: which way up, facing where, and where its joints lie."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.base.scipy_parts import spatial
from poseapp.body.building import ARM, LEG, SIDES, is_human
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.meshes import Mesh
from poseapp.geometry.worlds import UP_AXES

SAMPLES, ROUGH_SAMPLES = 20_000, 2_500
# In units of an adult's height: the hip, the knee and the ankle; and the shoulder.
LEG_HEIGHTS, SHOULDER = (0.526, 0.286, 0.046), (0.103, 0.817)
ALONG_ARM, ARM_LENGTH = (0.41, 0.77), 0.41  # The elbow and the wrist, on the way to the fingertips.
SLAB, TOES = 0.015, 0.008
FLESH = 0.12  # How much larger an animal is than its skeleton.
# Against the axes that few programs write, so that a tie goes to those that most do.
UNUSUAL_UP, UNUSUAL_FACING = 1.08, 1.03


class Stance(NamedTuple):
    """up, facing: the file's axes. by_feet: the toes showed the facing.

    rotation, scale, origin: `(vertex - origin) @ rotation.T / scale` is in the root's axes and in
        units of the body's size, as are the joints (joint, 3).
    arms: degrees below the horizontal; None if it is no human.
    misfit: the mean distance between the surface and the bones, in those units.
    """

    up: str
    facing: str
    rotation: Floats
    scale: float
    origin: Floats
    joints: Floats
    arms: float | None
    misfit: float
    by_feet: bool = False

    def placed(self, vertices: Floats) -> Floats:
        return np.asarray((vertices - self.origin) @ self.rotation.T / self.scale)


class Told(NamedTuple):
    """What the user says of the stance. height: in the file's units."""

    up: str | None = None
    facing: str | None = None
    arms: float | None = None
    height: float | None = None


def stance_of(mesh: Mesh, skeleton: Skeleton, rest: Floats, told: Told) -> Stance:
    """rest: (joint, 3), the skeleton's rest pose in units of its size."""
    rough, samples = mesh.samples(ROUGH_SAMPLES), mesh.samples(SAMPLES)

    def cost(axes: tuple[str, str]) -> float:
        unusual = UNUSUAL_UP ** (axes[0] not in "yz") * UNUSUAL_FACING ** (
            axes[1] != _ahead(axes[0])
        )
        return _stance(rough, skeleton, rest, *axes, told).misfit * unusual

    up, facing = min(_axes(told), key=cost)
    found = _stance(samples, skeleton, rest, up, facing, told)
    if told.facing is not None or found.arms is None:
        return found
    # A human's front and back are too alike for the misfit to tell.
    points, back = (
        found.placed(samples),
        facing.removeprefix("-") if "-" in facing else f"-{facing}",
    )
    soles, shins = points[points[:, 2] < 0.03], points[abs(points[:, 2] - 0.1) < 0.02]
    ahead = shins[:, 1].mean() - soles[:, 1].mean() if len(soles) and len(shins) else 0.0
    by_feet = bool(abs(ahead) > TOES)
    if ahead < 0 if by_feet else back == _ahead(up):
        found = _stance(samples, skeleton, rest, up, back, told)
    return found._replace(by_feet=by_feet)


def _axes(told: Told) -> Iterator[tuple[str, str]]:
    for up, facing in product(UP_AXES, repeat=2):
        if up[-1] != facing[-1] and told.up in (None, up) and told.facing in (None, facing):
            yield up, facing


def _ahead(up: str) -> str:
    """The facing that goes with an up axis by custom."""
    return next(axis for axis, rows in UP_AXES.items() if np.dot(rows[2], UP_AXES[up][1]) == -1)


def _stance(
    samples: Floats, skeleton: Skeleton, rest: Floats, up: str, facing: str, told: Told
) -> Stance:
    z, y = np.array(UP_AXES[up][2], float), -np.array(UP_AXES[facing][2], float)
    rotation = np.array([np.cross(y, z), y, z])
    turned = samples @ rotation.T
    low, high = turned.min(axis=0), turned.max(axis=0)
    least, arms = 1e-3 * (high - low).max(), None
    if is_human(skeleton):
        scale = told.height or max(high[2] - low[2], least)
        origin = np.append(np.median(turned[:, :2], axis=0), low[2])
        joints, arms = _human_joints((turned - origin) / scale, skeleton, rest, told.arms)
    else:
        lowest, highest = np.nanmin(rest, axis=0), np.nanmax(rest, axis=0)
        scale = np.linalg.norm(high - low) / np.linalg.norm(highest - lowest) / (1 + FLESH)
        scale = told.height / max(highest[2] - lowest[2], 1e-3) if told.height else scale
        origin, joints = (low + high) / 2, rest - (lowest + highest) / 2
    points, ends = (turned - origin) / scale, joints[skeleton.bone_ends]
    along = np.linspace(ends[:, 0], ends[:, 1], 12).reshape(-1, 3)
    along = np.vstack([along[known(along)], joints[known(joints)]])
    both = spatial.KDTree(along).query(points)[0], spatial.KDTree(points).query(along)[0]
    misfit = float(np.mean(both[0]) + np.mean(both[1])) / 2
    return Stance(up, facing, rotation, float(scale), origin @ rotation, joints, arms, misfit)


def _human_joints(
    points: Floats, skeleton: Skeleton, rest: Floats, arms: float | None
) -> tuple[Floats, float]:
    """Of a figure of height 1 that stands on the origin, by an adult's proportions."""
    joints, lowered = np.full_like(rest, np.nan), []
    for side, sign in SIDES.items():
        own = points * (sign, 1, 1)
        own = own[own[:, 0] > 0]
        arm = _arm(own, arms)
        lowered.append(np.degrees(np.arctan2(arm[0, 2] - arm[2, 2], arm[2, 0] - arm[0, 0])))
        for part, place in zip(LEG + ARM, np.vstack([_leg(own), arm]), strict=True):
            if (joint := skeleton.find(f"{side}_{part}")) is not None:
                joints[joint] = place * (sign, 1, 1)
    found = np.flatnonzero(known(joints) & known(rest))
    for joint in np.flatnonzero(~known(joints) & known(rest)).tolist():
        away = np.linalg.norm(rest[found] - rest[joint], axis=1)
        anchors = [found[away.argmin()]]
        # The face goes with both shoulders, and a toe with its own ankle.
        if "ankle" not in skeleton.names[anchors[0]] and "wrist" not in skeleton.names[anchors[0]]:
            anchors.append(skeleton.mirrored[anchors[0]])
        joints[joint] = rest[joint] + np.nanmean((joints - rest)[anchors], axis=0)
    return joints, float(np.mean(lowered))


def _leg(points: Floats) -> Floats:
    hip, knee, ankle = LEG_HEIGHTS
    trunk = _centred(points, np.array([0.05, 0, hip]), np.eye(3)[2], 0.075)
    # At the ankle's own height, the foot would draw it forward.
    leg = [_centred(points, np.array([0.07, 0, z]), np.eye(3)[2], 0.2) for z in (knee, 2 * ankle)]
    return np.array([[0.053, trunk[1], hip], leg[0], [*leg[1][:2], ankle]])


def _arm(points: Floats, lowered: float | None) -> Floats:
    shoulder = np.array([SHOULDER[0], 0, SHOULDER[1]])
    shoulder[1] = _centred(points, shoulder, np.eye(3)[0], 0.07)[1]
    outer = points[points[:, 2] > LEG_HEIGHTS[1]]
    if lowered is None and len(outer):
        outer = outer[outer[:, 0] >= 0.85 * outer[:, 0].max()] - shoulder
        reach = outer[np.linalg.norm(outer, axis=1).argmax()]
    else:
        angle = np.radians(lowered or 0)
        reach = ARM_LENGTH * np.array([np.cos(angle), 0, -np.sin(angle)])
    reach = unit(reach) * max(float(np.linalg.norm(reach)), ARM_LENGTH / 2)
    guesses = shoulder + np.outer(ALONG_ARM, reach)
    for guess in guesses:
        # A bent elbow lies well behind the line to the fingertips.
        level = points[np.linalg.norm((points - guess)[:, ::2], axis=1) < 2 * SLAB, 1]
        guess[1] = level.mean() if len(level) else guess[1]
    return np.array([shoulder, *(_centred(points, each, unit(reach), 0.04) for each in guesses)])


def _centred(points: Floats, guess: Floats, axis: Floats, reach: float) -> Floats:
    """The middle of the limb's section across the axis, near the guess."""
    offsets = points - guess
    offsets = offsets[np.abs(offsets @ axis) < SLAB]
    offsets, shift = offsets - np.outer(offsets @ axis, axis), np.zeros(3)
    for _ in range(3):
        if len(near := offsets[np.linalg.norm(offsets - shift, axis=1) < reach]) > 3:
            shift = near.mean(axis=0)
    return np.asarray(guess + shift)
