"""What the 3D view shows, as capsules, lines and captions.

The stage is the world turned upright and scaled so that a person is of the usual height. The view
then works alike for a calibration in millimetres with Y up, and for a mouse.
"""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, known, unit
from poseapp.body.skeleton import SIDE_COLOURS, Skeleton
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.ellipsoids import semi_axes
from poseapp.operations.live import LiveFrame
from poseapp.operations.survey import Survey

STAGE_HEIGHT = 1.75
PLAIN_RADIUS, STICK_RADIUS, JOINT_RADIUS = 0.035, 0.011, 0.026
CAMERA_REACH = 1.6  # Distant cameras are drawn this far from the subject, on their line of sight.
NEAR_CAMERA = 6.0
CAMERA_SIZE = 0.16
ACTIVE, SUSPECT, DOUBTED = (1.0, 0.96, 0.43), (1.0, 0.18, 0.47), (0.5, 0.52, 0.55)
BEFORE: tuple[float, ...] = (1.0, 1.0, 1.0, 0.9)
ELLIPSOID: tuple[float, ...] = (0.45, 1.0, 0.75, 0.8)
_TURN = np.linspace(0, 2 * np.pi, 17)
RINGS = np.array(
    [np.roll([np.cos(_TURN), np.sin(_TURN), 0 * _TURN], axis, 0).T for axis in range(3)]
)
CAMERA_INK, ACTIVE_CAMERA_INK = (0.6, 0.63, 0.7), (1.0, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Stage:
    rotation: Floats
    scale: float
    floor: float

    @staticmethod
    def of(survey: Survey) -> "Stage":
        scale = STAGE_HEIGHT / max(survey.sizes.values(), default=STAGE_HEIGHT)
        # Where the world is in metres, keep them, so that the floor's squares are a metre wide.
        scale = 1.0 if 0.7 < scale < 1.8 else scale
        return Stage(survey.upright, scale, scale * survey.floor)

    def place(self, points: Floats) -> Floats:
        return self.scale * points @ self.rotation.T

    def camera(self, camera: Camera) -> Camera:
        return camera.in_world(self.rotation, self.scale)


@dataclass(frozen=True, eq=False)
class Scene:
    """capsules, lines: (n, 2, 3) ends. Colours: RGB, or RGBA for lines, from 0 to 1.

    outlines: polylines (point, 3) with their colours, to draw over all the rest.
    joints: (subject, joint, 3), for picking. middle: of the floor.
    """

    capsules: Floats
    radii: Floats
    capsule_colours: Floats
    lines: Floats
    line_colours: Floats
    captions: list[tuple[str, Floats]]
    outlines: list[tuple[Floats, tuple[float, ...]]]
    joints: Floats
    middle: Floats


@dataclass(frozen=True)
class Style:
    """doubted: the reconstruction may be wrong, and must not look sure. hidden: a camera."""

    subject: int
    joint: int
    camera: int
    flesh: bool
    before: bool
    ellipsoids: bool
    doubted: bool
    hidden: int | None


def build_scene(
    live: LiveFrame, skeleton: Skeleton, names: list[str], stage: Stage, focus: Floats, style: Style
) -> Scene:
    joints = stage.place(np.array([live.best(subject) for subject in range(len(live.poses))]))
    bodies = [_body(live, skeleton, joints[s], s, style) for s in range(len(joints))]
    capsules, radii, colours = (np.concatenate(part) for part in zip(*bodies, strict=True))
    there = known(capsules).all(axis=1)

    bones = joints[:, skeleton.bone_ends].reshape(-1, 2, 3)
    shadows = bones[known(bones).all(axis=1)]
    shadows[..., 2] = stage.floor + 0.004
    lines, inks = [shadows], [np.tile((0.0, 0.0, 0.0, 0.75), (len(shadows), 1))]
    captions = []
    for number, camera in enumerate(live.cameras):
        if camera is not None and number != style.hidden:
            glyph = _camera_glyph(stage.camera(camera), focus)
            ink = ACTIVE_CAMERA_INK if number == style.camera else CAMERA_INK
            lines += [glyph, np.array([[glyph[0, 0], focus]])]
            inks += [np.tile((*ink, 0.95), (len(glyph), 1)), np.array([(*ink, 0.14)])]
            captions.append((names[number], np.add(glyph[0, 0], (0, 0, CAMERA_SIZE))))
    return Scene(
        capsules[there],
        radii[there],
        colours[there],
        np.concatenate(lines),
        np.concatenate(inks),
        captions,
        _outlines(live, skeleton, stage, style),
        joints,
        np.array([focus[0], focus[1], stage.floor]),
    )


def _body(
    live: LiveFrame, skeleton: Skeleton, points: Floats, subject: int, style: Style
) -> tuple[Floats, Floats, Floats]:
    """The capsules of the bones and then of the joints, which are spheres."""
    flesh = style.flesh and not style.doubted
    size = STAGE_HEIGHT / (skeleton.height or STAGE_HEIGHT)
    thick = [size * bone.radius if bone.radius else PLAIN_RADIUS for bone in skeleton.bones]
    bone_radii = np.array(thick) if flesh else np.full(len(thick), STICK_RADIUS)
    joint_radii = np.full(len(points), JOINT_RADIUS)
    np.maximum.at(joint_radii, skeleton.bone_ends, bone_radii[:, None] + 0.003)

    sides = [*skeleton.bone_sides, *(joint.side for joint in skeleton.joints)]
    colours = np.array([SIDE_COLOURS[side] for side in sides]) / 255
    if style.doubted or subject != style.subject:
        colours = 0.35 * colours + 0.65 * np.array(DOUBTED)
    of_joints = colours[len(thick) :]
    of_joints *= 0.85
    if subject == style.subject:
        of_joints[live.poses[subject].suspect.any(axis=0)] = SUSPECT
        of_joints[style.joint] = ACTIVE
        joint_radii[style.joint] += 0.015
    capsules = np.concatenate([points[skeleton.bone_ends], np.stack([points, points], axis=1)])
    return capsules, np.concatenate([bone_radii, joint_radii]), colours


def _outlines(
    live: LiveFrame, skeleton: Skeleton, stage: Stage, style: Style
) -> list[tuple[Floats, tuple[float, ...]]]:
    """The pose before the fit, and each joint's ellipsoid as its three principal rings."""
    pose, outlines = live.poses[style.subject], []
    if style.before and known(pose.fitted).any():
        bones = stage.place(pose.points)[skeleton.bone_ends]
        outlines += [(bone, BEFORE) for bone in bones[known(bones).all(axis=1)]]
    if style.ellipsoids and live.current and (there := known(pose.covariances)).any():
        rings = (
            RINGS @ semi_axes(pose.covariances[there]).mT[:, None] + pose.fitted[there, None, None]
        )
        outlines += [(ring, ELLIPSOID) for ring in stage.place(rings).reshape(-1, *RINGS.shape[1:])]
    return outlines


def _camera_glyph(camera: Camera, focus: Floats) -> Floats:
    """A pyramid (line, 2, 3) whose first point is its tip."""
    right, down, ahead = camera.rotation
    tip = camera.centre
    if camera.model is Model.AFFINE:
        tip = focus - CAMERA_REACH * ahead
    elif np.linalg.norm(tip - focus) > NEAR_CAMERA:
        tip = focus + CAMERA_REACH * unit(tip - focus)
    half = 0.6 * np.divide(camera.size, max(camera.size))
    signs = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
    rim = tip + CAMERA_SIZE * (ahead + (signs * half) @ [right, down])
    spokes = np.stack([np.broadcast_to(tip, rim.shape), rim], axis=1)
    return np.concatenate([spokes, np.stack([rim, np.roll(rim, 1, axis=0)], axis=1)])
