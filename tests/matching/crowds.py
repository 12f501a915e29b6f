"""Generated people, and what a detector would make of them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from poseapp.base.progress import Progress
from poseapp.demo.motion import run_and_kick
from poseapp.formats.contents import PeopleFile, PeopleSeries
from poseapp.formats.labels.openpose_layouts import LAYOUTS
from poseapp.geometry.camera import CameraPath
from poseapp.operations.exchange.imports.people import import_people
from poseapp.project.labels import pixels_of
from poseapp.project.model import Calibration, Project, View
from tests.takes import FPS, SIZE, SKELETON, cameras_round

BEARINGS = (-100, 25, -40, 150)
CAMERAS = [CameraPath.of(c) for c in cameras_round(np.array([[[0, 0, 1.0]]]), BEARINGS, scale=100)]
UPPER = np.arange(14) >= 6


def runner(heading=0.0, at=(0.0, 0.0), scale=1.0, start=0.0, pace=1.0):
    """Times to joints, for one who runs to and fro through `at`."""
    turn = Rotation.from_euler("z", heading, degrees=True).as_matrix()
    middle = run_and_kick(np.array([1.0]))[0].mean(axis=0) * [1, 1, 0]

    def joints(times):
        own = 3 - np.abs((start + pace * times) % 6 - 3)
        return scale * (run_and_kick(own) - middle) @ turn.T + [*at, 0]

    return joints


def stander(at, heading=0.0):
    pose = SKELETON.rest_pose @ Rotation.from_euler("z", heading, degrees=True).as_matrix().T
    return lambda times: np.tile(pose + np.r_[at, 0], (len(times), 1, 1))


def project_for(paths, seconds=2.0, calibrated=True, rates=None, offsets=None):
    rates, offsets = rates or [FPS] * len(paths), offsets or [0.0] * len(paths)
    views = tuple(
        View(f"cam{n + 1}", SIZE, np.arange(round(seconds * rate)) / rate, offset=offset)
        for n, (rate, offset) in enumerate(zip(rates, offsets, strict=True))
    )
    calibration = Calibration(tuple(paths)) if calibrated else None
    return replace(Project.empty(SKELETON, views), calibration=calibration)


def filmed(project, paths, people):
    """For each camera (person, frame, joint, 2)."""
    return [
        np.array([path.project(person(view.times + view.offset)) for person in people])
        for view, path in zip(project.views, paths, strict=True)
    ]


def in_layout(pixels, layout="body25b"):
    """(..., point, 2) from human14's joints, NaN for the others."""
    places = [SKELETON.find(name) for name in LAYOUTS[layout].joints]
    padded = np.concatenate([pixels, np.full_like(pixels[..., :1, :], np.nan)], axis=-2)
    return padded[..., [-1 if place is None else place for place in places], :]


def detected(truth, missed=0.0, split=0.0, noise=1.0, seed=0, cameras=None):
    random, series = np.random.default_rng(seed), []
    for camera in cameras or range(len(truth)):
        poses, rows, frames = [], [], truth[camera].shape[1]
        for frame in range(frames):
            found = []
            for pose in random.normal(truth[camera][:, frame], noise):
                if np.isfinite(pose).any() and random.random() >= missed:
                    parts = [UPPER, ~UPPER] if random.random() < split else [UPPER | True]
                    found += [np.where(part[:, None], pose, np.nan) for part in parts]
            poses += [found[at] for at in random.permutation(len(found))]
            rows += [frame] * len(found)
        pixels, name = in_layout(np.array(poses)), f"cam{camera + 1}"
        files = tuple(Path(name, f"{frame}.json") for frame in range(frames))
        sure = 0.8 * np.isfinite(pixels[..., 0])
        series.append(PeopleSeries("", files, np.arange(frames), np.array(rows), 25, pixels, sure))
    return PeopleFile(tuple(series))


def imported(project, content, **options):
    edit = import_people(project, content, Progress(), **options)
    return edit.applied(project), " ".join(edit.notes + edit.warnings)


def identities(project, truth):
    """(subject, person): in how many pictures the subject's labels lie nearest to that person."""
    table = np.zeros((len(project.subjects), len(truth[0])), int)
    for subject in range(len(table)):
        for camera, people in enumerate(truth):
            frames = project.labels.labelled_frames(subject, camera)
            pixels = pixels_of(project.labels.top(subject, camera, frames))
            errors = np.nansum(np.linalg.norm(people[:, frames] - pixels, axis=-1), axis=-1)
            errors[np.isnan(people[:, frames]).all(axis=(2, 3))] = np.inf
            table[subject] += np.bincount(errors.argmin(axis=0), minlength=len(people))
    return table


def write_openpose(folder, people, layout="body25b", name="take_{:012d}_keypoints.json"):
    """people: (person, frame, joint, 2) of human14."""
    folder.mkdir(parents=True, exist_ok=True)
    for frame, poses in enumerate(in_layout(people, layout).swapaxes(0, 1)):
        values = np.nan_to_num(np.dstack([poses, 0.8 + 0 * poses[..., 0]]))
        found = [{"pose_keypoints_2d": pose.ravel().tolist()} for pose in values]
        (folder / name.format(frame)).write_text(json.dumps({"people": found}), encoding="utf-8")
    return folder
