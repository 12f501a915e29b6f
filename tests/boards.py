"""Cameras and boards of known truth, and their pictures as OpenCV draws and projects them."""

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from poseapp.geometry.camera import Camera

SIZE, SIDE, CELL = (640, 480), 0.06, 60
MIDDLE = np.array([0.0, 0.0, 1.0])


def camera_at(degrees, focal=620.0, distance=0.9, height=1.1, distortion=(), target=MIDDLE):
    angle = np.radians(degrees)
    eye = np.array([distance * np.sin(angle), -distance * np.cos(angle), height])
    camera = Camera.looking_at(eye, target, focal, SIZE)
    return replace(camera, distortion=np.array(distortion, float))


def waved(time, tilt=22.0):
    """The board's rotation and middle as it is waved before a camera at 0 degrees."""
    angles = tilt * np.sin([2.1 * time, 1.3 * time + 1, 0.9 * time])
    turn = Rotation.from_euler("x", -90, degrees=True) * Rotation.from_euler("xyz", angles, True)
    return turn.as_matrix(), MIDDLE + 0.09 * np.sin([1.7 * time, 1.1 * time + 2, 2.3 * time])


def projected(camera, points):
    turn = cv2.Rodrigues(camera.rotation)[0]
    distortion = np.append(camera.distortion, np.zeros(5))[:5]
    flat = np.ascontiguousarray(points, float).reshape(-1, 3)
    pixels = cv2.projectPoints(flat, turn, camera.translation, camera.matrix, distortion)[0]
    return pixels.reshape(*np.shape(points)[:-1], 2)


def corners_at(board, pose):
    rotation, middle = pose
    return SIDE * (board.corners - board.corners.mean(axis=0)) @ rotation.T + middle


def charuco_print(columns, rows, dictionary=cv2.aruco.DICT_4X4_50, share=0.75, legacy=False):
    codes = cv2.aruco.getPredefinedDictionary(dictionary)
    board = cv2.aruco.CharucoBoard((columns, rows), 1.0, share, codes)
    board.setLegacyPattern(legacy)
    return np.pad(board.generateImage((columns * CELL, rows * CELL)), 40, constant_values=255)


def chess_print(columns, rows):
    squares = 255 * (np.indices((rows, columns)).sum(axis=0) % 2)
    return np.pad(np.kron(squares, np.ones((CELL, CELL))), 40, constant_values=255).astype(np.uint8)


def picture(camera, drawn, pose):
    """Grey. The print shows through from behind. The camera must not distort."""
    if pose is None:
        return np.full(SIZE[::-1], 120, np.uint8)
    rotation, middle = pose
    height, width = drawn.shape
    own = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    world = (own - [(width - 1) / 2, (height - 1) / 2]) * SIDE / CELL @ rotation.T[:2] + middle
    warp = cv2.getPerspectiveTransform(own, (2 * projected(camera, world) + 0.5).astype(np.float32))
    large = cv2.warpPerspective(drawn, warp, (2 * SIZE[0], 2 * SIZE[1]), borderValue=120)
    return cv2.GaussianBlur(cv2.resize(large, SIZE, interpolation=cv2.INTER_AREA), (0, 0), 0.6)


def spacings(cameras):
    centres = np.array([camera.centre for camera in cameras])
    return np.linalg.norm(centres[:, None] - centres, axis=-1)
