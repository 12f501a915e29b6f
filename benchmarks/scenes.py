"""Generated cameras and labels of any length."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.body.skeleton_file import load_skeleton
from poseapp.demo.motion import DURATION, run_and_kick
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.project.labels import Layer, Source, Track, make_records
from poseapp.project.model import Calibration, Project, View

FPS = 60.0


def long_motion(frames: int) -> Floats:
    """(frame, 14, 3): the demo's run, forth and back again without a jolt, round the origin."""
    phase = np.arange(frames) / FPS * 2 / DURATION
    points = run_and_kick(DURATION * (1 - np.cos(phase)) / 2)
    return points - [-2.6, 1.4, 0]


def ring(count: int, size: tuple[int, int] = (1920, 1080)) -> list[Camera]:
    """Cameras with barrel distortion, 10 m from the origin."""
    bearings = 0.4 + 5.6 * np.arange(count) / count
    eyes = np.column_stack([10 * np.cos(bearings), 10 * np.sin(bearings), np.full(count, 2.5)])
    lens = np.array([-0.12, 0.03, 0.001, -0.001, 0.0])
    cameras = [Camera.looking_at(eye, np.array([0, 0, 1.0]), size[0], size) for eye in eyes]
    return [replace(camera, distortion=lens) for camera in cameras]


def labels(cameras: list[Camera], points: Floats, gross: float = 0.0) -> Floats:
    """(camera, frame, joint, 2) with 2 px of noise, 5% missing, and a share of gross errors."""
    random = np.random.default_rng(0)
    pixels = random.normal([camera.project(points) for camera in cameras], 2.0)
    wrong = random.random(pixels.shape[:3]) < gross
    pixels[wrong] += random.normal(0, 80, (wrong.sum(), 2))
    pixels[random.random(pixels.shape[:3]) < 0.05] = np.nan
    return pixels


def project(cameras: list[Camera], pixels: Floats, fps: float = FPS) -> Project:
    """Calibrated and labelled, without media."""
    frames = np.arange(pixels.shape[1])
    views = tuple(View(f"cam{n}", camera.size, frames / fps) for n, camera in enumerate(cameras))
    empty = Project.empty(load_skeleton(), views)
    found = empty.labels
    for number, own in enumerate(pixels):
        found = found.written(
            Track(0, number, Layer.USER), frames, make_records(own, Source.GENERATED)
        )
    return replace(empty, labels=found, calibration=Calibration(tuple(map(CameraPath.of, cameras))))
