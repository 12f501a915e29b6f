"""Silhouettes against true masks, on the demo's rendered kick with still and panning cameras.

python -m benchmarks.silhouettes
"""

import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Image
from poseapp.base.progress import Progress
from poseapp.body.posing import poses_from
from poseapp.body.skeleton_file import load_skeleton
from poseapp.demo import footage
from poseapp.demo.motion import Pose, poses
from poseapp.demo.pitch import draw_pitch
from poseapp.demo.player import draw_player
from poseapp.evidence.network import weights
from poseapp.evidence.shots import Shot
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.media.writing import write_video
from poseapp.operations.cameras.backgrounds import measured
from poseapp.operations.shape.figures import surface_of
from poseapp.operations.shape.shooting import Shooting
from poseapp.project.labels import Layer, Source, Track, make_records
from poseapp.project.model import Calibration, Project, View
from poseapp.proposing.witnesses import middle_of

TIMES = np.arange(50) / footage.FPS
SCORED, KEYS = range(2, 50, 4), np.arange(0, 50, 7)
PRIOR_ERROR = 0.025  # Metres, along each axis of each joint.


def project_of(videos: Sequence[Path], paths: Sequence[CameraPath]) -> Project:
    """With labels in the key frames only."""
    views = tuple(View(video.stem, footage.SIZE, TIMES, video) for video in videos)
    project = Project.empty(load_skeleton(), views)
    labels, points = project.labels, np.array([pose.points for pose in poses(TIMES)])
    for n, path in enumerate(paths):
        records = make_records(path.project(points)[KEYS], Source.CLICKED)
        labels = labels.written(Track(0, n, Layer.USER), KEYS, records)
    return replace(project, labels=labels, calibration=Calibration(tuple(paths)))


def takes(folder: Path) -> Iterator[tuple[str, Project]]:
    cameras, rooms = footage.stadium_cameras(), {}
    videos = [folder / f"still_{name}.mp4" for name in footage.STANDS]
    for n, camera in enumerate(cameras):
        pitch, rooms[n] = draw_pitch(camera), folder / f"empty{n}.png"
        cv2.imwrite(str(rooms[n]), (0.85 * pitch[..., ::-1]).astype(np.uint8))
        frames = (footage.render(camera, pose, pitch) for pose in poses(TIMES))
        write_video(videos[n], frames, footage.FPS)
    still = project_of(videos, [CameraPath.of(camera) for camera in cameras])
    yield "still, darker empty room", replace(still, empty_rooms=rooms)
    yield "still, median", still
    filmed = footage.film(folder, Progress(), TIMES)
    panning = project_of(filmed.videos, filmed.cameras)
    yield "panning, by cameras", panning
    yield (
        "panning, by sweeps",
        replace(panning, backgrounds=measured(panning, range(3), Progress())),
    )


def true_mask(camera: Camera, pose: Pose, shot: Shot) -> Bools:
    """Where black and white backgrounds look more alike than in a shadow. It takes in the ball."""
    matrix = np.vstack([shot.cut, [0, 0, 1]]) @ camera.matrix
    near = replace(camera, size=shot.foreground.shape[::-1], matrix=matrix)
    dark: Image = np.zeros_like(shot.picture)
    light: Image = dark + 255
    for picture in (dark, light):
        draw_player(picture, near, pose)
    return np.asarray(cv2.absdiff(light, dark).max(axis=-1) < 115)


def overlap(one: Bools, other: Bools) -> float:
    return float((one & other).sum() / (one | other).sum())


def score(project: Project, source: str | None) -> tuple[float, float, float, float]:
    """The mean and the least overlap, the prior's mean, and the milliseconds of CPU for a shot."""
    surface, random, rows, seconds = surface_of(project, 0), np.random.default_rng(0), [], 0.0
    with Shooting(project, 0, Progress(), source) as shooting:
        for frame, pose in zip(SCORED, poses(TIMES[SCORED]), strict=True):
            rough = random.normal(pose.points, PRIOR_ERROR)
            prior = poses_from(project.skeleton, surface.body, rough[None])
            start = time.process_time()
            shots = shooting.shots(frame, middle_of(rough), surface.body.size, (surface, prior))
            seconds += time.process_time() - start
            for shot in shots:
                truth = true_mask(project.calibrated[shot.camera].at(frame), pose, shot)
                body = surface.drawn(surface.posed(prior)[0], shot.projection, truth.shape).owners
                rows.append((overlap(shot.foreground > 0.5, truth), overlap(body >= 0, truth)))
    found, given = np.transpose(rows)
    return found.mean(), found.min(), given.mean(), 1000 * seconds / len(rows)


def main() -> None:
    sources = ["background", "level-set", *["network"] * (weights.obstacle() is None), None]
    print(f"{'take':26}{'source':12}overlap  least  prior  ms a shot, with decoding")
    with tempfile.TemporaryDirectory() as folder:
        for name, project in takes(Path(folder)):
            for source in sources:
                figures = "{:7.3f}{:7.3f}{:7.3f}{:6.0f}".format(*score(project, source))
                print(f"{name:26}{source or 'default':12}{figures}")


if __name__ == "__main__":
    main()
