"""Poses made from known angles, and projects whose 3D is given rather than solved.

Bodies of known shape, rendered into Shots and videos, are in `tests.flesh`.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.project.model import Motion, Subject
from tests.takes import SKELETON, cameras_round, project_of

SKELETONS = ("human14", "coco17", "halpe26", "mouse15")


def posed(frames=1, **degrees):
    """human14 (frame, joint, 3), by default facing +X with Y to its left and its limbs hanging."""

    def turn(axes, *names, signs=1):
        angles = [np.broadcast_to(degrees.get(name, 0.0), frames) for name in names]
        return Rotation.from_euler(axes, np.column_stack(angles) * signs, degrees=True)

    root = turn("ZXY", "root_heading", "root_obliquity", "root_tilt")
    trunk = root * turn("XZ", "trunk_side_bend", "trunk_rotation")
    at = {"neck": trunk.apply([0, 0, 0.58])}
    head = trunk * turn("YX", "neck_flexion", "neck_side_bend")
    at["head"] = at["neck"] + head.apply([0, 0, 0.2])
    for side, sign in (("left", 1), ("right", -1)):
        hip, shoulder = (
            [f"{side}_{part}_{way}" for way in ("flexion", "abduction", "rotation")]
            for part in ("hip", "shoulder")
        )
        thigh = root * turn("YXZ", *hip, signs=[-1, sign, -sign])
        arm = trunk * turn("YXZ", *shoulder, signs=[-1, sign, -sign])
        shank = thigh * turn("Y", f"{side}_knee_flexion")
        forearm = arm * turn("Y", f"{side}_elbow_flexion", signs=-1)
        leg = root.apply([0, sign * 0.1, 0]), thigh.apply([0, 0, -0.42]), shank.apply([0, 0, -0.4])
        reach = [0, sign * 0.18, 0.51], [0, 0, -0.29], [0, 0, -0.25]
        wing = [each.apply(step) for each, step in zip((trunk, arm, forearm), reach, strict=True)]
        for parts, steps in (
            (("hip", "knee", "ankle"), leg),
            (("shoulder", "elbow", "wrist"), wing),
        ):
            at |= {f"{side}_{p}": x for p, x in zip(parts, np.cumsum(steps, axis=0), strict=True)}
    return np.stack([at[name] for name in SKELETON.names], axis=1) + np.array([0, 0, 0.9])


def wandering(skeleton, frames=30, seed=0):
    """Any skeleton, turning and travelling while each joint sways, so that no bone is rigid."""
    random, times = np.random.default_rng(seed), np.arange(frames) / 25
    rest = skeleton.rest_pose
    rest = random.normal(0, 0.4, (len(skeleton.joints), 3)) if rest is None else rest
    poses = rest + 0.02 * np.sin(5 * times[:, None, None] + random.uniform(0, 6, rest.shape))
    turns = Rotation.from_rotvec(np.outer(times, [0.3, 0.2, 3.0])).as_matrix()
    return poses @ turns.mT + np.outer(times, [2.0, 0.5, 0.0])[:, None]


def with_gaps(points, share=0.15, seed=1):
    missing = np.random.default_rng(seed).random(points.shape[:2]) < share
    missing[10:13] = True
    return np.where(missing[..., None], np.nan, points)


def moving(*bodies, skeleton=SKELETON, names=("anna", "ben")):
    """A calibrated project without labels, whose subjects' 3D is the given points."""
    skeleton = load_skeleton(skeleton) if isinstance(skeleton, str) else skeleton
    project = project_of(cameras_round(bodies[0]), frames=len(bodies[0]), skeleton=skeleton)
    project = replace(project, subjects=tuple(map(Subject, names[: len(bodies)])))
    return replace(
        project, motion=Motion("triangulate", np.array(bodies), project.inputs, "calibration")
    )


def exported(project, path, format=None, progress=None, **options):
    """The notes, as one text."""
    options = ExportOptions(path, format, **options)
    return " ".join(export(project, options, progress or Progress()).notes)


def y_up(points):
    return points[..., [0, 2, 1]] * [1, 1, -1]
