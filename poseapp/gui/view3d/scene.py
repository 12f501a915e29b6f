"""What the 3D view shows, as capsules, meshes, lines and captions.

The stage is the world turned upright and scaled so that a person is of the usual height. The view
then works alike for a calibration in millimetres with Y up, and for a mouse.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from PySide6.QtGui import QColor

from poseapp.base.arrays import Floats, known, unit
from poseapp.body.skeleton import SIDE_COLOURS, Skeleton
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.ellipsoids import semi_axes
from poseapp.geometry.meshes import Mesh
from poseapp.gui import theme
from poseapp.gui.body.figures import Figure, Preview
from poseapp.operations.live import LiveFrame
from poseapp.operations.survey import Survey

STAGE_HEIGHT = 1.75
PLAIN_RADIUS, STICK_RADIUS, JOINT_RADIUS = 0.035, 0.011, 0.026
RING_RADIUS = 0.06
CAMERA_REACH = 1.6  # Distant cameras are drawn this far from the subject, on their line of sight.
NEAR_CAMERA = 6.0
CAMERA_SIZE = 0.16
ACTIVE, SUSPECT, DOUBTED = (1.0, 0.96, 0.43), (1.0, 0.18, 0.47), (0.5, 0.52, 0.55)
BEFORE: tuple[float, ...] = (1.0, 1.0, 1.0, 0.9)
ELLIPSOID: tuple[float, ...] = (0.45, 1.0, 0.75, 0.8)
SHADOW = (0.0, 0.0, 0.0, 0.75)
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
    figures: list[Figure]


@dataclass(frozen=True)
class Style:
    """doubted: the reconstruction may be wrong, and must not look sure. hidden: a camera.

    figures: by subject, to draw instead of its capsules. radii: of its bones, in the world's units.
    preview: a job's, to draw instead of its subject.
    """

    subject: int
    joint: int
    camera: int
    flesh: bool
    before: bool
    ellipsoids: bool
    doubted: bool
    hidden: int | None
    figures: Mapping[int, Figure]
    radii: Mapping[int, Floats]
    preview: Preview | None


def ink_of(colour: QColor) -> tuple[float, ...]:
    return colour.redF(), colour.greenF(), colour.blueF(), colour.alphaF()


def build_scene(
    live: LiveFrame, skeleton: Skeleton, names: list[str], stage: Stage, focus: Floats, style: Style
) -> Scene:
    joints = stage.place(np.array([live.best(subject) for subject in range(len(live.poses))]))
    figures, outlines = dict(style.figures), _outlines(live, skeleton, stage, style)
    casting = joints.copy()
    if (preview := style.preview) is not None and preview.subject < len(joints):
        figures[preview.subject], outlines = preview.figure, []
        casting[preview.subject], joints[preview.subject] = stage.place(preview.points), np.nan
    if style.subject in figures:
        # The flesh hides the joints themselves.
        suspect = np.flatnonzero(live.poses[style.subject].suspect.any(axis=0)).tolist()
        for joint, colour in (dict.fromkeys(suspect, SUSPECT) | {style.joint: ACTIVE}).items():
            rings = joints[style.subject, joint] + RING_RADIUS * RINGS
            outlines += [(ring, (*colour, 1.0)) for ring in rings if known(ring).all()]
    bodies = [
        _body(live, skeleton, points * (np.nan if s in figures else 1), s, style, stage.scale)
        for s, points in enumerate(joints)
    ]
    capsules, radii, colours = (np.concatenate(part) for part in zip(*bodies, strict=True))
    there = known(capsules).all(axis=1)

    bones = casting[:, skeleton.bone_ends].reshape(-1, 2, 3)
    shadows = bones[known(bones).all(axis=1)]
    shadows[..., 2] = stage.floor + 0.004
    lines, inks = [shadows], [np.tile(SHADOW, (len(shadows), 1))]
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
        outlines,
        joints,
        np.array([focus[0], focus[1], stage.floor]),
        [
            Figure(Mesh(stage.place(each.mesh.vertices), each.mesh.triangles), each.colours)
            for each in figures.values()
        ],
    )


def lone_scene(skeleton: Skeleton, points: Floats) -> Scene:
    """One pose (joint, 3) that is on the stage already, over a floor at zero."""
    bones = points[skeleton.bone_ends]
    there, middle = known(bones).all(axis=1), np.nanmean(points, axis=0) * [1, 1, 0]
    radii = np.array(_usual_radii(skeleton))[there]
    colours = np.array([SIDE_COLOURS[side] for side in skeleton.bone_sides])[there] / 255
    shadows, inks = bones[there] * [1, 1, 0], np.tile(SHADOW, (there.sum(), 1))
    return Scene(bones[there], radii, colours, shadows, inks, [], [], points[None], middle, [])


def _usual_radii(skeleton: Skeleton) -> list[float]:
    size = STAGE_HEIGHT / (skeleton.height or STAGE_HEIGHT)
    return [size * bone.radius if bone.radius else PLAIN_RADIUS for bone in skeleton.bones]


def _body(
    live: LiveFrame, skeleton: Skeleton, points: Floats, subject: int, style: Style, scale: float
) -> tuple[Floats, Floats, Floats]:
    """The capsules of the bones and then of the joints, which are spheres."""
    flesh = style.flesh and not style.doubted
    thick = _usual_radii(skeleton)
    if subject in style.radii:
        thick = (scale * style.radii[subject]).tolist()
    bone_radii = np.array(thick) if flesh else np.full(len(thick), STICK_RADIUS)
    joint_radii = np.full(len(points), JOINT_RADIUS)
    np.maximum.at(joint_radii, skeleton.bone_ends, bone_radii[:, None] + 0.003)

    sides = [*skeleton.bone_sides, *(joint.side for joint in skeleton.joints)]
    colours = np.array([SIDE_COLOURS[side] for side in sides]) / 255
    if style.doubted:
        colours = 0.35 * colours + 0.65 * np.array(DOUBTED)
    elif subject != style.subject:
        colours[:] = 0.8 * np.array(ink_of(theme.subject_colour(subject))[:3])
    elif len(live.poses) > 1:
        colours[np.array(sides) == "centre"] = ink_of(theme.subject_colour(subject))[:3]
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
