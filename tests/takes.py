"""Small generated takes whose truth is known by construction."""

import csv
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.calibration.take import Film, Take
from poseapp.demo.motion import run_and_kick
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.rotations import rotation_of
from poseapp.geometry.sweeps import centre_of, to_panorama
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project.labels import Layer, Source, Track, make_records
from poseapp.project.model import Calibration, Project, View
from poseapp.project.surroundings import Background

SKELETON = load_skeleton()
SIZE = (1280, 720)
FPS = 25


def motion(frames=30, start=0.0, fps=FPS):
    return run_and_kick(start + np.arange(frames) / fps)


def cameras_round(points, bearings=(-100, 25, -40), distance=12.0, size=SIZE, scale=120):
    middle = np.nanmean(points, axis=(0, 1))
    cameras = []
    for number, bearing in enumerate(np.radians(bearings)):
        outward = np.array([np.cos(bearing), np.sin(bearing), 0.15 + 0.05 * (number % 3)])
        cameras.append(
            Camera.looking_at(middle + distance * outward, middle, scale * distance, size)
        )
    return cameras


def seen_by(cameras, points, noise=0.0, seed=0):
    pixels = np.array([camera.project(points) for camera in cameras])
    return np.random.default_rng(seed).normal(pixels, noise)


def with_labels(project, camera, pixels, layer=Layer.USER, source=Source.CLICKED, **more):
    subject = more.pop("subject", 0)
    records = make_records(np.asarray(pixels, float), source, **more)
    labels = project.labels.written(Track(subject, camera, layer), np.arange(len(pixels)), records)
    return replace(project, labels=labels)


def project_of(cameras, pixels=None, frames=30, calibrated=True, skeleton=SKELETON):
    frames = frames if pixels is None else len(pixels[0])
    times = np.arange(frames) / FPS
    views = tuple(View(f"cam{n + 1}", camera.size, times) for n, camera in enumerate(cameras))
    project = Project.empty(skeleton, views)
    for number, each in enumerate([] if pixels is None else pixels):
        project = with_labels(project, number, each)
    if calibrated:
        project = replace(project, calibration=Calibration(tuple(map(CameraPath.of, cameras))))
    return project


def calibrated(project, notes=None, **options):
    edit = calibrate(project, CalibrateOptions(**options), Progress())
    if notes is not None:
        notes += edit.notes
    return edit.applied(project)


def solved(project, **options):
    return solve(project, SolveOptions(**options), Progress()).applied(project)


def take_from(pixels, skeleton=SKELETON, height=None, fps=12, size=SIZE):
    times, films = np.arange(pixels.shape[1]) / fps, []
    for number, own in enumerate(pixels):
        there = np.isfinite(own[..., 0])

        def read(_, frames, own=own, there=there):
            return own[frames], there[frames].astype(float)

        labelled = [np.flatnonzero(there.any(axis=1))]
        films.append(Film(f"cam{number}", size, times, 0.0, 1 / fps, labelled, read))
    return Take(films, skeleton, [height], times)


def aligned_error(points, truth):
    """Mean distance in mm after the best rotation, shift and scale, never a reflection."""
    both = np.isfinite(points).all(axis=-1)
    a, b = points[both] - points[both].mean(axis=0), truth[both] - truth[both].mean(axis=0)
    u, s, vt = np.linalg.svd(b.T @ a)
    signs = np.array([1, 1, np.linalg.det(u @ vt)])
    moved = (s * signs).sum() / (a**2).sum() * a @ (u * signs @ vt).T
    return 1000 * np.linalg.norm(moved - b, axis=1).mean()


def write_deeplabcut(path, pixels, confidence=None, names=SKELETON.names, index=None):
    coords = ["x", "y"] + ["likelihood"] * (confidence is not None)
    values = pixels if confidence is None else np.dstack([pixels, confidence])
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["scorer"] + ["test"] * len(names) * len(coords))
        writer.writerow(["bodyparts"] + [name for name in names for _ in coords])
        writer.writerow(["coords"] + coords * len(names))
        for key, row in zip(index or range(len(values)), values, strict=True):
            writer.writerow([key] + ["" if np.isnan(value) else value for value in row.ravel()])
    return path


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_points(path, frames, columns="xyz"):
    points = np.full((frames, len(SKELETON.names), len(columns)), np.nan)
    for row in read_rows(path):
        points[int(row["frame"]), SKELETON.names.index(row["joint"])] = [row[c] for c in columns]
    return points


def following(points, fps, bearings=(-100, 25, -40), distance=45.0, size=SIZE, seed=0, roll=0.05):
    """For each bearing, the cameras of one that pans after the subject, rolls and zooms."""
    random, times = np.random.default_rng(seed), np.arange(len(points)) / fps
    targets = gaussian_filter1d(np.nanmean(points, axis=1), 0.4 * fps, axis=0, mode="nearest")
    every = []
    for still in cameras_round(points, bearings, distance, size):
        wobble = np.sin(times[:, None] * random.uniform(0.8, 2.0, 5) + random.uniform(0, 6, 5))
        own = []
        for target, (*astray, zoom, turn) in zip(targets, wobble, strict=True):
            focal = 0.2 * size[1] * distance * np.exp(0.25 * zoom)
            level = Camera.looking_at(still.centre, target + 0.3 * np.array(astray), focal, size)
            turned = rotation_of(np.array([0, 0, roll * turn]))
            own.append(
                replace(
                    level, rotation=turned @ level.rotation, translation=turned @ level.translation
                )
            )
        every.append(CameraPath.of(own))
    return every


def sweep_of(path):
    """What a perfect measurement of the background would give for a camera that only turns."""
    cameras, sweep = [path.at(frame) for frame in range(len(path.rows))], [np.zeros(4)]
    probes = np.array([[0.0, 0.0], [20.0, 0.0]])
    for before, after in pairwise(cameras):
        origins, directions = after.rays(probes + centre_of(after.size))
        seen = before.project(origins + directions) - centre_of(after.size)
        (x, y), (dx, dy) = to_panorama(sweep[-1], seen[0]), seen[1] - seen[0]
        turn = [np.arctan2(dy, dx), -np.log(np.hypot(dx, dy) / 20)]
        sweep.append(np.r_[x, y, sweep[-1][2:] + turn])
    return np.array(sweep)


def filmed_by(paths, points, noise=1.0, fps=FPS, backgrounds=True, seed=0):
    """An uncalibrated project of moving cameras, with their backgrounds as if measured."""
    pixels = seen_by(paths, points, noise, seed)
    project = project_of([path.first for path in paths], pixels, calibrated=False)
    views = tuple(replace(view, times=np.arange(len(points)) / fps) for view in project.views)
    slips = np.r_[0.0, np.full(len(points) - 1, 0.05)]
    each = enumerate(paths if backgrounds else ())
    measured = {n: Background("moving", sweep_of(path), slips) for n, path in each}
    return replace(project, views=views, backgrounds=measured)


def centred(points):
    return points - np.nanmean(points, axis=1, keepdims=True)
