"""What a body's flesh hides from a camera, and how thick it makes the bones."""

from collections.abc import Sequence

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, unit
from poseapp.body.posing import Poses
from poseapp.body.shape import PLAIN_RADIUS, Surface
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.camera import Camera, Model

# Of the body's size. Under less flesh than this a joint's place is still plain to see.
DEPTH = 0.1
OWN_DEPTH = 1.6  # Times the radius, for a part that the joint lies in or at the end of.
FAR_AWAY = 1e6  # In sizes, where an affine camera stands.


def _exits(surface: Surface, poses: Poses, points: Floats, towards: Floats) -> Floats:
    """(ray, part): how far from its point each ray last leaves each part; -inf if it misses."""
    a, b, c = surface.posed(poses)[0].reshape(-1, 3)[surface.triangles.T]
    one, other, moments = b - a, c - a, np.cross(points, towards)
    normals = np.cross(one, other)
    # Moeller and Trumbore's triple products, arranged as products of matrices.
    facing = towards @ normals.T
    u = towards @ np.cross(other, a).T - moments @ other.T
    v = moments @ one.T - towards @ np.cross(one, a).T
    inside = np.minimum(np.minimum(u, v), facing - u - v) >= -1e-9 * facing
    rays, hit = np.nonzero((facing > 0) & inside)
    exits = np.full((len(points), len(surface.links)), -np.inf)
    reach = np.vecdot(a[hit] - points[rays], normals[hit]) / facing[rays, hit]
    np.maximum.at(exits, (rays, surface.owners[hit]), reach)
    return exits


def hidden_joints(
    surface: Surface, poses: Poses, camera: Camera, others: Sequence[tuple[Surface, Poses]] = ()
) -> Bools:
    """(joint,): which lie behind more than their own flesh, in the first of the poses.

    others: the other subjects. A joint outside the picture, or without a link, is not hidden.
    """
    return np.asarray(hidden_in_views(surface, poses, [camera], others)[0])


def hidden_in_views(
    surface: Surface,
    poses: Poses,
    cameras: Sequence[Camera],
    others: Sequence[tuple[Surface, Poses]] = (),
) -> Bools:
    """(camera, joint), as `hidden_joints`."""
    body = surface.body
    joints = body.joints(body.pose(*poses).ends[0])
    hidden, there = np.zeros((len(cameras), len(joints)), bool), np.flatnonzero(known(joints))
    sights = np.array([_to_eye(camera, joints[there], body.size) for camera in cameras])
    rays = np.tile(joints[there], (len(cameras), 1)), unit(sights).reshape(-1, 3)
    far = np.linalg.norm(sights, axis=-1, keepdims=True)
    for number, (each, posed) in enumerate([(surface, poses), *others]):
        exits = _exits(each, posed, *rays).reshape(len(cameras), len(there), len(each.links))
        allowed = 0.0 if number else _allowances(surface, there)
        hidden[:, there] |= ((exits > allowed) & (exits < far)).any(axis=-1)
    return hidden


def _to_eye(camera: Camera, points: Floats, size: float) -> Floats:
    if camera.model is Model.AFFINE:
        return np.broadcast_to(-FAR_AWAY * size * camera.rotation[2], points.shape)
    return np.asarray(camera.centre - points)


def _allowances(surface: Surface, joints: Ints) -> Floats:
    """(joint, part): how much of each part may lie before each joint."""
    body, parts = surface.body, surface.shape.parts
    own = [[j in body.starts(k) + body.links[k].ends for k in surface.links] for j in joints]
    radii = np.array([max(part.wide, part.deep) for part in parts])
    return np.asarray(body.size * np.where(own, np.maximum(OWN_DEPTH * radii, DEPTH), DEPTH))


def capsule_radii(skeleton: Skeleton, surface: Surface, share: float = 1.0) -> Floats:
    """(bone,), in the world's units: that share of those of the parts on each bone's link.

    A bone that carries no part, such as one from hip to hip, keeps the skeleton's radius.
    """
    body, fleshed = surface.body, dict[frozenset[int], list[float]]()
    for part, link in zip(surface.shape.parts, surface.links.tolist(), strict=True):
        ends = frozenset(body.starts(link) + body.links[link].ends)
        reach = part.before + part.beyond + body.lengths[link] / body.size
        # A foot on the shank's link says nothing of the shank.
        if reach > body.lengths[link] / body.size / 2:
            fleshed.setdefault(ends, []).append(share * float(np.sqrt(part.wide * part.deep)))
    radii = []
    for bone in skeleton.bones:
        stated = bone.radius / skeleton.height if bone.radius and skeleton.height else PLAIN_RADIUS
        radii.append(np.mean(fleshed.get(frozenset((bone.start, bone.end)), [stated])))
    return np.asarray(body.size * np.array(radii))
