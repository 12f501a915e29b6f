"""Small generated takes whose truth is known by construction."""

import csv
from dataclasses import replace

import numpy as np

from poseapp.body.skeleton_file import load_skeleton
from poseapp.demo.motion import run_and_kick
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.project.labels import Layer, Source, Track, make_records
from poseapp.project.model import Calibration, Project, View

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
