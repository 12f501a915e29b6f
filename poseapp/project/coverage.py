"""How fully each frame is labelled, kept up to date at the cost of the change alone."""

from enum import IntEnum

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.project.labels import CHUNK, Labels, by_model, pixels_of, placed
from poseapp.project.model import Project, View


class Cover(IntEnum):
    """In the order in which one should show rather than another, where frames share a pixel."""

    NO_PICTURE = 0
    NONE = 1
    MODEL = 2
    WHOLE = 3
    PART = 4


class Coverage:
    """`grid` holds a Cover for each (camera, project frame), for one subject."""

    def __init__(self) -> None:
        self.grid: Ints = np.zeros((0, 0), dtype=np.uint8)
        self._labels = Labels(0)
        self._views: tuple[View, ...] = ()
        self._subject = -1

    def update(self, project: Project, subject: int) -> None:
        if project.views is not self._views or subject != self._subject:
            self._views, self._subject, self._labels = project.views, subject, Labels(0)
            self.grid = (project.timing.nearest >= 0).astype(np.uint8)
        changed: dict[int, set[int]] = {}
        for track, number, _ in project.labels.changes_since(self._labels):
            if track.subject == subject and track.camera < len(self.grid):
                changed.setdefault(track.camera, set()).add(number)
        for camera, numbers in changed.items():
            frames = project.timing.nearest[camera]
            columns = np.flatnonzero(np.isin(frames // CHUNK, list(numbers)))
            records = project.labels.top(subject, camera, frames[columns])
            there = placed(records)
            self.grid[camera, columns] = np.select(
                [~there.any(axis=1), (by_model(records) | ~there).all(axis=1), there.all(axis=1)],
                [Cover.NONE, Cover.MODEL, Cover.WHOLE],
                Cover.PART,
            )
        self._labels = project.labels

    def whereabouts(self, project: Project, camera: int, frame: int) -> Floats:
        """Pixels (joint, 2) between the camera's labels before and after a project frame."""
        labelled = np.flatnonzero(self.grid[camera] > Cover.NONE)
        if not len(labelled):
            return np.full((project.labels.joints, 2), np.nan)
        ends = labelled.take(np.searchsorted(labelled, frame) + np.array([-1, 0]), mode="clip")
        own = project.timing.nearest[camera, ends]
        before, after = pixels_of(project.labels.top(self._subject, camera, own))
        return np.asarray(before + (after - before) * np.interp(frame, ends, [0, 1]))

    def labelled(self) -> Ints:
        """The frames in which any camera has a label."""
        return np.flatnonzero((self.grid > Cover.NONE).any(axis=0))

    def unfinished(self) -> Ints:
        """The frames in which some camera's pose is empty or partial."""
        return np.flatnonzero(np.isin(self.grid, [Cover.NONE, Cover.PART]).any(axis=0))
