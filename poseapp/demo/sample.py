"""The sample project: synthetic footage, mostly labelled, with cameras found from those labels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.demo.footage import STANDS, Footage, film
from poseapp.demo.motion import HEIGHT
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import CalibrateOptions
from poseapp.operations.project.new import view_of
from poseapp.project.labels import Layer, Source, State, Track, make_records
from poseapp.project.model import Project, Subject
from poseapp.project.store import create_project_file

DEFAULT_FOLDER = Path("poseapp-demo")
CLICK_NOISE = 0.8  # Pixels.
SHOWPIECE = 50  # The frame just before the kick.
# The frames left to the user, with how many of the cameras have labels there.
LEFT_OPEN = {12: 2, 24: 1, 36: 0, 60: 2, 66: 0}
DESCRIPTION = (
    "This demo is synthetic: the videos and labels were generated. Frames "
    + ", ".join(map(str, LEFT_OPEN))
    + " are left for you to finish."
)


def ensure_demo(folder: Path, progress: Progress) -> Path:
    """The demo's project file. One that is there already is kept, with the user's clicks."""
    path = folder / "demo.pose"
    if path.exists():
        return path
    if folder.is_file():
        raise PoseappError(f"{folder} is a file; give a folder for the demo")
    videos = folder / "demo-videos"
    others = [each for each in videos.glob("[!.]*") if each.stem not in STANDS]
    if others:
        raise PoseappError(f"{videos} holds other files; give another folder for the demo")
    footage = film(videos, progress.part(0, 0.9))
    project = _labelled(footage)
    edit = calibrate(project, CalibrateOptions(), progress.part(0.9, 1))
    create_project_file(path, edit.applied(project))
    return path


def _labelled(footage: Footage) -> Project:
    named = zip(footage.names, footage.videos, strict=True)
    views = tuple(view_of(name, video, footage.fps, Progress()) for name, video in named)
    project = Project.empty(load_skeleton(), views)
    labels, random = project.labels, np.random.default_rng(0)
    for number, camera in enumerate(footage.cameras):
        pixels = camera.project(footage.points)
        records = make_records(random.normal(pixels, CLICK_NOISE), Source.GENERATED)
        records["state"][footage.hidden[number]] = State.OCCLUDED
        frames = np.array([f for f in range(len(pixels)) if number < LEFT_OPEN.get(f, len(views))])
        labels = labels.written(Track(0, number, Layer.USER), frames, records[frames])
    subjects = (Subject("footballer", HEIGHT),)
    return replace(project, subjects=subjects, labels=labels, description=DESCRIPTION)
