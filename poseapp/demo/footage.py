"""The synthetic videos of the demo: a penalty kick, filmed from three places in the stands."""

from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image
from poseapp.base.progress import Progress
from poseapp.demo.following import Operator
from poseapp.demo.motion import DURATION, Pose, poses, run_and_kick
from poseapp.demo.pitch import draw_pitch
from poseapp.demo.plate import Plate
from poseapp.demo.player import draw_player, hidden_joints
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.media.writing import write_video

SIZE = (1280, 720)
FPS = 25.0
CAPTION = "SYNTHETIC FOOTAGE"

# Bearing from the run, anticlockwise from the direction of the goal, and elevation, in degrees;
# distance in metres.
STANDS = {"sideline": (-100, 14, 52), "goal": (32, 14, 48), "corner": (-46, 17, 57)}
# One zooms in, one zooms out, and one closes in on the run-up and opens again for the kick.
_OPERATORS = {
    "sideline": Operator(lag=0.16, lead=0.9, zooms=(150, 228)),
    "goal": Operator(lag=0.24, lead=0.5, zooms=(222, 164)),
    "corner": Operator(lag=0.2, lead=0.7, zooms=(154, 220, 176)),
}
_MOST_PIXELS_PER_METRE = 160.0
# Room around the joints, in metres, for hands, boots and a little grass.
_MARGIN = 0.45


@dataclass(frozen=True, eq=False)
class Footage:
    """Videos and the truth about them.

    cameras: each with a row for every frame.
    points: (frame, 14, 3) in metres, in the order of `motion.JOINTS`.
    hidden: (camera, frame, 14), whether a joint is behind another part of the body.
    """

    names: tuple[str, ...]
    videos: tuple[Path, ...]
    cameras: tuple[CameraPath, ...]
    fps: float
    points: Floats
    hidden: Bools


def film(
    folder: Path, progress: Progress, times: Floats | None = None, size: tuple[int, int] = SIZE
) -> Footage:
    """Write one video `NAME.mp4` for each of the stadium's cameras into the folder.

    times: (frame,) evenly spaced from 0 to DURATION at most, which sets the frame rate.
    By default the whole run at FPS.
    """
    times = np.arange(round(DURATION * FPS)) / FPS if times is None else times
    fps = round(1 / float(times[1] - times[0]), 6) if len(times) > 1 else FPS
    take = poses(times)
    names, cameras = tuple(STANDS), following_cameras(times, size)
    videos = tuple(folder / f"{name}.mp4" for name in names)
    _record(videos, cameras, take, fps, progress)
    hidden = [[hidden_joints(path.at(f), pose) for f, pose in enumerate(take)] for path in cameras]
    points = np.array([pose.points for pose in take])
    return Footage(names, videos, cameras, fps, points, np.array(hidden))


def following_cameras(times: Floats, size: tuple[int, int] = SIZE) -> tuple[CameraPath, ...]:
    """The cameras of STANDS as they pan, tilt and zoom, with a row for each time (frame,)."""
    stands = zip(STANDS, stadium_cameras(), strict=True)
    return tuple(_OPERATORS[name].follow(camera.centre, times, size) for name, camera in stands)


def stadium_cameras() -> tuple[Camera, ...]:
    """The static cameras of STANDS, each zoomed in as far as keeps the whole run in view."""
    points = run_and_kick(np.linspace(0, DURATION, 31)).reshape(-1, 3)
    return tuple(_framing(points, *stand) for stand in STANDS.values())


def render(camera: Camera, pose: Pose, pitch: Image | None = None) -> Image:
    """One RGB frame (height, width, 3). Passing the camera's empty pitch saves drawing it."""
    picture = draw_pitch(camera) if pitch is None else pitch.copy()
    draw_player(picture, camera, pose)
    _draw_caption(picture)
    return picture


def _record(
    videos: Sequence[Path],
    cameras: Sequence[CameraPath],
    take: Sequence[Pose],
    fps: float,
    progress: Progress,
) -> None:
    """Write all videos at once. Only the calling thread reports, so listeners need no lock."""
    text = "Filming the synthetic footage"
    drawn = [0] * len(cameras)
    shared = Progress()

    def frames(index: int) -> Iterator[Image]:
        plate = Plate(cameras[index])
        for frame, pose in enumerate(take):
            shared.report(0.0)
            camera = cameras[index].at(frame)
            yield render(camera, pose, plate.seen_by(camera))
            drawn[index] += 1

    progress.report(0.0, text)
    with ThreadPoolExecutor(len(videos)) as pool:
        jobs = {pool.submit(write_video, path, frames(i), fps) for i, path in enumerate(videos)}
        try:
            while jobs:
                ended, jobs = wait(jobs, timeout=0.1, return_when=FIRST_EXCEPTION)
                for job in ended:
                    job.result()
                progress.report(sum(drawn) / (len(cameras) * len(take)), text)
        finally:
            # After a failure or a cancellation, this stops the videos still being written.
            shared.cancel()


def _framing(points: Floats, bearing: float, elevation: float, distance: float) -> Camera:
    """The camera in that direction that has the points (n, 3) in the middle of its picture."""
    around, up = np.radians([bearing, elevation])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    outward = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    eye = middle + distance * outward
    # With this focal length a pixel is a metre at the distance of the run.
    rough = Camera.looking_at(eye, middle, distance, SIZE)
    seen = rough.project(points) - rough.matrix[:2, 2]
    target = middle + (seen.min(axis=0) + seen.max(axis=0)) / 2 @ rough.rotation[:2]
    zoom = min(*(SIZE / (np.ptp(seen, axis=0) + 2 * _MARGIN)), _MOST_PIXELS_PER_METRE)
    return Camera.looking_at(eye, target, zoom * distance, SIZE)


def _draw_caption(picture: Image) -> None:
    # It shrinks with a small picture, where it would otherwise cover the player.
    shrink = min(picture.shape[0] / SIZE[1], 1.0)
    ink = cv2.resize(_caption(), None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    inset = max(round(20 * shrink), 1)
    patch = picture[-inset - ink.shape[0] : -inset, inset : inset + ink.shape[1]]
    patch[:] = np.maximum(patch // 3, ink[: patch.shape[0], : patch.shape[1], None])


@cache
def _caption() -> Image:
    font, scale, padding = cv2.FONT_HERSHEY_SIMPLEX, 0.6, 10
    (width, height), _ = cv2.getTextSize(CAPTION, font, scale, 1)
    ink = np.zeros((height + 2 * padding, width + 2 * padding), dtype=np.uint8)
    cv2.putText(ink, CAPTION, (padding, padding + height - 2), font, scale, 245, 1, cv2.LINE_AA)
    return ink
