"""What the motion library expects over a stretch, where the labels leave the motion open."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import interpolate, ndimage, transform
from poseapp.body.posing import Poses
from poseapp.body.tree import Body
from poseapp.fitting.motion_terms import ROOT, Rig
from poseapp.fitting.normal import Layout
from poseapp.fitting.priors import Prior
from poseapp.fitting.smoothness import Smoothness, matern_weights, per_knot
from poseapp.geometry.rotations import nearest_rotation, vector_of
from poseapp.geometry.splines import Knots
from poseapp.priors.dynamics import Prediction, continued, matches, predicted
from poseapp.priors.likeness import Query
from poseapp.priors.repertoire import Rendition, Repertoire

CONTEXT, LEAST_POSES = 0.35, 4  # Seconds on each side, and labelled frames in all, to match.
# Wider than Rosenhahn et al.'s: a quick walker at double speed is over twice as fast as a slow one.
SCALES = np.linspace(0.5, 2.8, 24)
LONG_GAP, RETIMED = 0.5, np.linspace(0.75, 1.35, 21)  # Seconds; times the speed beside it.
EVERY = 0.25  # Seconds between matches.
LASTS, FARTHEST = 1.5, 2.5  # Seconds: until a one-sided prediction counts 1/e, and until it ends.
EASING = 0.1  # Seconds.
# How one person's motion differs from another's: as a share of each coordinate's usual spread, for
# the root in sizes and radians, and at how many radians a second.
STRAYS, ROOT_STRAYS, TURN_STRAYS = 0.16, 0.007, 0.03
RATE, ROOT_RATE = 18.0, 10.0
FACING = 0.015  # Radians, as the mean over a second.
LEAST_TRAVEL, MOST_VEER = 0.25, np.radians(45)  # The first in sizes a second.


class Guide(NamedTuple):
    """values: (frame, unknown of a pose), in which the root's are right only as to their changes.

    trust: likewise, from 0 where the library has no say to 1.
    facing: (frame, 3, 3), the root's rotation that goes with its travel. facing_trust: (frame,).
    """

    values: Floats
    trust: Floats
    facing: Floats
    facing_trust: Floats

    def facing_term(self, rig: Rig, knots: Knots, times: Floats) -> Prior:
        """One camera cannot tell a lean from a short trunk, but the way that the subject goes can.

        rig: at the times.
        """
        turns = vector_of(self.facing @ rig.heading.rotations.mT)
        values = np.column_stack([rig.heading.travelled + turns, self.facing_trust])
        centres = knots.centres.clip(*times[[0, -1]])
        values = interpolate.make_interp_spline(times, values, k=1)(centres)
        means, firmness = np.zeros((2, rig.layout.blocks, rig.layout.size))
        means[:, 3:ROOT], firmness[:, 3:ROOT] = values[:, :3], values[:, 3:]
        deviations = FACING / np.sqrt(knots.spacing * np.maximum(firmness, 1e-30))
        lengths = np.zeros(len(rig.free))
        return Prior(np.r_[means.ravel(), lengths], np.r_[deviations.ravel(), lengths + np.inf])

    def term(self, body: Body, layout: Layout, knots: Knots, times: Floats) -> Smoothness:
        """Rosenhahn et al., eq. 22. The motion may stray from the guide a little, and smoothly."""
        values, trust = (
            interpolate.make_interp_spline(times, each, k=1)(knots.centres)
            for each in (self.values, self.trust)
        )
        # A spline is smoother than its coefficients.
        values[1:-1] -= np.diff(values, 2, axis=0) / 6
        spreads = np.r_[np.full(3, ROOT_STRAYS), np.full(3, TURN_STRAYS), STRAYS * body.ranges[3]]
        weights = matern_weights(spreads, np.where(np.arange(len(spreads)) < ROOT, ROOT_RATE, RATE))
        weights[0, :ROOT], weights[1, :ROOT] = 0.0, 0.3
        return Smoothness(layout, weights * per_knot(knots.spacing), values, trust.clip(0, 1) ** 2)


class _Piece(NamedTuple):
    """frames: consecutive. shares: of each in the blend. trust: in each."""

    frames: Ints
    found: Prediction
    shares: Floats
    trust: Floats


def guide_for(
    repertoire: Repertoire, fitted: Query, open_: Bools, own_posture: Floats, progress: Progress
) -> Guide | None:
    """None if nothing matches. fitted: a pose for every frame, without weight if unlabelled.

    open_: (frame, unknown of a pose), where the labels do not decide.
    own_posture: (coordinate,), 1 where they tell how the subject differs from the library.
    """
    body, times = repertoire.body, fitted.times
    # Of the root it is the steps that are blended, as each piece has its own idea of the place.
    faint, own = 1e-6, np.hstack([_steps(body, fitted.poses), fitted.poses.coordinates])
    sums, shares, trust = faint * own, np.full(own.shape, faint), np.zeros(own.shape)
    facing, facing_trust = faint * fitted.poses.rotations, np.zeros(len(times))
    undecided = np.asarray(open_.any(axis=1))
    for frames, found, share, sure in _pieces(repertoire, fitted, undecided, progress):
        if not own_posture.any() and (veered := _veered(body, found.poses, fitted.only(frames))):
            found = found._replace(poses=veered)
            facing[frames] += share[:, None, None] * veered.rotations
            facing_trust[frames] += share
        coordinates = found.poses.coordinates + own_posture * found.offsets
        shown = np.r_[np.ones(ROOT), found.shown]
        weights = share[:, None] * shown
        weights[0, :ROOT] = 0.0
        sums[frames] += weights * np.hstack([_steps(body, found.poses), coordinates])
        shares[frames] += weights
        trust[frames] = np.maximum(trust[frames], sure[:, None] * shown)
    if not trust[open_.any(axis=1)].any():
        return None
    values = sums / shares
    values[:, :ROOT] = values[:, :ROOT].cumsum(axis=0)
    reach = 2 * max(round(EASING / np.diff(times).mean()), 1) + 1
    near = ndimage.maximum_filter1d(open_.astype(float), 2 * reach - 1, 0)
    # The guide jumps where the matches end, so it must have no say there.
    inner = 1.0 - ndimage.maximum_filter1d(trust == 0, reach + 2, 0)
    near, inner = (ndimage.uniform_filter1d(each, reach, 0) for each in (near, inner))
    trusts = (near * trust * inner).clip(0, 1)
    return Guide(values, trusts, nearest_rotation(facing), facing_trust.clip(0, trusts[:, 0]))


def _veered(body: Body, poses: Poses, fitted: Query) -> Poses | None:
    """The poses, turned to travel the way that the subject does; None if that tells nothing."""
    lags = fitted.times - fitted.times.mean()
    theirs, ours = (lags @ each.origins / (lags @ lags) for each in (poses, fitted.poses))
    if min(np.linalg.norm(theirs), np.linalg.norm(ours)) < LEAST_TRAVEL * body.size:
        return None
    if (turn := transform.Rotation.align_vectors(ours, theirs)[0]).magnitude() > MOST_VEER:
        return None
    return Poses(turn.apply(poses.origins), turn.as_matrix() @ poses.rotations, poses.coordinates)


def _steps(body: Body, poses: Poses) -> Floats:
    """(pose, 6): the root's shift in sizes and its turn, since the pose before."""
    turns = vector_of(poses.rotations[1:] @ poses.rotations[:-1].mT)
    steps = np.hstack([np.diff(poses.origins, axis=0) / body.size, turns])
    return np.vstack([np.zeros(ROOT), steps])


def _pieces(
    repertoire: Repertoire, fitted: Query, open_: Bools, progress: Progress
) -> Iterator[_Piece]:
    """A match round every open moment, to labels on both sides; or else one from each side."""
    times, labelled = fitted.times, np.flatnonzero(fitted.weights.any(axis=1))
    if len(labelled) < 2:
        return
    seen, wanted = times[labelled], np.flatnonzero(open_)
    centres = wanted[np.unique(times[wanted] // EVERY, return_index=True)[1]]
    sides = np.column_stack(
        [np.searchsorted(labelled, centres, "right") - 1, np.searchsorted(labelled, centres)]
    )
    for done, (before, after) in enumerate(every := np.unique(sides, axis=0).tolist()):
        progress.report(done / len(every))
        start = np.searchsorted(seen, seen[max(before, 0)] - CONTEXT)
        stop = np.searchsorted(seen, seen[min(after, len(seen) - 1)] + CONTEXT, "right")
        more = (max(LEAST_POSES - (stop - start), 0) + 1) // 2
        rows = labelled[max(start - more, 0) : stop + more]
        frames, closed = np.arange(rows[0], rows[-1] + 1), before >= 0 and after < len(seen)
        found = None
        if closed:
            scales = _likely_scales(repertoire, fitted.only(rows), seen[before], seen[after])
            found = predicted(repertoire, fitted.only(rows), times[frames], scales)
        if closed and not found and after > before:
            # The outer labels are left out, as a run that is retimed no longer reaches them.
            inner = rows[len(rows) // 6 : len(rows) - len(rows) // 6]
            frames = np.arange(inner[0], inner[-1] + 1)
            if (runs := _runs_across(repertoire, fitted, rows, labelled[before])) is not None:
                found = predicted(runs, fitted.only(inner), times[frames], RETIMED)
        if found:
            taper = np.sin(np.pi * (np.arange(len(frames)) + 0.5) / len(frames)) ** 2
            yield _Piece(frames, found, found.quality * taper, np.full(len(frames), found.quality))
        elif after > before:
            first = labelled[before] + 1 if before >= 0 else 0
            gap = np.arange(first, labelled[after] if after < len(seen) else len(times))
            if len(gap):
                yield from _from_each_side(repertoire, fitted, rows, gap)


def _likely_scales(repertoire: Repertoire, query: Query, start: float, end: float) -> Floats:
    """Near the speed on each side of a long gap, or a stride more or less would fit it as well."""
    sides = [np.flatnonzero(own) for own in (query.times <= start, query.times >= end)]
    if end - start < LONG_GAP or min(map(len, sides)) < LEAST_POSES:
        return SCALES
    found = [matches(repertoire, query.only(own), query.times[own], SCALES) for own in sides]
    if not (speeds := [match.scale for each in found for match in each]):
        return SCALES
    return np.asarray(np.median(speeds) * RETIMED)


def _runs_across(repertoire: Repertoire, fitted: Query, rows: Ints, last: int) -> Repertoire | None:
    """For a gap after the frame `last` that no clip spans: from each side on, well past the other.

    The runs make a library of their own, in which a match finds the speed that arrives in step.
    """
    times, runs = fitted.times[rows[0] : rows[-1] + 1], []
    if np.ptp(times) > 2 * FARTHEST:
        return None
    interval, fitted = float(np.diff(times).mean()), fitted._replace(rays=None)
    for own, way in ((rows[rows <= last], 1), (rows[rows > last][::-1], -1)):
        ahead = fitted.times[own[-1]] + way * interval * np.arange(1, RETIMED[-1] * len(times))
        found = continued(repertoire, fitted.only(own), ahead)
        if found:
            known = fitted.only(np.arange(own[0], own[-1] + way, way)).poses
            poses = (np.concatenate(pair)[::way] for pair in zip(known, found.poses, strict=True))
            runs.append(Rendition(Poses(*poses), 1 / interval, found.shown))
    return Repertoire.of(repertoire.body, runs) if len(runs) == 2 else None


def _from_each_side(
    repertoire: Repertoire, fitted: Query, rows: Ints, gap: Ints
) -> Iterator[_Piece]:
    times, runs = fitted.times, []
    for own, way in ((rows[rows < gap[0]], 1), (rows[rows > gap[-1]][::-1], -1)):
        if not len(own):
            continue
        ahead = gap[::way][np.abs(times[gap[::way]] - times[own[-1]]) <= FARTHEST]
        found = continued(repertoire, fitted.only(own)._replace(rays=None), times[ahead])
        runs.append(found and (own, way, ahead, found))
    # If one side is nothing that the library knows, the motion changed somewhere in the gap.
    lasts = LASTS if all(runs) else LASTS / 5
    for own, way, ahead, found in filter(None, runs):
        known = np.arange(own[0], own[-1] + way, way)
        frames = np.r_[known, ahead[: len(found.poses.origins)]]
        pairs = zip(fitted.only(known).poses, found.poses, strict=True)
        poses = Poses(*(np.concatenate(pair)[::way] for pair in pairs))
        since = (way * (times[frames] - times[own[-1]])).clip(0)
        trust = found.quality * np.exp(-since / lasts)
        share = trust * (1 - since / (since[-1] + 1e-3)) ** 2 + 1e-4
        yield _Piece(frames[::way], found._replace(poses=poses), share[::way], trust[::way])
