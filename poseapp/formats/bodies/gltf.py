"""Animated glTF 2.0: each subject as a skinned body, and the cameras."""

from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.body.rig import Rig, quaternions
from poseapp.body.skeleton import SIDE_COLOURS, Skeleton
from poseapp.formats.bodies.gltf_document import INDICES, VERTICES, Document
from poseapp.formats.bodies.gltf_flesh import Flesh, flesh_of
from poseapp.formats.bodies.rigs import Rigged, rigged, sampled_for_rigs
from poseapp.formats.kinds import Notes, Wishes, motion_of
from poseapp.formats.points.markers import distinct
from poseapp.geometry.camera import MATRIX, POSE, Model
from poseapp.geometry.capsules import capsule_mesh
from poseapp.geometry.worlds import to_theirs
from poseapp.project.model import Project

# Of the body's size.
PLAIN_RADIUS, JOINT_RADIUS, NEAR, AFFINE_DISTANCE = 0.02, 0.012, 0.05, 10.0


def write_binary(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
    return _write(path, project, wishes, progress, path.suffix.lower() != ".gltf")


def write_text(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
    return _write(path, project, wishes, progress, path.suffix.lower() == ".glb")


def _write(path: Path, project: Project, wishes: Wishes, progress: Progress, binary: bool) -> Notes:
    found, motion = sampled_for_rigs(project, wishes), motion_of(project)
    made = rigged(project, found, "m", "y", progress.part(0, 0.9))
    about = {
        "method": motion.method,
        "scale": motion.scale,
        "path": "known" if motion.path_known else "unknown",
        "start": float(found.times[0]),
        "fps": found.fps,
    }
    document = Document("motion", about)
    clock = document.accessor(found.times - found.times[0], bounds=True)
    matte = {"metallicFactor": 0.0, "roughnessFactor": 0.7}
    document.add("materials", name="body", pbrMetallicRoughness=matte)
    for subject, rig in zip(found.subjects, made.rigs, strict=True):
        progress.report(0.9, "Writing")
        _add_body(document, project, subject, rig, clock, len(made.rigs) > 1)
    for camera in project.calibrated:
        _add_camera(document, project, camera, made)
    document.write(path, binary)
    return made.notes


def _add_body(
    document: Document, project: Project, number: int, rig: Rig, clock: int, prefixed: bool
) -> None:
    subject = project.subjects[number].name
    # Unanimated, each subject stands at rest where it starts.
    places = rig.rest_pose + rig.places(slice(1))[0, 0]
    owner, joints = document.add("nodes", name=subject), list[int]()
    for node, name in zip(rig.nodes, distinct([node.name for node in rig.nodes]), strict=True):
        offset = node.offset if joints else places[0]
        name = f"{subject}:{name}" if prefixed else name
        joints.append(document.add("nodes", name=name, translation=offset.tolist()))
        document.adopt(owner if node.parent < 0 else joints[node.parent], joints[-1])
        for path, values in (("translation", node.offsets), ("rotation", node.turns)):
            if values is not None:
                document.animate(joints[-1], path, clock, values)
    unbinding = np.tile(np.eye(4), (len(places), 1, 1))
    unbinding[:, 3, :3] = -places  # glTF stores a matrix by columns.
    skin = document.add(
        "skins",
        name=subject,
        joints=joints,
        skeleton=joints[0],
        inverseBindMatrices=document.accessor(unbinding),
    )
    if (flesh := flesh_of(project, number, rig)) is None:
        mesh = _add_mesh(document, project.skeleton, rig, places, subject)
    else:
        mesh = _add_flesh(document, flesh, places[0], subject)
    document.roots += [owner, document.add("nodes", name=f"{subject} body", mesh=mesh, skin=skin)]


def _add_flesh(document: Document, flesh: Flesh, origin: Floats, name: str) -> int:
    normals = flesh.mesh.normals()
    normals[~normals.any(axis=1), 1] = 1  # glTF wants unit normals even where faces cancel.
    attributes = {
        "POSITION": document.accessor(flesh.mesh.vertices + origin, target=VERTICES, bounds=True),
        "NORMAL": document.accessor(normals, target=VERTICES),
        "JOINTS_0": document.accessor(flesh.nodes, "<u2", VERTICES),
        "WEIGHTS_0": document.accessor(flesh.weights, target=VERTICES),
    }
    indices = document.accessor(flesh.mesh.triangles.ravel(), "<u4", INDICES)
    primitive = {"attributes": attributes, "indices": indices, "material": 0}
    return document.add("meshes", name=name, primitives=[primitive])


def _add_mesh(document: Document, skeleton: Skeleton, rig: Rig, places: Floats, name: str) -> int:
    ends, holders, radii, colours = _capsules(skeleton, rig)
    vertices, normals, triangles = capsule_mesh(places[ends], radii)
    count, each = vertices.shape[:2]
    # The first half of a capsule's vertices is the cap at its start.
    joints = np.zeros((count * each, 4), dtype=int)
    joints[:, 0] = np.repeat(holders, each // 2)
    attributes = {
        "POSITION": document.accessor(vertices.reshape(-1, 3), target=VERTICES, bounds=True),
        "NORMAL": document.accessor(normals.reshape(-1, 3), target=VERTICES),
        "COLOR_0": document.accessor(np.repeat(colours, each, axis=0), target=VERTICES),
        "JOINTS_0": document.accessor(joints, "<u2", VERTICES),
        "WEIGHTS_0": document.accessor(np.tile([1, 0, 0, 0], (len(joints), 1)), target=VERTICES),
    }
    corners = (triangles + each * np.arange(count)[:, None, None]).ravel()
    indices = document.accessor(corners, "<u4", INDICES)
    primitive = {"attributes": attributes, "indices": indices, "material": 0}
    return document.add("meshes", name=name, primitives=[primitive])


def _capsules(skeleton: Skeleton, rig: Rig) -> tuple[Ints, Ints, Floats, Floats]:
    """For bones and then joints: the nodes at both ends, those that move them, radii, colours."""
    nodes = rig.nodes
    node_of = {node.joint: number for number, node in enumerate(nodes) if node.joint is not None}

    def holder(end: int, other: int) -> int:
        """A cap that turned with the next bone would pinch its own."""
        above = nodes[other].parent
        if above == end or (
            above > 0 and nodes[above].parent == end and nodes[above].joint is None
        ):
            return above
        return end if nodes[end].turns is None else max(nodes[end].parent, 0)

    scale = rig.size / (skeleton.height or rig.size)
    thickest = dict.fromkeys(node_of, JOINT_RADIUS * rig.size)
    found = []
    for bone, side in zip(skeleton.bones, skeleton.bone_sides, strict=True):
        if bone.start in node_of and bone.end in node_of:
            a, b = node_of[bone.start], node_of[bone.end]
            radius = scale * bone.radius if bone.radius else PLAIN_RADIUS * rig.size
            found.append(((a, b), (holder(a, b), holder(b, a)), radius, SIDE_COLOURS[side]))
            for joint in (bone.start, bone.end):
                thickest[joint] = max(thickest[joint], 1.05 * radius)
    for joint, at in node_of.items():
        found.append(
            ((at, at), (at, at), thickest[joint], SIDE_COLOURS[skeleton.joints[joint].side])
        )
    ends, holders, radii, colours = map(np.array, zip(*found, strict=True))
    return ends, holders, radii, (colours / 255) ** 2.2  # glTF's colours are linear.


def _add_camera(document: Document, project: Project, camera: int, made: Rigged) -> None:
    """glTF has no distortion or principal point, and cannot animate a zoom."""
    view, times, size = project.views[camera], made.found.times, max(r.size for r in made.rigs)
    clock = view.times + view.offset - times[0]
    frames = np.flatnonzero((clock > -1e-6) & (clock < times[-1] - times[0] + 1e-6))
    if not len(frames):
        frames = np.abs(clock).argmin(keepdims=True)
    path = project.calibrated[camera].during(frames)
    rotations, shifts = path.poses[..., :3], path.poses[..., 3]
    centres = -np.vecmat(shifts, rotations)
    focals = np.median(path.rows[:, MATRIX:POSE][:, [0, 4]], axis=0)
    wide, high = np.abs(np.divide(path.first.size, 2 * focals)).tolist()
    if path.first.model is Model.AFFINE:
        # It has no place of its own along its axis.
        middle, ahead = np.nanmean(made.found.points, axis=(0, 1, 2)), rotations[:, 2]
        reach = AFFINE_DISTANCE * size + np.nanmax(np.abs(made.found.points - middle))
        centres += (np.vecdot(middle - centres, ahead) - reach)[:, None] * ahead
        kind, lens = "orthographic", {"xmag": wide, "ymag": high, "zfar": 3 * float(reach)}
    else:
        kind, lens = "perspective", {"yfov": 2 * float(np.arctan(high)), "aspectRatio": wide / high}
    number = document.add(
        "cameras", name=view.name, type=kind, **{kind: lens | {"znear": NEAR * size}}
    )
    # A glTF camera has y up, and looks along -z.
    turns = quaternions(to_theirs(rotations * [[1], [-1], [-1]], "m", "y").mT)
    centres = to_theirs(centres, "m", "y")
    place = {"translation": centres[0].tolist(), "rotation": turns[0].tolist()}
    document.roots.append(node := document.add("nodes", name=view.name, camera=number, **place))
    if not path.static:
        own = document.accessor(clock[frames].clip(0), bounds=True)
        document.animate(node, "translation", own, centres)
        document.animate(node, "rotation", own, turns)
