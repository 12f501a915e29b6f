"""Meshes of figures whose joints are known."""

from functools import cache

import numpy as np

from poseapp.geometry.meshes import Mesh
from tests.takes import SKELETON


def standing(lowered):
    """human14's rest pose, with the arms that many degrees below the horizontal."""
    points, angle = SKELETON.rest_pose.copy(), np.radians(lowered)
    for side, sign in (("left", 1), ("right", -1)):
        shoulder, elbow, wrist = (
            SKELETON.find(f"{side}_{j}") for j in ("shoulder", "elbow", "wrist")
        )
        way = np.array([sign * np.cos(angle), 0, -np.sin(angle)])
        points[[elbow, wrist]] = points[shoulder] + np.outer([0.29, 0.545], way)
    return points


def limbs(lowered):
    """By name, the ends and the radius of each capsule of the figure."""
    at = dict(zip(SKELETON.names, standing(lowered), strict=True))
    found = {"head": ((0, 0, 1.62), (0, 0, 1.66), 0.09), "neck": ((0, 0, 1.4), (0, 0, 1.6), 0.05)}
    for side, sign in (("left", 1), ("right", -1)):
        shoulder, wrist, ankle = (at[f"{side}_{j}"] for j in ("shoulder", "wrist", "ankle"))
        found |= {
            f"{side} trunk": ((0.055 * sign, 0, 0.97), (0.055 * sign, 0, 1.38), 0.1),
            f"{side} collar": ((0, 0, 1.43), shoulder, 0.05),
            f"{side} arm": (shoulder, shoulder + 1.24 * (wrist - shoulder), 0.04),
            f"{side} thigh": (at[f"{side}_hip"], at[f"{side}_knee"], 0.075),
            f"{side} shin": (at[f"{side}_knee"], ankle, 0.05),
            f"{side} foot": (ankle - (0, 0, 0.045), ankle - (0, 0.16, 0.045), 0.035),
        }
    return found


def depths(points, lowered):
    """By name, how far outside each capsule the points (..., 3) lie."""
    found = {}
    for name, (start, end, radius) in limbs(lowered).items():
        offsets, span = points - start, np.subtract(end, start)
        along = (offsets @ span / (span @ span)).clip(0, 1)
        found[name] = np.linalg.norm(offsets - along[..., None] * span, axis=-1) - radius
    return found


@cache
def figure(lowered=45, step=0.02):
    """One closed surface, 1.75 m tall, with Z up and facing -Y: the capsules' surface net."""
    low = np.array([-0.951, -0.251, -0.051])
    grid = low + step * np.moveaxis(
        np.indices((np.array([1.9, 0.42, 1.9]) / step).astype(int)), 0, -1
    )
    field = np.min(list(depths(grid, lowered).values()), axis=0)
    sums, counts, quads = np.zeros((field.size, 3)), np.zeros(field.size), []
    for way, u, v in (np.roll(np.eye(3, dtype=int), -axis, axis=0) for axis in range(3)):
        cells = np.argwhere((field < 0) != (np.roll(field, -way, (0, 1, 2)) < 0))
        here, there = field[tuple(cells.T)], field[tuple((cells + way).T)]
        around = cells[:, None] - np.array([u + v, v, 0 * u, u])
        around = np.ravel_multi_index(tuple(np.moveaxis(around, -1, 0)), field.shape)
        np.add.at(sums, around, (cells + np.outer(here / (here - there), way))[:, None])
        np.add.at(counts, around, 1)
        quads.append(np.where(here[:, None] < 0, around, around[:, ::-1]))
    used, quads = np.unique(np.concatenate(quads), return_inverse=True)
    triangles = quads.reshape(-1, 4)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    return Mesh(low + step * sums[used] / counts[used, None], triangles)


def write_obj(path, mesh, axes=((1, 0, 0), (0, 0, 1), (0, -1, 0))):
    """axes: the file's, as rows; by default Y is up."""
    lines = [
        f"v {x:.6f} {y:.6f} {z:.6f}" for x, y, z in (mesh.vertices @ np.transpose(axes)).tolist()
    ]
    lines += [f"f {a} {b} {c}" for a, b, c in (mesh.triangles + 1).tolist()]
    path.write_text("\n".join(lines))
    return path
