"""Skeletons and grids small enough to try every pose."""

import numpy as np

from poseapp.body.skeleton import Bone, Joint, Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.pictorial.grid import Grid

HUMAN = load_skeleton("human14")


def skeleton_of(joints, *bones):
    named = tuple(Joint(f"joint{number}") for number in range(joints))
    return Skeleton("small", named, tuple(Bone(*ends) for ends in bones))


def unit_grid(count):
    return Grid(np.zeros(3), 1.0, count)


def noise(seed, joints, count, forbidden=0.0):
    random = np.random.default_rng(seed)
    volumes = random.normal(size=(joints, count, count, count)).astype(np.float32)
    volumes[random.random(volumes.shape) < forbidden] = -np.inf
    return volumes


def cells_of(grid, points):
    return np.rint((points - grid.corner) / grid.step).astype(int)


def sum_at(grid, volumes, points):
    return volumes[np.arange(len(points)), *cells_of(grid, points).T].sum()


def about(grid, pose):
    """Equation 9.16 as three orthogonal views would have it, in squared cells."""
    squared = ((grid.points - pose[:, None, None, None]) ** 2).sum(axis=-1)
    return (-squared / grid.step**2).astype(np.float32)


def human_grid(count):
    return Grid.around(np.array([0.0, 0.0, 0.9]), 2.2, count)


def lengths_of(skeleton, pose):
    return np.linalg.norm(skeleton.bone_vectors(pose), axis=1)
