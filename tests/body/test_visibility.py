from dataclasses import replace

import numpy as np

from poseapp.body.shape import Shape
from poseapp.body.visibility import capsule_radii, hidden_joints
from poseapp.geometry.camera import Camera
from tests.bodies import posed
from tests.flesh import Figure
from tests.takes import SIZE, SKELETON

STANDING = Figure(posed())
FRONT, LEFT = (Camera.looking_at(eye, [0, 0, 1], 900, SIZE) for eye in ([9, 0, 1], [0, 9, 1]))


def hidden(camera, *others):
    found = hidden_joints(STANDING.generic, STANDING.poses, camera, others)
    return {SKELETON.names[joint] for joint in np.flatnonzero(found)}


def test_nothing_is_hidden_from_the_front_and_the_far_side_from_the_side():
    flat = Camera.from_affine(np.array([[-100.0, 0, 0, 0], [0, 0, -100, 0]]), SIZE)
    far = {f"right_{name}" for name in ("shoulder", "elbow", "wrist", "hip", "knee")}
    assert not hidden(FRONT)
    for camera in (LEFT, flat):
        assert far <= hidden(camera) and not {"left_elbow", "left_knee", "head"} & hidden(camera)


def test_another_subject_hides_only_from_between():
    def at(x):
        return STANDING.generic, STANDING.poses._replace(
            origins=np.add(STANDING.poses.origins, [x, 0, 0])
        )

    assert {"left_hip", "right_knee", "head"} <= hidden(FRONT, at(0.5))
    assert not hidden(FRONT, at(-0.5), at(10))


def test_a_thicker_part_thickens_its_own_bone_alone():
    surface = STANDING.generic
    parts = (
        p._replace(wide=4 * p.wide) if p.name == "left_thigh" else p for p in surface.shape.parts
    )
    thick = replace(surface, shape=Shape(tuple(parts)))
    thigh = {SKELETON.find("left_hip"), SKELETON.find("left_knee")}
    expected = [2 if {bone.start, bone.end} == thigh else 1 for bone in SKELETON.bones]
    np.testing.assert_allclose(
        capsule_radii(SKELETON, thick) / capsule_radii(SKELETON, surface), expected
    )
