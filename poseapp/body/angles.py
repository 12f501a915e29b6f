"""Joint angles as biomechanists name them, straight from 3D joints.

Nothing is fitted or smoothed. An angle that the joints do not show is NaN.
docs/animation-formats.md defines each one.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.body.building import ARM, LEG, SIDES, central_joint, is_human, sided
from poseapp.body.measures import joint_angle
from poseapp.body.posing import bridged, root_rotations, typical_pose
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.rotations import cross, rotation_of

Columns: TypeAlias = Iterator[tuple[str, Floats]]

LEAST_BEND = 20.0  # Degrees. A straighter knee or elbow does not show how its limb is rotated.
MOST_HIP_ROTATION = 110.0  # Past this, the knee is bent backward.
LEAST_ELEVATION = 5.0  # An arm that hangs is raised in no plane.
MOST_BENDS = 15  # At one joint: all the pairs of six bones.


def root_places(skeleton: Skeleton, points: Floats) -> Floats:
    """(frame, 3): between a human's hips, or at another skeleton's most central joint."""
    if is_human(skeleton):
        return np.asarray(points[:, list(sided(skeleton, "hip"))].mean(axis=1))
    rest = skeleton.rest_pose
    return points[:, central_joint(skeleton, np.zeros(points.shape[1:]) if rest is None else rest)]


def joint_angles(skeleton: Skeleton, points: Floats) -> list[tuple[str, Floats]]:
    """Names and degrees (frame,) of points (frame, joint, 3) in a world with Z up.

    The names depend on the skeleton alone.
    """
    return list(_human(skeleton, points) if is_human(skeleton) else _other(skeleton, points))


def _angle(sine: Floats, cosine: Floats) -> Floats:
    return np.asarray(np.degrees(np.arctan2(sine, cosine)))


def _root(left: Floats, up: Floats) -> Columns:
    """Heading, then obliquity, then tilt. So the first two need nothing but the hips."""
    heading = _angle(-left[:, 0], left[:, 1])
    there = np.isfinite(heading)
    heading[there] = np.unwrap(heading[there], period=360)
    level = unit(cross(left, np.array([0.0, 0.0, 1.0])))
    yield "root_heading", heading
    yield "root_obliquity", _angle(left[:, 2], np.hypot(left[:, 0], left[:, 1]))
    yield "root_tilt", _angle(np.vecdot(up, level), np.vecdot(up, cross(level, left)))


def _other(skeleton: Skeleton, points: Floats) -> Columns:
    frames = np.full((len(points), 3, 3), np.nan)
    if known(points).any():
        rest = skeleton.rest_pose
        template = typical_pose(skeleton, points) if rest is None else rest
        frames = root_rotations(skeleton, template, points)
    yield from _root(frames[..., 0], frames[..., 2])
    names = skeleton.names
    for joint, name in enumerate(names):
        others = skeleton.neighbours(joint)
        for a, b in islice(combinations(others, 2), MOST_BENDS):
            pair = f"_{names[a]}_{names[b]}" if len(others) > 2 else ""
            bend = 180 - joint_angle(points[:, a], points[:, joint], points[:, b])
            yield f"{name}_bend{pair}", bend


def _human(skeleton: Skeleton, points: Floats) -> Columns:
    def at(*names: str) -> list[Floats]:
        """Nothing unless the skeleton has them all."""
        found = [joint for name in names if (joint := skeleton.find(name)) is not None]
        return [points[:, joint] for joint in found] if len(found) == len(names) else []

    hips, shoulders = at("left_hip", "right_hip"), at("left_shoulder", "right_shoulder")
    chest = (shoulders[0] + shoulders[1]) / 2
    spine, across = unit(chest - (hips[0] + hips[1]) / 2), unit(hips[0] - hips[1])
    # Rows: forward, left and up.
    ahead = unit(cross(across, spine))
    pelvis = np.stack([ahead, across, cross(ahead, across)], axis=1)
    facing = unit(cross(shoulders[0] - shoulders[1], spine))
    thorax = np.stack([facing, cross(spine, facing), spine], axis=1)

    yield from _root(across, pelvis[:, 2])
    yield "trunk_side_bend", _angle(-np.vecdot(spine, across), np.vecdot(spine, pelvis[:, 2]))
    yield "trunk_rotation", _angle(-np.vecdot(ahead, thorax[:, 1]), np.vecdot(ahead, facing))
    ears = at("left_ear", "right_ear")
    if head := ears or at("head"):
        base = (at("neck") or [chest])[0]
        yield from _neck(thorax, np.mean(head, axis=0) - base, ears)
    for side, sign in SIDES.items():
        # With outward in place of left, both sides' angles have the same signs.
        outward = np.array([[1], [sign], [1]])
        leg, arm = (
            [each for part in parts for each in at(f"{side}_{part}") or [np.nan * chest]]
            for parts in (LEG, ARM)
        )
        thigh, shank = np.diff(leg, axis=0)
        *hip, (name, knee) = _leg(side, *np.matvec(outward * pelvis, np.array([thigh, shank])))
        yield from hip
        # Without the pelvis, the bend is still known, though not whether it is backward.
        yield name, np.where(np.isnan(knee), _bend(thigh, shank), knee)
        if foot := at(f"{side}_heel", f"{side}_big_toe"):
            toes = leg[2] + foot[1] - foot[0]
            yield f"{side}_ankle_dorsiflexion", 90 - joint_angle(leg[1], leg[2], toes)
        upper, lower = np.diff(arm, axis=0)
        yield from _shoulder(side, *np.matvec(outward * thorax, np.array([upper, lower])))
        yield f"{side}_elbow_flexion", _bend(upper, lower)


def _bend(upper: Floats, lower: Floats) -> Floats:
    return _angle(np.linalg.norm(cross(upper, lower), axis=-1), np.vecdot(upper, lower))


def _shows_rotation(upper: Floats, lower: Floats) -> Floats:
    """One where it does, else NaN."""
    return np.where(np.abs(_bend(upper, lower) - 90) <= 90 - LEAST_BEND, 1.0, np.nan)


def _neck(thorax: Floats, neck: Floats, ears: list[Floats]) -> Columns:
    forward, left, up = np.matvec(thorax, neck).T
    yield "neck_flexion", _angle(forward, up)
    yield "neck_side_bend", _angle(-left, np.hypot(forward, up))
    if ears:
        forward, left, _ = np.matvec(thorax, ears[0] - ears[1]).T
        yield "neck_rotation", _angle(-forward, left)


def _leg(side: str, thigh: Floats, shank: Floats) -> Columns:
    """Flexion, abduction and rotation in that order. Vectors are (forward, outward, up)."""
    forward, outward, up = thigh.T
    flexion = np.arctan2(forward, -up)
    front = np.column_stack([np.cos(flexion), 0 * flexion, np.sin(flexion)])
    back, out = -np.vecdot(shank, front), np.vecdot(shank, cross(front, unit(thigh)))
    rotation = _angle(out, back) * _shows_rotation(thigh, shank)
    rotation -= np.where(np.abs(rotation) > MOST_HIP_ROTATION, np.copysign(180, rotation), 0)
    # A nearly straight knee is measured about the axis that it had before and after.
    plane = np.radians(bridged(rotation[:, None], np.arange(float(len(thigh))), 0.0)[:, 0])
    knee = _angle(back * np.cos(plane) + out * np.sin(plane), np.vecdot(shank, unit(thigh)))
    yield f"{side}_hip_flexion", np.degrees(flexion)
    yield f"{side}_hip_abduction", _angle(outward, np.hypot(forward, up))
    yield f"{side}_hip_rotation", rotation
    yield f"{side}_knee_flexion", knee


def _shoulder(side: str, upper: Floats, lower: Floats) -> Columns:
    """A swing from hanging, then a twist. Cardan angles would lock with the arm held sideways."""
    forward, outward, up = upper.T
    elevation, plane = _angle(np.hypot(forward, outward), -up), np.arctan2(forward, outward)
    flexion, abduction = elevation * np.sin(plane), elevation * np.cos(plane)
    swing = rotation_of(np.radians(np.column_stack([abduction, -flexion, 0 * up])))
    ahead, out, _ = np.vecmat(lower, swing).T
    raised = np.abs(elevation - 90) <= 90 - LEAST_ELEVATION
    yield f"{side}_shoulder_flexion", flexion
    yield f"{side}_shoulder_abduction", abduction
    yield f"{side}_shoulder_rotation", _angle(-out, ahead) * _shows_rotation(upper, lower)
    yield f"{side}_shoulder_elevation", elevation
    yield f"{side}_shoulder_plane", np.where(raised, np.degrees(plane), np.nan)
