"""A project as calibration takes it."""

from functools import partial

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.calibration.scene import Moving
from poseapp.calibration.take import Film, Take
from poseapp.geometry.sweeps import relative_to
from poseapp.operations.cameras.sweeps import swept
from poseapp.project.labels import pixels_of
from poseapp.project.model import Project
from poseapp.project.observations import weights_of

MOST_LOST = 0.5  # Of the labelled frames. With more, the labels alone give the motion.


def take_of(project: Project) -> Take:
    """With all its cameras standing still."""

    def read(camera: int, subject: int, frames: Ints) -> tuple[Floats, Floats]:
        records = project.labels.top(subject, camera, frames)
        return pixels_of(records), weights_of(records)

    films = []
    for camera, view in enumerate(project.views):
        each = (project.labels.labelled_frames(s, camera) for s in range(len(project.subjects)))
        labelled = [frames[frames < view.frames] for frames in each]
        clock = view.times, view.offset, view.interval
        films.append(Film(view.name, view.size, *clock, labelled, partial(read, camera)))
    heights = [subject.height for subject in project.subjects]
    lenses = {n: lens for n, lens in project.lenses.items() if n < len(films)}
    return Take(films, project.skeleton, heights, project.times, lenses)


def measured_motions(project: Project) -> dict[int, Moving]:
    """Of the cameras that their backgrounds or landmarks show to move."""
    found = {}
    for camera in range(len(project.views)):
        moving = swept(project, camera)
        if moving and moving.sweep is not None and moving.slips is not None:
            labelled = [
                project.labels.labelled_frames(s, camera) for s in range(len(project.subjects))
            ]
            frames = np.concatenate(labelled).clip(0, len(moving.slips) - 1)
            frames = frames if len(frames) else np.zeros(1, int)
            # The panorama is truest about its middle.
            sweep = relative_to(moving.sweep, moving.sweep[frames].mean(axis=0))
            lost = np.isinf(moving.slips[frames.min() + 1 : frames.max() + 1])
            found[camera] = (
                Moving() if lost.sum() > MOST_LOST * len(lost) else Moving(sweep, moving.slips)
            )
    return found
