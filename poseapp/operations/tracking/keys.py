"""The labelled frames that tracking sets out from, and the gaps between them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.body.posing import Poses, poses_from
from poseapp.body.tree import Body
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.survey import USUAL_NOISE
from poseapp.project.labels import Layer, Method, Track, pixels_of, placed
from poseapp.project.model import Project
from poseapp.project.observations import (
    MODEL_TRUST,
    observe,
    records_of,
    views_per_frame,
    weights_of,
)
from poseapp.project.review import Mark
from poseapp.tracking.clicks import Clicks, key_pose

WHOLE = 0.7  # The share of the joints that a key frame has in two views.
TRACKED = range(Method.TRACKING, Method.ANNEALED + 1)
FOLLOWED = (Method.FLOW, *TRACKED)  # What these propose is no place to start from.
BATCH = 2000  # Frames.


class Gap(NamedTuple):
    """The frames between two key frames. On one side there may be none."""

    before: int | None
    frames: range
    after: int | None


@dataclass(frozen=True, eq=False)
class Keys:
    """frames: the subject's key frames, in order. modelled: whether they are a model's labels."""

    project: Project
    subject: int
    body: Body
    frames: Ints
    modelled: bool = False

    def gaps(self, wanted: range) -> list[Gap]:
        """Those that have wanted frames, out to their key frames."""
        gaps = []
        for before, after in pairwise([None, *self.frames.tolist(), None]):
            start = wanted.start if before is None else before + 1
            stop = wanted.stop if after is None else after
            if len(self.frames) and max(start, wanted.start) < min(stop, wanted.stop):
                gaps.append(Gap(before, range(start, stop), after))
        return gaps

    def pose(self, frame: int) -> Poses:
        project, frames = self.project, np.array([frame])
        pixels, weights = self._labels(frame, _keyed(project, self.subject, frames, self.modelled))
        cameras, nearest = list(project.calibrated), project.timing.nearest[:, frames]
        paths = [path.during(nearest[n]) for n, path in project.calibrated.items()]
        points = triangulate(paths, pixels[cameras], weights[cameras], USUAL_NOISE)
        start = poses_from(project.skeleton, self.body, points)
        return key_pose(self.body, start, self._rays(frame, pixels, weights))

    def clicks(self, frame: int) -> Clicks:
        """The user's labels of a frame that is no key frame."""
        mine = _mine(self.project, self.subject, np.array([frame]))
        if frame in self.frames or not mine.any():
            return Clicks(np.zeros(0, int), np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0))
        return self._rays(frame, *self._labels(frame, mine))

    def _labels(self, frame: int, chosen: Bools) -> tuple[Floats, Floats]:
        project, frames = self.project, np.array([frame])
        records = records_of(project, self.subject, project.timing.nearest[:, frames])
        pixels, weights = observe(project, self.subject, frames, records)
        # An accepted reprojection is no evidence for a solve, but it does say where the body is.
        pixels = np.where(known(pixels)[..., None], pixels, pixels_of(records))
        weights = np.where(chosen, np.where(weights > 0, weights, MODEL_TRUST), 0.0)
        return np.where(chosen[..., None], pixels, np.nan), weights

    def _rays(self, frame: int, pixels: Floats, weights: Floats) -> Clicks:
        found = []
        for camera, path in self.project.calibrated.items():
            own = int(self.project.timing.nearest[camera, frame])
            origins, ways = path.at(max(own, 0)).rays(pixels[camera, 0])
            joints = np.flatnonzero(known(ways) & (weights[camera, 0] > 0))
            found.append((joints, origins[joints], ways[joints], weights[camera, 0, joints]))
        return Clicks(*(np.concatenate(each) for each in zip(*found, strict=True)))


def keys_of(project: Project, subject: int, body: Body, asked: range | None) -> Keys:
    """The user's and the approved frames; failing those, the frames that a model has labelled.

    Where it has labelled all that were asked for, the first and the last of them.
    """
    labelled = np.flatnonzero(views_per_frame(project, subject, project.calibrated) >= 2)

    def whole(modelled: bool) -> Ints:
        found = [labelled[:0]]
        for start in range(0, len(labelled), BATCH):
            frames = labelled[start : start + BATCH]
            views = _keyed(project, subject, frames, modelled)[list(project.calibrated)].sum(axis=0)
            found.append(frames[(views[:, body.link_of >= 0] >= 2).mean(axis=1) >= WHOLE])
        return np.concatenate(found)

    if len(frames := whole(modelled=False)):
        return Keys(project, subject, body, frames)
    frames = whole(modelled=True)
    if asked is not None and np.isin(asked, frames).all():
        frames = np.unique([asked[0], asked[-1]])
    return Keys(project, subject, body, frames, modelled=True)


def _mine(project: Project, subject: int, frames: Ints) -> Bools:
    """(camera, frame, joint): the labels of the user's."""
    nearest = enumerate(project.timing.nearest[:, frames])
    tracks = [project.labels.read(Track(subject, n, Layer.USER), own) for n, own in nearest]
    return placed(np.array(tracks))


def _keyed(project: Project, subject: int, frames: Ints, modelled: bool) -> Bools:
    """(camera, frame, joint): the labels that count towards a key frame."""
    records = records_of(project, subject, project.timing.nearest[:, frames])
    trusted = project.review.has(Mark.APPROVED, subject, frames)[:, None]
    trusted = trusted | (modelled & ~np.isin(records["method"], FOLLOWED))
    return np.asarray(_mine(project, subject, frames) | trusted & (weights_of(records) > 0))
