"""Telling from the labels alone that a camera moves, or is out of step."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.progress import Progress
from poseapp.calibration.from_labels import Found
from poseapp.calibration.scene import Moving, Undecided
from poseapp.calibration.take import Take
from poseapp.calibration.timing.lags import out_of_step, search_offsets
from poseapp.geometry.sweeps import to_panorama
from poseapp.geometry.triangulation import LEAST_NOISE
from poseapp.geometry.two_views import epipolar_noise, pose_by_pose_noise

SAMPLED_POSES, LEAST_POSES = 40, 3
# Times the noise of single poses; the second allows for being up to half a frame out of step.
WORSE, WORSE_BY_A_FRAME = 1.4, 2.0
FAR_BETTER = 0.65  # Of the held-out error. Motion also soaks up some habits of real labels.
NOTICEABLE = 0.01  # Of a pose's spread. Less may be a lens's distortion.


def explained(
    take: Take,
    unknown: Collection[int],
    find: Callable[[Take, Progress], Found],
    progress: Progress,
) -> tuple[Take, Found]:
    """Cameras that stand still, unless letting the `unknown` move predicts far better.

    If they are out of step instead, the result names them as late.
    """
    pairs = _pairs(take) if unknown else {}
    if not (suspects := _restless(pairs, WORSE) & set(unknown)):
        return take, find(take, progress)
    if late := _out_of_step(take, pairs, suspects, progress.part(0, 0.1)):
        try:
            found = find(take, progress.part(0.1, 1))
        except Undecided as undecided:
            raise Undecided(out_of_step([film.name for film in take.films], late)) from undecided
        return take, replace(found, late=tuple(late))

    # Two cameras that follow the subject agree with each other as if they stood still.
    loose = take.with_motions(dict.fromkeys(unknown, Moving()))
    try:
        still = find(take, progress.part(0.1, 0.5))
    except Undecided as undecided:
        with suppress(Undecided):
            if not (moving := find(loose, progress.part(0.5, 1))).doubts:
                return loose, moving
        raise undecided
    with suppress(Undecided):
        moving = find(loose, progress.part(0.5, 1))
        both = suspects & still.held_out.keys() & moving.held_out.keys()
        if both and np.median([moving.held_out[n] / still.held_out[n] for n in both]) < FAR_BETTER:
            return loose, moving
    return take, still


class _Pair(NamedTuple):
    """In pixels: the labels' noise pose by pose, and with one geometry for all; a pose's spread."""

    single: float
    throughout: float
    spread: float


def _pairs(take: Take) -> dict[tuple[int, int], _Pair]:
    scene, pairs = take.scene(*take.poses(SAMPLED_POSES)), {}
    steady = scene.offsets.copy()
    for camera, moving in scene.moving.items():
        if moving.sweep is not None:
            steady[camera] = to_panorama(moving.sweep[:, None], steady[camera])
    for a, b in combinations(range(len(steady)), 2):
        poses = (known(steady[a]) & known(steady[b])).sum(axis=1) >= 8
        if poses.sum() >= LEAST_POSES:
            both = steady[[a, b]][:, poses]
            pairs[a, b] = _Pair(
                max(float(pose_by_pose_noise(*both)), LEAST_NOISE),
                float(epipolar_noise(*both.reshape(2, -1, 2))),
                float(np.median(np.linalg.norm(np.nanstd(both, axis=2), axis=-1))),
            )
    return pairs


def _restless(pairs: Mapping[tuple[int, int], _Pair], worse: float) -> set[int]:
    """The cameras whose labels agree with others' pose by pose, but with none throughout."""
    calm = (
        cameras
        for cameras, (single, throughout, spread) in pairs.items()
        if throughout < max(worse * single, NOTICEABLE * spread)
    )
    return set(chain(*pairs)) - set(chain(*calm))


def _out_of_step(
    take: Take, pairs: Mapping[tuple[int, int], _Pair], suspects: set[int], progress: Progress
) -> list[int]:
    """The cameras to shift in time, if that alone would calm the suspects."""
    lags = search_offsets(take, {}, progress).offsets
    late = [
        n for n, t in lags.items() if abs(t - take.films[n].offset) > take.films[n].interval / 2
    ]
    shifted = _pairs(take.with_offsets(lags)) if late else {}
    after = {
        cameras: pair._replace(throughout=shifted[cameras].throughout)
        if cameras in shifted
        else pair
        for cameras, pair in pairs.items()
    }
    return [] if suspects & _restless(after, WORSE_BY_A_FRAME) else sorted(late)
