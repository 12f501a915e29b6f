"""Automatic weights for a mesh, by bone heat.

Each vertex is warmed by the nearest bone that lies behind its surface, and heat spreads only along
the surface. So it does not cross from leg to leg, or from an arm to the ribs beside it.
"""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import sparse
from poseapp.body.building import SIDES, build_body
from poseapp.body.mesh.skin import Skin
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.geometry.meshes import Mesh, coarsened

SOLVED_VERTICES, DRAFT_VERTICES, MOST_OWNERS = 20_000, 2_500, 4
HEAT = 4.0  # A bone's share fades over half of the surface's distance from the bones.
BEHIND, IN_FRONT_FACTOR = 0.2, 3.0  # A cosine; and how much farther any other bone seems.
LEAST_WEIGHT, LEAST_LENGTH = 0.02, 1e-3
HAND, CROWN = 0.7, 0.04  # Of the forearm's length; and of the body's size.
LIMBS = ("pelvis", "hip", "knee", "big_toe", "collar", "shoulder", "elbow")


def bind(name: str, mesh: Mesh, skeleton: Skeleton, joints: Floats, progress: Progress) -> Skin:
    """The mesh and its joints (joint, 3) are in the root's axes, in units of the body's size."""
    links, carriers, bones = _bones(build_body(skeleton, joints, 1.0), joints)
    nearest, distances = _nearest(mesh, bones, progress.part(0, 0.5))
    kinds = carriers[nearest]
    kept, groups, triangles = coarsened(mesh, SOLVED_VERTICES, kinds)
    progress.report(0.6, "Weighting the mesh")
    shares = _spread(Mesh(mesh.vertices[kept], triangles), kinds[kept], distances[kept], len(links))
    shares = shares.astype(np.float32)[groups]
    if len(kept) < len(groups):
        shares = _smoothed(mesh, shares)
    progress.report(0.8, "Weighting the mesh")
    owners = np.argsort(-shares, axis=1)[:, :MOST_OWNERS]
    weights = np.take_along_axis(shares, owners, axis=1)
    weights = np.maximum(weights - LEAST_WEIGHT * weights[:, :1], 0)
    few, _, draft = coarsened(mesh, DRAFT_VERTICES, kinds)
    # Where the surface folds, clustering leaves the same triangle many times.
    draft = np.unique(draft, axis=0)
    return Skin(
        name,
        skeleton.names,
        links,
        joints,
        mesh.vertices.astype(np.float32),
        mesh.triangles.astype(np.int32),
        owners.astype(np.uint16),
        weights / weights.sum(axis=1, keepdims=True),
        few.astype(np.int32),
        draft.astype(np.int32),
    )


def _bones(body: Body, joints: Floats) -> tuple[tuple[str, ...], Ints, Floats]:
    """The links that carry flesh; and for each bone its link among those, and its ends (2, 3)."""
    ends = {
        link.name: np.array([joints[list(j)].mean(axis=0) for j in (body.starts(n), link.ends)])
        for n, link in enumerate(body.links)
        if body.lengths[n] > LEAST_LENGTH
    }
    ribs = []
    if {"spine", "left_pelvis", "left_collar"} <= ends.keys():
        head = "skull" if "skull" in ends else "head"
        wanted = ["spine", head, *(f"{side}_{limb}" for side in SIDES for limb in LIMBS)]
        ends = {name: ends[name] for name in wanted if name in ends}
        if head in ends:
            ends[head][1, 2] += CROWN
        for side in SIDES:
            if (forearm := ends.get(f"{side}_elbow")) is not None:
                forearm[1] += HAND * (forearm[1] - forearm[0])
            # Without these, the flanks would be nearer to a hanging arm than to the spine.
            hip, shoulder = ends[f"{side}_pelvis"][1], ends[f"{side}_collar"][1] * (0.55, 1, 1)
            ribs.append(hip + np.outer((0.25, 0.85), shoulder - hip))
            # Or the thigh would take the buttock, and the arm the shoulder blade.
            for limb in (ends.get(f"{side}_hip"), ends.get(f"{side}_shoulder")):
                if limb is not None:
                    limb[0] += 0.1 * (limb[1] - limb[0])
    carriers = np.r_[np.arange(len(ends)), np.zeros(len(ribs), int)]
    return tuple(ends), carriers, np.array([*ends.values(), *ribs])


def _nearest(mesh: Mesh, bones: Floats, progress: Progress) -> tuple[Ints, Floats]:
    """For each vertex its bone, and how far that seems."""
    normals, count = mesh.normals(), len(mesh.vertices)
    nearest, least = np.zeros(count, int), np.full(count, np.inf)
    for number, (start, end) in enumerate(bones):
        progress.report(number / len(bones), "Weighting the mesh")
        offsets, span = mesh.vertices - start, end - start
        offsets -= np.outer((offsets @ span / (span @ span)).clip(0, 1), span)
        away = np.linalg.norm(offsets, axis=1)
        away *= np.where(np.vecdot(offsets, normals) > BEHIND * away, 1, IN_FRONT_FACTOR)
        nearest[away < least] = number
        least = np.minimum(least, away)
    return nearest, np.maximum(least, LEAST_LENGTH)


def _spread(mesh: Mesh, kinds: Ints, distances: Floats, links: int) -> Floats:
    """(vertex, link), from (L + H) w = H p with the cotangent Laplacian L."""
    count, triangles = len(mesh.vertices), mesh.triangles
    doubled = np.maximum(np.linalg.norm(mesh.spans(), axis=1), 1e-14)
    after, before = np.roll(triangles, -1, axis=1), np.roll(triangles, 1, axis=1)
    at = mesh.vertices[triangles]
    cotangents = np.vecdot(mesh.vertices[after] - at, mesh.vertices[before] - at) / doubled[:, None]
    # Obtuse and thin triangles would make weights negative, or the system singular.
    conductances = cotangents.clip(0.01, 100).ravel() / 2
    edges = sparse.coo_array((conductances, (after.ravel(), before.ravel())), (count, count))
    edges = edges + edges.T
    areas = np.bincount(triangles.ravel(), doubled.repeat(3) / 6, count) + 1e-10
    heat = HEAT * areas / distances**2
    system = sparse.diags_array(edges.sum(axis=1) + heat) - edges
    factor = sparse.linalg.splu(system.tocsc())
    return np.asarray(factor.solve(np.eye(links)[kinds] * heat[:, None]))


def _smoothed(mesh: Mesh, shares: Floats) -> Floats:
    """Without the steps from one cluster of vertices to the next."""
    count, triangles = len(mesh.vertices), mesh.triangles
    pairs = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    edges = sparse.coo_array((np.ones(triangles.size, np.float32), pairs), (count, count))
    near = (edges + edges.T + sparse.eye_array(count, dtype=np.float32)).tocsr()
    for _ in range(4):
        shares = near @ shares / near.sum(axis=1)[:, None]
    return shares
