"""One camera's poses in pieces, each of which is surely one person."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Floats, Ints, nearest_in
from poseapp.matching.following import Trails
from poseapp.matching.people import NOBODY, Footage, apart, rows_at, rows_by, sizes_of

SAME = 0.12  # In sizes: a detection so near a subject's labels is that subject.
PIXELS, ORIGINS, DIRECTIONS = slice(0, 2), slice(2, 5), slice(5, 8)


@dataclass(frozen=True, eq=False)
class Pieces:
    """Rows in the order of the frames: the detections, and labels that match none of them.

    marks: (row, joint, 2) pixels, or 8 with the rays of a calibrated camera.
    pieces: (row,), numbered through all cameras. subjects: (row,), NOBODY if not known.
    trails: (row,), as this camera alone follows people.
    before, after: (row,), its neighbours on its trail, or itself.
    sources: (row,), its row in the trails' poses; NOBODY for labels.
    """

    footage: Footage
    frames: Ints
    marks: Floats
    pieces: Ints
    subjects: Ints
    trails: Ints
    before: Ints
    after: Ints
    sources: Ints

    @cached_property
    def times(self) -> Floats:
        return self.footage.times[self.frames]

    @property
    def pixels(self) -> Floats:
        return self.marks[..., PIXELS]

    def during(self, times: Floats) -> tuple[Ints, Ints]:
        """Pairs of a position in `times` and a row of the picture taken then."""
        clock = self.footage.times
        frames = nearest_in(clock, times)
        near = np.abs(clock[frames] - times) <= 0.75 * self.footage.interval
        return rows_at(self.frames, np.where(near, frames, NOBODY))

    def marks_at(self, rows: Ints, times: Floats) -> Floats:
        """The rows' marks, moved along their trails to times that lie between two pictures."""
        late = times - self.times[rows]
        if np.abs(late).max(initial=0) < 0.01 * self.footage.interval:
            return self.marks[rows]
        other = np.where(late > 0, self.after[rows], self.before[rows])
        span = np.where(other == rows, np.inf, self.times[other] - self.times[rows])
        step = np.nan_to_num(self.marks[other] - self.marks[rows])
        return np.asarray(self.marks[rows] + (late / span)[:, None, None] * step)


def pieces_of(footage: Footage, trails: Trails, twins: Ints, first: int) -> Pieces:
    """first: the number of the first piece."""
    found, labelled = trails.poses, footage.labelled
    subjects, spare = _owners(footage, trails, twins)
    count, extra = len(found.frames), np.flatnonzero(spare)
    order = np.argsort(np.r_[found.frames, labelled.frames[extra]], kind="stable")
    frames = np.r_[found.frames, labelled.frames[extra]][order]
    pixels = np.concatenate([found.pixels, labelled.pixels[extra]], dtype=float)[order]
    subjects = np.r_[subjects, footage.subjects[extra]][order]
    sure = np.r_[trails.sure, np.ones(len(extra), bool)][order]
    pieces, before, after = (np.arange(len(order)) for _ in range(3))
    courses = np.unique(np.r_[trails.trails, -1 - footage.subjects[extra]], return_inverse=True)[1]
    for rows in rows_by(courses[order]).values():
        before[rows[1:]], after[rows[:-1]] = rows[:-1], rows[1:]
        cuts, named = ~sure[rows], np.flatnonzero(subjects[rows] != NOBODY)
        cuts[0] = False
        cuts[named[1:][np.diff(subjects[rows[named]]) != 0]] = True
        pieces[rows] = first + cuts.cumsum()
        first = int(pieces[rows[-1]]) + 1
    marks = _with_rays(footage, frames, pixels)
    sources = np.where(order < count, order, NOBODY)
    return Pieces(footage, frames, marks, pieces, subjects, courses[order], before, after, sources)


def _owners(footage: Footage, trails: Trails, twins: Ints) -> tuple[Ints, Ints]:
    """Each detection's subject, by the labels in its picture, and 1 for labels left over."""
    found, labelled = trails.poses, footage.labelled
    labels, rows = rows_at(found.frames, labelled.frames)
    costs = apart(labelled.pixels[labels], found.pixels[rows], twins) / sizes_of(found.pixels)[rows]
    subjects, spare = np.full(len(found.frames), NOBODY), np.ones(len(labelled.frames), int)
    for pair in np.argsort(costs)[: (costs < SAME).sum()]:
        if spare[labels[pair]] and subjects[rows[pair]] == NOBODY:
            subjects[rows[pair]], spare[labels[pair]] = footage.subjects[labels[pair]], 0
    return subjects, spare


def _with_rays(footage: Footage, frames: Ints, pixels: Floats) -> Floats:
    if footage.path is None:
        return pixels
    if footage.path.static:
        return np.concatenate([pixels, *footage.path.first.rays(pixels)], axis=-1)
    rays = np.empty((*pixels.shape[:2], 6))
    for frame, rows in rows_by(frames).items():
        rays[rows] = np.concatenate(footage.path.at(frame).rays(pixels[rows]), axis=-1)
    return np.concatenate([pixels, rays], axis=-1)
