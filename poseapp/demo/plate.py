"""One wide picture of the pitch, from which all the frames of a panning camera are cut.

Two pictures taken from the same place differ by a homography, whatever they show.
"""

from dataclasses import replace

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image
from poseapp.demo.pitch import draw_pitch
from poseapp.geometry.camera import Camera, CameraPath

# Pixels beyond the outermost frame, for the interpolation.
_RIM = 3


class Plate:
    """All the ground that a camera sees as it turns and zooms without leaving its place."""

    def __init__(self, path: CameraPath) -> None:
        self._camera = _covering([Camera.unpack(row) for row in path.rows])
        self._picture = draw_pitch(self._camera)

    def seen_by(self, camera: Camera) -> Image:
        """The RGB picture (height, width, 3) of the empty pitch in one camera of the path."""
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        to_plate = _homography(camera, self._camera)
        warped = cv2.warpPerspective(self._picture, to_plate, camera.size, flags=flags)
        return np.asarray(warped, dtype=np.uint8)


def _covering(cameras: list[Camera]) -> Camera:
    """A camera in the same place, whose picture just holds those of all the others."""
    focals = [camera.matrix[0, 0] for camera in cameras]
    # Halfway through the zoom, so that the widest frames do not alias nor the closest blur.
    focal = np.sqrt(min(focals) * max(focals))
    middle = replace(cameras[len(cameras) // 2], matrix=np.diag([focal, focal, 1.0]))
    width, height = middle.size
    corners = np.array([[0, 0, 1], [width, 0, 1], [0, height, 1], [width, height, 1]])
    seen = np.concatenate([corners @ _homography(camera, middle).T for camera in cameras])
    pixels = seen[:, :2] / seen[:, 2:]
    matrix = middle.matrix.copy()
    matrix[:2, 2] = _RIM - pixels.min(axis=0)
    width, height = np.ceil(np.ptp(pixels, axis=0) + 2 * _RIM).astype(int).tolist()
    return replace(middle, size=(width, height), matrix=matrix)


def _homography(source: Camera, target: Camera) -> Floats:
    return target.matrix @ target.rotation @ source.rotation.T @ np.linalg.inv(source.matrix)
