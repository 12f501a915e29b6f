"""A generated project of any length as it is after proposing and solving, with its 4K videos."""

import os
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from benchmarks import scenes
from poseapp.base.progress import Progress
from poseapp.media.writing import write_video
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.motion.stretches import CORE_FRAMES
from poseapp.operations.project.new import view_of
from poseapp.project.labels import Labels, Layer, Method, Source, Track, make_records
from poseapp.project.model import Project, Subject
from poseapp.project.review import Mark, Review
from poseapp.project.store import create_project_file

CAMERAS, SIZE = 8, (3840, 2160)
PLACES = np.array([[0.0, 0.0, 0.0], [0.5, 2.0, 0.0]])  # Of the subjects.
SOLVED_FRAMES = 120
DOUBTED = 0.002  # Of the labels.
GROUP = 12  # Frames from one key frame to the next, as `write_video` has it.


def long_take(folder: Path, frames: int) -> Path:
    """The project's file. It is made only if the folder does not hold it yet."""
    path = folder / f"{frames}.pose"
    if not path.exists():
        videos = [folder / f"{frames}-cam{number}.mp4" for number in range(CAMERAS)]
        _repeat(_clip(folder), videos[0], frames)
        for video in videos[1:]:
            video.unlink(missing_ok=True)
            try:
                os.link(videos[0], video)
            except OSError:
                shutil.copy(videos[0], video)
        views = tuple(view_of(f"cam{n}", v, scenes.FPS, Progress()) for n, v in enumerate(videos))
        create_project_file(path, _solved(replace(_proposed(views[0].frames), views=views)))
    return path


def _clip(folder: Path) -> Path:
    """One group of pictures from a still camera, with something that moves."""
    if not (path := folder / "clip.mp4").exists():
        ground = np.random.default_rng(0).integers(60, 200, (45, 80, 3), dtype=np.uint8)
        ground = ground.repeat(48, axis=0).repeat(48, axis=1)
        pictures = [ground.copy() for _ in range(GROUP)]
        for number, picture in enumerate(pictures):
            picture[900:1300, 1700 + 16 * number : 1860 + 16 * number] = 230
        write_video(path, pictures, scenes.FPS)
    return path


def _repeat(clip: Path, path: Path, frames: int) -> None:
    """The clip's packets over and over, which needs no encoding. Whole groups, so maybe more."""
    with av.open(str(clip)) as source, av.open(str(path), "w") as target:
        original = source.streams.video[0]
        stream = target.add_stream_from_template(original)
        packets = [(bytes(p), p.pts, p.dts, p.is_keyframe) for p in source.demux() if p.size]
        tick = original.time_base
        length = round(GROUP / Fraction(scenes.FPS) / tick)
        for turn in range(-(-frames // GROUP)):
            for data, pts, dts, key in packets:
                packet = av.Packet(data)
                packet.stream, packet.time_base, packet.is_keyframe = stream, tick, key
                packet.pts, packet.dts = pts + turn * length, dts + turn * length
                packet.duration = length // GROUP
                target.mux(packet)


def _truth(frames: int) -> np.ndarray:
    """(subject, frame, joint, 3)."""
    return scenes.long_motion(frames) + PLACES[:, None, None]


def _proposed(frames: int) -> Project:
    """Every joint is proposed in every picture, and the first tenth of the take is approved."""
    cameras, random = scenes.ring(CAMERAS, SIZE), np.random.default_rng(0)
    labels, review, every = Labels(14), Review(), np.arange(frames)
    for subject, points in enumerate(_truth(frames)):
        review = review.marked(Mark.APPROVED, subject, every[: frames // 10], True)
        for number, camera in enumerate(cameras):
            pixels = camera.project(points)
            pixels += 2 * random.standard_normal(pixels.shape, np.float32)
            confidence = 0.6 + 0.4 * random.random(pixels.shape[:2], np.float32)
            records = make_records(pixels, Source.PROPOSED, confidence, method=Method.NETWORK)
            labels = labels.written(Track(subject, number, Layer.PROPOSAL), every, records)
    project = scenes.project(cameras, np.broadcast_to(np.nan, (CAMERAS, frames, 14, 2)))
    return replace(project, subjects=(Subject("one"), Subject("two")), labels=labels, review=review)


def _solved(project: Project) -> Project:
    """The first frames are solved. The rest is the truth, with what that solve has learned."""
    options = SolveOptions(frames=range(SOLVED_FRAMES))
    start, frames = solve(project, options, Progress()).applied(project).motion, project.frames
    windows = tuple(
        table | {"frames": [first, min(first + CORE_FRAMES, frames)]}
        for table in start.windows
        for first in range(0, frames, CORE_FRAMES)
    )
    sizes = len(PLACES), CAMERAS, frames, 14, 2
    doubted = np.random.default_rng(0).integers(0, sizes, (round(DOUBTED * np.prod(sizes[:4])), 5))
    doubted[:, 4] = 0
    covariances = start.covariances[:, np.arange(frames) % SOLVED_FRAMES]
    parts = {"covariances": covariances, "doubted": doubted, "windows": windows}
    return replace(project, motion=replace(start, points=_truth(frames), **parts))
