"""A small project file, and clicks that can be told apart by their frames."""

import numpy as np

from poseapp.project import label_edits
from poseapp.project.label_edits import Spot
from poseapp.project.store import Store, create_project_file
from tests.takes import cameras_round, motion, project_of

CAMERAS = cameras_round(motion())


def click(frame, x=1.0):
    return label_edits.place(Spot(0, 0, frame), 0, np.array([x, 2.0]))


def clicked(project):
    return project.labels.labelled_frames(0, 0).tolist()


def reopened(path):
    with Store(path) as store:
        return store.project


def saved(path, *frames):
    """Click those frames in the project, which is made if need be."""
    if not path.exists():
        create_project_file(path, project_of(CAMERAS))
    with Store(path) as store:
        for frame in frames:
            store.commit(click(frame))
    return path
