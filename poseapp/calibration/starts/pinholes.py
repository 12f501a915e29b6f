"""A start for cameras too near for factorization: an essential matrix, then resection."""

from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.calibration.bundle.state import Bundle
from poseapp.calibration.known_points.fit import at_origin
from poseapp.calibration.scene import Scene, focal_of
from poseapp.calibration.world import working_scale
from poseapp.geometry.camera import Camera, CameraPath, pinhole
from poseapp.geometry.rotations import rotation_of
from poseapp.geometry.triangulation import estimate_noise, triangulate
from poseapp.geometry.two_views import affine_constraint

USUAL_FOCAL = 0.65  # Of the picture's diagonal.
LEAST_POINTS = 20


def _plain(scene: Scene, camera: int) -> Camera:
    """The camera at the origin, with its known lens or a usual one."""
    if (lens := scene.lenses.get(camera)) is not None:
        return at_origin(lens)
    return pinhole(USUAL_FOCAL * np.hypot(*scene.sizes[camera]), scene.sizes[camera])


def resected(scene: Scene, camera: int, points: Floats) -> Camera | None:
    """The camera that sees points (frame, joint, 3) about where its labels are."""
    usable, plain = scene.seen[camera] & known(points), _plain(scene, camera)
    if usable.sum() < LEAST_POINTS // 2:
        return None
    ideal = scene.offsets[camera, usable] / focal_of(plain)
    # With a guessed focal length even good labels miss by a share of their spread.
    limit = 0.15 * float(np.linalg.norm(ideal.std(axis=0)))
    try:
        found, turn, shift, _ = cv2.solvePnPRansac(
            points[usable],
            ideal,
            np.eye(3),
            None,
            reprojectionError=limit,
            flags=cv2.SOLVEPNP_SQPNP,
        )
    except cv2.error:
        return None
    if not found:
        return None
    placed = replace(plain, rotation=rotation_of(np.ravel(turn)), translation=np.ravel(shift))
    return placed if known(placed.project(np.median(points[known(points)], axis=0))) else None


def from_essential_matrix(scene: Scene) -> Bundle | None:
    """For cameras that stand still. None if no two share enough labels."""
    flat = scene.offsets.reshape(len(scene.names), -1, 2)
    shared = {
        pair: known(flat[list(pair)]).all(axis=0) for pair in combinations(range(len(flat)), 2)
    }
    depths = {
        (a, b): affine_constraint(flat[a], flat[b])[2] * np.sqrt(both.sum())
        for (a, b), both in shared.items()
        if both.sum() >= LEAST_POINTS
    }
    if not depths or scene.moving:
        return None
    pair = max(depths, key=lambda each: float(depths[each]))
    cameras = {number: _plain(scene, number) for number in pair}
    first, second = (flat[n, shared[pair]] / focal_of(cameras[n]) for n in pair)
    essential, inliers = cv2.findEssentialMat(first, second, np.eye(3), cv2.LMEDS)
    if essential is None:
        return None
    _, rotation, shift, _ = cv2.recoverPose(essential[:3], first, second, np.eye(3), mask=inliers)
    cameras[pair[1]] = replace(
        cameras[pair[1]], rotation=rotation.astype(float), translation=np.ravel(shift)
    )

    for _ in scene.names:
        paths, numbers = list(map(CameraPath.of, cameras.values())), list(cameras)
        labels = scene.pixels[numbers], scene.weights[numbers]
        noise = estimate_noise(paths, *labels)
        points = triangulate(paths, *labels, noise)
        if noise is None or known(points).sum() < LEAST_POINTS:
            return None
        others = (n for n in range(len(flat)) if n not in cameras)
        if not (joined := {n: c for n in others if (c := resected(scene, n, points)) is not None}):
            break
        cameras |= joined
    middle = np.median(points[known(points)], axis=0)
    if not all(known(camera.project(middle)) for camera in cameras.values()):
        return None
    scale = working_scale(scene, points)
    scaled = {number: camera.in_world(np.eye(3), scale) for number, camera in cameras.items()}
    return Bundle.of(scene, scaled, scale * points, noise or 1.0)
