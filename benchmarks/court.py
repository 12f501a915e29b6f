"""The real clicks and videos of `data/court` as a project, with a reference in 3D."""

import csv
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import DATA
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.operations.project.new import NewOptions, Recording, create_project
from poseapp.project.model import Project
from poseapp.project.store import Store

NUMBERS = (2, 5, 8, 13)
KEY_FRAMES, ALL_CLICKS = DATA / "cases" / "court-forest", DATA / "cases" / "court-selfcal"
LIMBS = {
    "upper arms": ("shoulder", "elbow"),
    "lower arms": ("elbow", "wrist"),
    "upper legs": ("hip", "knee"),
    "lower legs": ("knee", "ankle"),
}


def court(labels: Path, source: str = "hand") -> Project:
    """Calibrated, with the labels of that folder."""
    if not labels.exists():
        sys.exit("the recordings are absent; point POSEAPP_TEST_DATA at them")
    videos = [
        Recording(f"cam{n}", DATA / "data" / "court" / "videos" / f"cam_{n}.mp4") for n in NUMBERS
    ]
    with tempfile.TemporaryDirectory() as scratch:
        create_project(Path(scratch) / "court.pose", NewOptions(videos), Progress())
        with Store(Path(scratch) / "court.pose") as store:
            project = store.project
    files = [*(labels / f"cam{n}.csv" for n in NUMBERS), KEY_FRAMES / "calibration.toml"]
    return import_files(project, ImportOptions(files, source=source), Progress()).applied(project)


def all_clicks() -> Floats:
    """(camera, frame, joint, 2), by students of the University of Trento."""
    coco = json.loads((DATA / "data" / "court" / "annotations.coco.json").read_text("utf-8"))
    names = next(each["keypoints"] for each in coco["categories"] if each.get("keypoints"))
    theirs = [n.title().replace("Left_", "L").replace("Right_", "R") for n in load_skeleton().names]
    columns = [names.index(name.replace("Wrist", "Hand")) for name in theirs]
    images = {each["id"]: each["file_name"] for each in coco["images"]}
    pixels = np.full((len(NUMBERS), 48, len(columns), 2), np.nan)
    for each in coco["annotations"]:
        camera, frame = map(int, re.findall(r"\d+", images[each["image_id"]])[:2])
        pixels[NUMBERS.index(camera), frame - 1] = np.reshape(each["keypoints"], (-1, 3))[
            columns, :2
        ]
    return pixels


def reference(project: Project) -> Floats:
    """(frame, joint, 3): all the clicks, triangulated; NaN in the key frames."""
    points = np.full((project.frames, len(project.skeleton.joints), 3), np.nan)
    with (KEY_FRAMES / "truth.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            points[int(row["frame"]), project.skeleton.find(row["joint"])] = [row[c] for c in "xyz"]
    return points


def pcp(project: Project, points: Floats, truth: Floats, alpha: float) -> Floats:
    """The share of correct limbs of each kind (thesis, eq. 9.17)."""
    misses, shares = np.nan_to_num(np.linalg.norm(points - truth, axis=-1), nan=np.inf), []
    for ends in LIMBS.values():
        a, b = (
            [project.skeleton.find(f"{side}_{end}") for side in ("left", "right")] for end in ends
        )
        lengths = np.linalg.norm(truth[:, a] - truth[:, b], axis=-1)
        shares.append(np.mean((misses[:, a] + misses[:, b]) / 2 <= alpha * lengths))
    return np.array(shares)
