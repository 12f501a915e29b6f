"""How fully each frame is labelled, kept up to date at the cost of the change alone."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.project.labels import Cover, Labels, Layer, Track, pixels_of
from poseapp.project.model import Project, View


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
        for camera, view in enumerate(project.views):
            tracks = (Track(subject, camera, layer) for layer in Layer)
            if any(project.labels.tracks.get(t) is not self._labels.tracks.get(t) for t in tracks):
                # Where the camera has no picture its frame is -1, which takes the appended value.
                covers = project.labels.covers(subject, camera, view.frames)
                covers = np.append(covers, np.uint8(Cover.NO_PICTURE))
                self.grid[camera] = covers[project.timing.nearest[camera]]
        self._labels = project.labels

    def whereabouts(self, project: Project, camera: int, frame: int) -> Floats:
        """Pixels (joint, 2) between the camera's labels before and after a project frame."""
        labelled = np.flatnonzero(self.grid[camera] > Cover.NONE.value)
        if not len(labelled):
            return np.full((project.labels.joints, 2), np.nan)
        ends = labelled.take(np.searchsorted(labelled, frame) + np.array([-1, 0]), mode="clip")
        own = project.timing.nearest[camera, ends]
        before, after = pixels_of(project.labels.top(self._subject, camera, own))
        return np.asarray(before + (after - before) * np.interp(frame, ends, [0, 1]))

    def labelled(self) -> Ints:
        """The frames in which any camera has a label."""
        return np.flatnonzero((self.grid > Cover.NONE.value).any(axis=0))

    def unfinished(self) -> Ints:
        """The frames in which some camera's pose is empty or partial."""
        lacking = (self.grid == Cover.NONE.value) | (self.grid == Cover.PART.value)
        return np.flatnonzero(lacking.any(axis=0))
