"""Checking each camera's carried joints against the other cameras, at its own instants."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation import label_matrices, reprojection_errors, triangulate
from poseapp.tracking.carrying.trails import EVEN_DOUBT, MOST_DOUBT, Keys, Trail, joined_up

CONTRADICTED = 2.0  # Times the error that its doubt and the calibration account for.
# A reprojection only repeats the other views, and must not count as much again.
SECOND_HAND = 2 * EVEN_DOUBT
SURE = 0.6 * EVEN_DOUBT  # A joint with no more doubt may stand in for a key frame.
SLACK = 0.3  # Of the mean offset in the key frames: how much it may vary between them.
BLOCK = 1024  # Frames at a time, which bounds the memory.
SAME_INSTANT = 0.02  # Of a frame.


class Carried(NamedTuple):
    """One camera's frames: the camera in each, their times in the project, and their joints."""

    path: CameraPath
    times: Floats
    keys: Keys
    trail: Trail


class Checked(NamedTuple):
    """borrowed: (frame, joint), those that are the other views' reprojection."""

    trail: Trail
    borrowed: Bools


class _Witnesses(NamedTuple):
    """Cameras at the same instants. errors: (camera, frame, joint), as expected, in pixels."""

    paths: list[CameraPath]
    pixels: Floats
    errors: Floats
    sizes: Floats

    def points(self, used: Bools) -> Floats:
        usual = float(np.median(self.errors[used])) if used.any() else 1.0
        weights = np.where(used, (usual / self.errors) ** 2, 0.0)
        return triangulate(self.paths, self.pixels, weights, usual / 2)


def checked(views: Sequence[Carried]) -> Iterator[Checked]:
    """Each view's trail. A joint that two others contradict, or that was lost, is taken from them.

    Where only two views disagree, there is no telling which is wrong, and both are doubted.
    """
    # What parts the views in the key frames is the calibration's or the user's, and no slip.
    offsets = [_offsets(views, own) for own in range(len(views))]
    evened = [
        view._replace(trail=Trail(view.trail.pixels - offset, view.trail.doubts))
        for view, offset in zip(views, offsets, strict=True)
    ]
    slack = SLACK * np.array([np.linalg.norm(each, axis=-1).mean() for each in offsets])
    for own, (view, offset) in enumerate(zip(evened, offsets, strict=True)):
        found, borrowed = Trail.empty(*view.keys.stops.shape), np.zeros_like(view.keys.stops)
        replaceable = ~view.keys.stops & np.logical_or(*view.keys.flanked())
        for rows, seen in _in_blocks(evened, own):
            errors = np.hypot(seen.errors, slack[:, None, None])
            trail = Trail(view.trail.pixels[rows], view.trail.doubts[rows])
            judged = _judged(trail, replaceable[rows], seen._replace(errors=errors), own)
            (found.pixels[rows], found.doubts[rows]), borrowed[rows] = judged
        yield Checked(Trail(found.pixels + offset, found.doubts), borrowed)


def _offsets(views: Sequence[Carried], own: int) -> Floats:
    """(frame, joint, 2): from the image of the views' common point to this view's key frames."""
    offsets = views[own].keys.labels.pixels.copy()
    for rows, seen in _in_blocks(views, own):
        sure = known(offsets[rows]) & (seen.errors <= SURE * seen.sizes)
        offsets[rows] -= seen.paths[own].project(seen.points(sure))
    return np.nan_to_num(joined_up(offsets))


def _judged(trail: Trail, replaceable: Bools, seen: _Witnesses, own: int) -> Checked:
    sizes = seen.sizes[own]
    present = known(seen.pixels)
    misses = reprojection_errors(seen.paths, seen.pixels, seen.points(present))
    excess = np.sqrt(np.nan_to_num(misses[own] ** 2 - seen.errors[own] ** 2).clip(0))
    # Of two views, each shows only half of what parts them.
    doubts = np.hypot(trail.doubts, np.where(present.sum(axis=0) > 2, 1, 2) * excess / sizes)

    agreeing = misses < CONTRADICTED * seen.errors
    wanting = ~agreeing[own] & replaceable
    agreeing[own] = False
    agreeing &= wanting
    offered, spread = _reprojected(seen, agreeing, own)
    offered_doubts = np.hypot(spread / sizes, SECOND_HAND)
    borrowed = offered_doubts < np.minimum(np.where(present[own], np.inf, doubts), MOST_DOUBT)
    pixels = np.where(borrowed[..., None], offered, trail.pixels)
    doubts = np.where(borrowed, offered_doubts, doubts)
    return Checked(Trail(pixels, doubts).only(doubts <= MOST_DOUBT), borrowed)


def _in_blocks(views: Sequence[Carried], own: int) -> Iterator[tuple[slice, _Witnesses]]:
    """All the views at one's instants, leaving out the stretches in which none has a joint."""
    times = views[own].times
    for rows in (slice(start, start + BLOCK) for start in range(0, len(times), BLOCK)):
        paths, pixels, doubts, sizes = zip(*(_at(v, times[rows]) for v in views), strict=True)
        if np.isfinite(errors := np.array(doubts) * np.array(sizes)).any():
            yield rows, _Witnesses(list(paths), np.array(pixels), errors, np.array(sizes))


def _at(view: Carried, times: Floats) -> tuple[CameraPath, Floats, Floats, Floats]:
    """The camera, pixels, doubts and sizes between its pictures; no pixels beyond them."""
    position = np.interp(times, view.times, np.arange(len(view.times)))
    before = np.floor(position + SAME_INSTANT).astype(int)
    share = np.where(position - before > SAME_INSTANT, position - before, 0.0)
    after = before + (share > 0)

    def between(values: Floats) -> Floats:
        steps = (values[after] - values[before]).T * share
        return np.asarray(values[before] + steps.T)

    slack = SAME_INSTANT * np.diff(view.times).min(initial=1.0)
    during = (times >= view.times[0] - slack) & (times <= view.times[-1] + slack)
    doubts = np.maximum(view.trail.doubts[before], view.trail.doubts[after])
    trail = Trail(between(view.trail.pixels), doubts).only(during[:, None] & np.isfinite(doubts))
    path = view.path if view.path.static else CameraPath(between(view.path.rows))
    return path, trail.pixels, trail.doubts, view.keys.sizes[before, None]


def _reprojected(seen: _Witnesses, used: Bools, own: int) -> tuple[Floats, Floats]:
    """Where the used views put the joints in that one, and the error that they hand on.

    It is large where their rays cross at a small angle, and infinite where they fix no point.
    """
    points = seen.points(used)
    pixels = seen.paths[own].project(points)
    found = known(pixels)
    frames, whole = np.nonzero(found)[0], np.column_stack([points[found], np.ones(found.sum())])

    def slopes(camera: int, labels: Floats) -> Floats:
        matrices = label_matrices(seen.paths[camera], frames, np.nan_to_num(labels[found]))
        depths = (matrices[:, 2] * whole).sum(axis=1)
        return np.asarray(np.nan_to_num(matrices[:, :2, :3] / depths[:, None, None]))

    information = np.zeros((len(frames), 3, 3))
    for camera, labels in enumerate(seen.pixels):
        rows = slopes(camera, labels) * (used[camera] / seen.errors[camera])[found][:, None, None]
        information += rows.mT @ rows
    rows, spread = slopes(own, pixels), np.full(found.shape, np.inf)
    spread[found] = np.sqrt(np.einsum("nij,nij->n", rows @ np.linalg.pinv(information), rows) / 2)
    return pixels, spread
