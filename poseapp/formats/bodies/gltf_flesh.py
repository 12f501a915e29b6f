"""A subject's attached mesh or fitted shape, on the rig that glTF animates."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.building import build_body
from poseapp.body.posing import poses_from
from poseapp.body.rig import Rig
from poseapp.body.shape import Surface, suited
from poseapp.body.tree import Link
from poseapp.geometry.meshes import Mesh, tidied
from poseapp.geometry.worlds import to_ours, to_theirs
from poseapp.project.model import Project

RINGS, AROUND = 16, 20


class Flesh(NamedTuple):
    """mesh: at rest, with the root at the origin and Y up. nodes, weights: (vertex, 4)."""

    mesh: Mesh
    nodes: Ints
    weights: Floats


def flesh_of(project: Project, subject: int, rig: Rig) -> Flesh | None:
    """None if it has neither."""
    skeleton, skin = project.skeleton, project.skins.get(subject)
    points = np.full((len(skeleton.joints), 3), np.nan)
    for node, place in zip(rig.nodes, to_ours(rig.rest_pose, "m", "y"), strict=True):
        if node.joint is not None:
            points[node.joint] = place
    if skin is not None and skin.suits(skeleton):
        links = {link.name: link for link in skin.body(skeleton).links}
        holders = np.array([_holder(rig, links[name]) for name in skin.links])[skin.owners]
        posed = to_theirs(skin.posed(skeleton, points, rig.size), "m", "y")
        return Flesh(Mesh(posed, skin.triangles), *_four_each(holders, skin.weights))
    if (shape := project.shapes.get(subject)) is None:
        return None
    body = build_body(skeleton, points, rig.size, project.subjects[subject].build)
    if suited(shape, skeleton, body) is not shape or not shape.parts:
        return None
    surface = Surface(shape, body, RINGS, AROUND)
    parts = to_theirs(surface.posed(poses_from(skeleton, body, points[None]))[0], "m", "y")
    own = surface.triangles[surface.owners == 0]
    meshes = [tidied(Mesh(part, own)) for part in parts]
    counts = [len(mesh.vertices) for mesh in meshes]
    starts = np.cumsum(counts) - counts
    whole = Mesh(
        np.concatenate([mesh.vertices for mesh in meshes]),
        np.concatenate([m.triangles + start for m, start in zip(meshes, starts, strict=True)]),
    )
    holders = np.repeat([_holder(rig, body.links[link]) for link in surface.links], counts)
    return Flesh(whole, *_four_each(holders[:, None], np.ones((len(holders), 1))))


def _holder(rig: Rig, link: Link) -> int:
    """The node that turns with a link: the one from which its end hangs."""
    for node in rig.nodes:
        if (node.joint,) == link.ends or node.name == f"{link.name}_top":
            return max(node.parent, 0)
    return next((n for n, node in enumerate(rig.nodes) if node.name == link.name), 0)


def _four_each(nodes: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """glTF allows a node only once for a vertex, and wants node 0 where the weight is none."""
    padding = (0, 0), (0, 4 - nodes.shape[1])
    nodes, weights = np.pad(nodes, padding), np.pad(weights, padding)
    for later in range(1, 4):
        for earlier in range(later):
            same = nodes[:, earlier] == nodes[:, later]
            weights[same, earlier] += weights[same, later]
            weights[same, later] = 0
    return np.where(weights > 0, nodes, 0), weights
