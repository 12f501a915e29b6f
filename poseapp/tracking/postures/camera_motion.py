"""Carrying a camera along its video by homographies (Fossati et al., figure 5).

Each picture is warped onto a recent key picture by the homography that the camera's expected pose
induces, and the pose is then fitted to where the key's corners are found. A camera that only turns
and zooms goes by the whole background; one that travels goes by the ground.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image, known
from poseapp.base.progress import Progress
from poseapp.geometry.camera import Camera
from poseapp.geometry.rotations import cross, nearest_rotation, rotation_of
from poseapp.tracking.postures.ground import on_ground

KEY_AGE = 0.5  # Seconds.
CORNERS, FEWEST = 300, 12
FARTHEST = 15.0  # Camera heights. Beyond, the ground is too flat in the picture to follow.
AGREEING = 0.7  # Pixels.
EXPLAINED = 0.6  # The share of the ground that turning must explain, or the camera travels.
LEAST_ZOOM = 0.02  # A camera that seems to zoom by less does not.
_TURN, _SHIFT, _ZOOM = [0, 1, 2], [3, 4, 5], [6]


class Carried(NamedTuple):
    """lost: (frame,), where too little background was found and the camera was held."""

    cameras: list[Camera]
    lost: Bools
    travels: bool


class _Key(NamedTuple):
    frame: int
    picture: Image
    camera: Camera
    pixels: Floats
    points: Floats
    grounded: Bools


def homography(source: Camera, target: Camera, ground: bool = True) -> Floats:
    """From one camera's pixels to the other's, for the ground or else for what is far away."""
    one, other = (
        c.matrix @ (c.ideal_projection[:, [0, 1, 3]] if ground else c.rotation)
        for c in (source, target)
    )
    return np.asarray(other @ np.linalg.pinv(one))


def resized(camera: Camera, scale: float) -> Camera:
    """The camera whose pictures are enlarged by `scale`."""
    size = max(round(camera.size[0] * scale), 1), max(round(camera.size[1] * scale), 1)
    return replace(camera, size=size, matrix=scaling(scale) @ camera.matrix)


def scaling(scale: float) -> Floats:
    """(3, 3), between the pixels of a picture and of its enlargement."""
    shift = (scale - 1) / 2
    return np.array([[scale, 0, shift], [0, scale, shift], [0, 0, 1]])


def carried(
    read: Callable[[int], Image | None],
    times: Floats,
    frame: int,
    camera: Camera,
    progress: Progress,
) -> Carried:
    """read: a frame's grey picture, of the camera's size. camera: as it is in `frame`."""
    cameras, lost, explained = _both_ways(read, times, frame, camera, _TURN + _ZOOM, progress, 0)
    zooms = np.log([each.matrix[0, 0] for each in cameras])
    travels = bool(explained and np.percentile(explained, 30) < EXPLAINED)
    if travels or np.ptp(zooms) < LEAST_ZOOM:
        free = _TURN + _SHIFT * travels
        cameras, lost, _ = _both_ways(read, times, frame, camera, free, progress, 0.5)
    return Carried(cameras, lost, travels)


def _both_ways(
    read: Callable[[int], Image | None],
    times: Floats,
    start: int,
    camera: Camera,
    free: list[int],
    progress: Progress,
    done: float,
) -> tuple[list[Camera], Bools, list[float]]:
    """Also, for each key picture, the share of its ground that the last pose from it explains."""
    cameras, lost, explained = [camera] * len(times), np.zeros(len(times), bool), list[float]()
    travels = _SHIFT[0] in free
    for frames in (range(start, len(times)), range(start, -1, -1)):
        key: _Key | None = None
        before = now = camera
        for frame in frames:
            done += 0.5 / (len(times) + 1)
            progress.report(done, "Following the ground")
            picture = read(frame)
            found: tuple[Camera, Floats] | None = None
            if key is not None and picture is not None:
                found = _followed(key, picture, _continued(before, now), free)
            before, now = now, found[0] if found else now
            cameras[frame], lost[frame] = now, found is None and frame != start
            if picture is None:
                continue
            if key and found and frame != frames[-1]:
                young = abs(times[frame] - times[key.frame]) < KEY_AGE
                if young and known(found[1]).mean() > 0.6:
                    continue
            if key and found and (seen := key.grounded & known(found[1])).sum() >= FEWEST:
                explained.append(float((np.linalg.norm(found[1][seen], axis=1) < AGREEING).mean()))
            key = _key(frame, picture, now, travels)
    return cameras, lost, explained


def _continued(before: Camera, now: Camera) -> Camera:
    rotation = nearest_rotation(now.rotation @ before.rotation.T @ now.rotation)
    centre = now.centre + 0.8 * (now.centre - before.centre)
    return replace(now, rotation=rotation, translation=-rotation @ centre)


def _key(frame: int, picture: Image, camera: Camera, travels: bool) -> _Key:
    reach, mask = FARTHEST * abs(camera.centre[2]), None
    if travels:
        grid = np.mgrid[: picture.shape[0] : 8, : picture.shape[1] : 8][::-1].transpose(1, 2, 0)
        near = np.linalg.norm(on_ground(camera, grid * 1.0) - camera.centre, axis=-1) < reach
        mask = cv2.resize(near.astype(np.uint8), picture.shape[::-1])
    apart = np.sqrt(picture.size / CORNERS) / 2
    corners = cv2.goodFeaturesToTrack(picture, CORNERS, 0.002, apart, mask=mask, blockSize=5)
    pixels = np.zeros((0, 2)) if corners is None else corners[:, 0].astype(float)
    points = on_ground(camera, pixels)
    grounded = np.linalg.norm(points - camera.centre, axis=-1) < reach
    points = np.where(grounded[:, None], points, camera.centre + reach * camera.rays(pixels)[1])
    return _Key(frame, picture, camera, pixels, points, grounded)


def _followed(
    key: _Key, picture: Image, camera: Camera, free: list[int]
) -> tuple[Camera, Floats] | None:
    """The camera, and by how much it misses each of the key's corners; NaN if it is not found."""
    if len(key.pixels) < FEWEST:
        return None
    warp, size = homography(key.camera, camera, _SHIFT[0] in free), picture.shape[::-1]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    back = cv2.warpPerspective(picture, warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    start = key.pixels.astype(np.float32)
    end, status, _ = cv2.calcOpticalFlowPyrLK(
        key.picture, back, start, start.copy(), winSize=(15, 15), maxLevel=3
    )
    pixels = cv2.perspectiveTransform(np.asarray(end, float)[None], warp)[0]
    found = (status.ravel() > 0) & ((pixels > 6) & (pixels < np.subtract(size, 7))).all(axis=1)
    found &= known(camera.to_ideal(pixels)) & known(camera.project(key.points))
    if found.sum() < FEWEST:
        return None
    camera = _fitted(camera, key.points[found], pixels[found], free)
    misses = np.where(found[:, None], camera.project(key.points) - pixels, np.nan)
    enough = (np.linalg.norm(misses, axis=1) < 2 * AGREEING).sum() >= FEWEST
    return (camera, misses) if enough else None


def _fitted(camera: Camera, points: Floats, pixels: Floats, free: list[int]) -> Camera:
    """By Gauss and Newton, with a tolerance that narrows until only the background counts."""
    for tolerance in np.geomspace(8.0, AGREEING / 2, 10):
        seen = points @ camera.rotation.T + camera.translation
        ideal, focal = seen[:, :2] / seen[:, 2:], camera.matrix[0, 0]
        misses = focal * np.nan_to_num(camera.to_ideal(pixels) - ideal)
        slopes = np.concatenate([np.tile(np.eye(2), (len(seen), 1, 1)), -ideal[..., None]], axis=2)
        slopes /= seen[:, 2, None, None]
        columns = [cross(seen[:, None], slopes), slopes, ideal[..., None]]
        weights = 1 / (1 + (misses**2).sum(axis=1, keepdims=True) / tolerance**2)
        rows = focal * np.concatenate(columns, axis=2)[..., free] * weights[..., None]
        step = np.zeros(7)
        step[free] = np.linalg.lstsq(rows.reshape(-1, len(free)), (misses * weights).ravel())[0]
        turn, zoom = rotation_of(step[:3]), np.exp(step[6].clip(-0.1, 0.1))
        camera = replace(
            camera,
            matrix=camera.matrix * [zoom, zoom, 1],
            rotation=turn @ camera.rotation,
            translation=turn @ camera.translation + step[3:6],
        )
    return camera
