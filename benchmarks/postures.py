"""3D from one camera by key postures, with no joint clicked.

python -m benchmarks.postures [rendered] [more] [walk] [golf] [FOLDER]

rendered: a recorded walker who is not in the library, filmed by a camera that pans and zooms,
before clutter and behind a pillar. Only the ground is given: four corners, each a pixel off, and
the sides. Errors are in the rectangle's world with no alignment, and about the middle of the hips
with no turning or scaling. more: two other walkers, from other sides.
walk, golf: the real videos. A model chose their ground's corners, by looking at the pictures.
Overlays go into FOLDER. Detection and linking were tuned on all but the two other walkers.
"""

import json
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cv2
import numpy as np

from benchmarks.cycles import clip, recorded
from benchmarks.measuring import DATA, show, watching_the_host
from poseapp.base.arrays import Floats, known, spread_evenly, unit
from poseapp.base.progress import Progress
from poseapp.body.measures import joint_angle, leg_joints
from poseapp.body.pose_errors import distances, root_centred_distances, root_joints
from poseapp.media.opening import open_media
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.postures import search as key_postures_search
from poseapp.operations.postures.key_postures import travel_of
from poseapp.operations.project.new import view_of
from poseapp.operations.tracking.options import TrackOptions
from poseapp.operations.tracking.track import track
from poseapp.project.model import Project
from poseapp.tracking.postures.linking import Linked
from tests.takes import FPS, SKELETON
from tests.walker import SIDES, Walker

REAL = DATA / "data" / "single-camera"
WALKERS = (
    ("02_01.bvh", ("07_01.bvh", "08_01.bvh", "02_03.bvh"), {}),
    ("07_01.bvh", ("02_01.bvh", "08_01.bvh"), {"bearing": 50}),
    ("08_01.bvh", ("02_01.bvh", "07_01.bvh"), {"bearing": -125}),
)
FORCE_PLATE = (250, 995), (452, 1086), (555, 1017), (358, 947)
# The tee shows no rectangle. This one is made up so that its sides meet on the horizon.
TEE = (60, 480), (294, 480), (255, 380), (99, 380)
PAPER = 158  # Millimetres, on HumanEva.
LINKED = key_postures_search.linked


def tracked(name: str, project: Project, library: tuple[str, ...], **options: Any) -> Project:
    project, start = replace(project, library=tuple(map(clip, library))), time.process_time()
    edit = track(project, TrackOptions("key-postures", **options), Progress())
    show(f"{name}: processor time", time.process_time() - start, "s")
    print(*edit.notes, *edit.warnings, file=sys.stderr)
    return edit.applied(project)


def solved(project: Project) -> Project:
    return solve(project, SolveOptions(), Progress()).applied(project)


def thinned(*arguments: Any) -> Linked:
    """Linked again from every second detection."""
    return LINKED(LINKED(*arguments).detections[::2], *arguments[1:])


def compare(name: str, project: Project, truth: Floats) -> None:
    points = project.motion.points[0]
    there = known(points).all(axis=1)
    show(f"{name}: frames with a pose", 100 * there.mean(), "%")
    points, truth = points[there], truth[there]
    show(f"{name}: unaligned", 1000 * distances(points, truth).mean(), "mm", most=PAPER)
    about = root_centred_distances(points, truth, root_joints(SKELETON))
    show(f"{name}: about the hips", 1000 * about.mean(), "mm", most=PAPER)


def rendered(
    case: tuple[str, tuple[str, ...], dict[str, Any]], scratch: Path, folder: Path | None
) -> None:
    name, library, how = case
    walker = Walker(recorded(name), **how)
    project, middle = walker.filmed(scratch), len(walker.points) // 2
    corners = walker.corners(middle) + np.random.default_rng(0).normal(0, 1 / np.sqrt(2), (4, 2))
    origin, x, _, y = walker.rectangle
    truth = (walker.points - origin) @ np.array([unit(x - origin), unit(y - origin), [0, 0, 1]]).T
    ground = {"ground": tuple(map(tuple, corners.tolist())), "ground_frame": middle, "sides": SIDES}
    show(f"{name}: frames with every joint hidden", (walker.hidden == 1).sum(), "")
    result = tracked(name, project, library, **ground)
    compare(name, result, truth)
    hips = truth[:, root_joints(SKELETON), :2].mean(axis=1)
    speed = np.linalg.norm(hips[-1] - hips[0]) * FPS / (len(hips) - 1)
    show(f"{name}: speed, against {speed:.2f}", travel_of(result, 0).mean_speed, "m/s")
    overlay(result, folder, name)
    compare(f"{name}, then solved", solved(result), truth)
    with patch.object(key_postures_search, "linked", thinned):
        halved = tracked(
            f"{name}, halved", replace(project, calibration=result.calibration), library
        )
    compare(f"{name}, every second detection", halved, truth)


def real(path: Path) -> Project:
    return Project.empty(SKELETON, (view_of("cam1", path, FPS, Progress()),))


def knee_bends(legs: Floats) -> Floats:
    """(frame, side) in degrees, of the hip, knee and ankle on each side (frame, 6, 3)."""
    return 180 - joint_angle(legs[:, ::3], legs[:, 1::3], legs[:, 2::3])


def walk(folder: Path | None) -> None:
    library = "02_01.bvh", "07_01.bvh", "08_01.bvh"
    project = tracked("walk", real(REAL / "opencap_walk/video.mp4"), library, ground=FORCE_PLATE)
    mocap = json.loads((REAL / "opencap_walk/sample_mocap.json").read_text())
    names = [f"{bone}_{side}" for side in "lr" for bone in ("femur", "tibia", "talus")]
    legs = np.stack([mocap["bodies"][name]["translation"] for name in names], axis=1)
    truth = np.transpose([np.interp(project.times, mocap["time"], a) for a in knee_bends(legs).T])
    for name, each in (("walk", project), ("walk, then solved", solved(project))):
        misses = knee_bends(each.motion.points[0][:, leg_joints(SKELETON)]) - truth
        show(f"{name}: frames with a pose", 100 * known(misses).mean(), "%")
        show(f"{name}: knee angle, mean error", np.nanmean(np.abs(misses)), "°")
        show(f"{name}: knee angle, its bias", np.nanmean(misses), "°")
    hips = legs[:, ::3].mean(axis=1)
    speed = np.linalg.norm(hips[-1] - hips[0]) / np.ptp(mocap["time"])
    show(
        f"walk: speed with no height given, against {speed:.2f}",
        travel_of(project, 0).mean_speed,
        "m/s",
    )
    overlay(project, folder, "walk")


def golf(folder: Path | None) -> None:
    library = "golf_01.amc", "golf_driver_gears.c3d", "golf_iron_gears.c3d"
    video = real(REAL / "golfdb_test_video.mp4")
    overlay(tracked("golf", video, library, activity="golf", ground=TEE), folder, "golf")


def overlay(project: Project, folder: Path | None, name: str) -> None:
    if folder is None:
        return
    points, tiles = project.motion.points[0], []
    with open_media(project.views[0].media) as media:
        for frame in spread_evenly(np.flatnonzero(known(points).all(axis=1)), 12).tolist():
            picture, pixels = (
                media.read(frame).rgb(),
                project.path(0).at(frame).project(points[frame]),
            )
            side = 1.4 * np.ptp(pixels[:, 1])
            cut = 400 / side * np.c_[np.eye(2), side * np.array([0.3, 0.5]) - pixels.mean(axis=0)]
            tile, pixels = cv2.warpAffine(picture, cut, (240, 400)), pixels @ cut[:, :2] + cut[:, 2]
            for ends in SKELETON.bone_ends:
                left = any(SKELETON.names[end].startswith("left") for end in ends)
                colour = (0, 255, 255) if left else (255, 0, 255)
                cv2.line(tile, *pixels[ends].round().astype(int).tolist(), colour, 2, cv2.LINE_AA)
            tiles.append(cv2.putText(tile, str(frame), (5, 20), 0, 0.6, (255, 0, 0), 2))
    sheet = np.vstack([np.hstack(tiles[:6]), np.hstack(tiles[6:])])
    cv2.imwrite(str(folder / f"{Path(name).stem}.png"), sheet[..., ::-1])


def main(words: list[str]) -> None:
    parts = [word for word in words if word in ("rendered", "more", "walk", "golf")]
    folder = next((Path(word) for word in words if word not in parts), None)
    if folder is not None and not folder.is_dir():
        sys.exit(f"{folder} is not a folder\n{__doc__}")
    parts = parts or ["rendered", "walk", "golf"]
    for case in WALKERS[:1] * ("rendered" in parts) + WALKERS[1:] * ("more" in parts):
        with tempfile.TemporaryDirectory() as scratch:
            rendered(case, Path(scratch), folder)
    if "walk" in parts:
        walk(folder)
    if "golf" in parts:
        golf(folder)


if __name__ == "__main__":
    with watching_the_host():
        main(sys.argv[1:])
