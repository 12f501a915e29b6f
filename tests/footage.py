"""A short rendered take with panning cameras, and a forest that has learned from it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.progress import Progress
from poseapp.demo.footage import film
from poseapp.operations.project.new import view_of
from poseapp.operations.proposing.options import ProposeOptions
from poseapp.operations.proposing.propose import propose
from poseapp.project.model import Calibration, Project
from tests.takes import SKELETON, seen_by, with_labels

KEYS = [0, 4, 8, 12, 16]


class Filmed(NamedTuple):
    """bare: videos and true cameras. keyed: with KEYS labelled, and a forest from them."""

    points: np.ndarray
    pixels: np.ndarray
    bare: Project
    keyed: Project


def filmed_take(folder):
    footage = film(folder, Progress(), 0.6 + np.arange(17) / 25, (640, 360))
    views = tuple(
        view_of(*named, 25, Progress()) for named in zip(footage.names, footage.videos, strict=True)
    )
    bare = replace(Project.empty(SKELETON, views), calibration=Calibration(footage.cameras))
    keyed, pixels = bare, seen_by(footage.cameras, footage.points)
    for number, own in enumerate(pixels):
        keyed = with_labels(
            keyed, number, np.where(np.isin(np.arange(17), KEYS)[:, None, None], own, np.nan)
        )
    keyed = propose(keyed, ProposeOptions("forest", range(1)), Progress()).applied(keyed)
    return Filmed(footage.points, pixels, bare, keyed)
