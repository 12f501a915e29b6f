"""A first guess at how cameras move, so that their labels can be factorized in one batch.

As in the thesis (section 6.3), roll and zoom are undone and each pose is centred; the subject's
path is put back afterwards. Where the background gives no roll and zoom, the labels do.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from poseapp.base.arrays import Bools, Floats, known, spread_evenly
from poseapp.body.posing import bridged
from poseapp.calibration.bundle.state import Bundle
from poseapp.calibration.scene import Scene
from poseapp.geometry.sweeps import ROLL, to_panorama
from poseapp.geometry.two_views import affine_constraint, masked_median

MOST_SPANS = 20  # Joints between which distances are compared.
SIZE_SLACK, ROLL_SLACK = 0.15, 0.5  # How far apparent size misleads on zoom; how far cameras roll.


def pose_centres(poses: Floats) -> Floats:
    """The middle (frame, n) of poses (frame, joint, n), which a missing joint does not shift."""
    there = known(poses)[..., None]
    values, usual = np.where(there, poses, 0.0), np.zeros(poses.shape[1:])
    for _ in range(3):
        centres = ((values - usual) * there).sum(axis=1) / np.maximum(there.sum(axis=1), 1)
        usual = ((values - centres[:, None]) * there).sum(axis=0) / np.maximum(there.sum(axis=0), 1)
    return np.where(there.any(axis=1), centres, np.nan)


def first_sweeps(scene: Scene) -> Floats:
    """(camera, frame, 4). Unless every camera knows where it looks, they all centre the poses."""
    sweeps = np.zeros((*scene.weights.shape[:2], 4))
    for camera, moving in scene.moving.items():
        sweeps[camera] = 0.0 if moving.sweep is None else moving.sweep
    loose = np.array([not scene.anchored(camera) for camera in range(len(sweeps))])
    if not loose.any():
        return sweeps
    sweeps[loose] = 0.0
    sweeps[loose, :, ROLL:] = _rolls_and_zooms(scene, sweeps, loose)[loose]
    for sweep, offsets in zip(sweeps, scene.offsets, strict=True):
        centres = pose_centres(to_panorama(sweep[:, None], offsets))
        sweep[:, :2] -= bridged(centres, scene.times, 0.0)
    return sweeps


def _apparent_sizes(offsets: Floats) -> Floats:
    """(frame,): the logarithm of the pose's size, from the joints that are usually far apart."""
    joints = spread_evenly(np.arange(offsets.shape[1]), MOST_SPANS)
    one, other = joints[np.array(np.triu_indices(len(joints), 1))]
    spans = np.linalg.norm(offsets[:, one] - offsets[:, other], axis=-1)
    usual = masked_median(spans.T, spans.T > 0)
    there = (spans > 0) & np.isfinite(usual)
    sums = [np.where(there, each, 0.0).sum(axis=1) for each in (spans * usual, usual**2)]
    return np.log(np.where(there.any(axis=1), sums[0], 1.0) / np.where(sums[1] > 0, sums[1], 1.0))


def _rolls_and_zooms(scene: Scene, sweeps: Floats, loose: Bools) -> Floats:
    """(camera, frame, 2). A pose's epipolar lines turn with the roll and spread with the zoom."""
    views, frames = sweeps.shape[:2]
    steadied = to_panorama(sweeps[:, :, None], scene.offsets)
    sizes = np.array([_apparent_sizes(each) for each in steadied]) * loose[:, None]
    rolls, trust = np.zeros((views, frames)), np.full((views, frames), ROLL_SLACK**-2)
    normal = np.tile(np.diag(np.where(loose, SIZE_SLACK**-2, 1e8)), (frames, 1, 1))
    right = sizes.T / SIZE_SLACK**2
    for a, b in combinations(range(views), 2):
        normals, noise, depth = affine_constraint(steadied[a], steadied[b])
        lines = normals[:, 0::2] + 1j * normals[:, 1::2]
        usable = np.isfinite(noise) & (np.abs(lines).min(axis=1) > 0.05)
        if not usable.any():
            continue
        weights = usable * 5 * (depth / np.maximum(noise, np.median(noise[usable]) + 0.1)) ** 2
        for camera, line in zip((a, b), lines.T, strict=True):
            # A line has no sense, so its angle is doubled to be averaged.
            doubled = np.exp(2j * np.angle(line))
            rolls[camera] -= weights * np.angle(doubled * np.conj(weights @ doubled)) / 2
            trust[camera] += weights
        ratios = np.log(np.abs(lines[:, 1] / np.where(usable, lines[:, 0], 1)) + 1e-9)
        ratios -= np.median((ratios - sizes[a] + sizes[b])[usable])
        difference = np.eye(views)[a] - np.eye(views)[b]
        normal += weights[:, None, None] * np.outer(difference, difference)
        right += (weights * ratios)[:, None] * difference
    return np.stack([rolls / trust, np.linalg.solve(normal, right[..., None])[..., 0].T], axis=-1)


def with_path(bundle: Bundle) -> Bundle:
    """Centred poses put on their path, as far as the cameras that know it tell (eq. 6.16)."""
    scene = bundle.scene
    if all(map(scene.anchored, range(len(scene.names)))):
        return bundle
    still = [bundle.path(number, np.zeros((1, 4))).first for number in bundle.numbers]
    matrices = np.array([camera.matrix[:2, :2] @ camera.rotation[:2] for camera in still])
    sweeps, path = bundle.sweeps.copy(), np.zeros((len(scene.times), 3))
    if anchored := [k for k, number in enumerate(bundle.numbers) if scene.anchored(number)]:
        measured = np.zeros(sweeps.shape)
        for index in anchored:
            moving = scene.moving.get(bundle.numbers[index])
            measured[index] = 0.0 if moving is None else moving.sweep
        shifts = np.hstack(list((measured - sweeps)[anchored, :, :2]))
        path = shifts @ np.linalg.pinv(np.vstack(list(matrices[anchored])), rtol=0.05).T
        sweeps[..., :2] += path @ matrices.mT
        sweeps[anchored] = measured[anchored]
    return replace(bundle, sweeps=sweeps, points=bundle.points + path[:, None]).centred()
