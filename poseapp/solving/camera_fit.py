"""Refining the cameras' motion together with the body, as the last steps of the spline fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.fitting.camera_drift import PER_CAMERA, DriftTerm
from poseapp.fitting.engine import Problem, minimize
from poseapp.fitting.motion_terms import LabelTerm
from poseapp.fitting.sightings import Recorded
from poseapp.fitting.smoothness import Smoothness, matern_weights, per_knot
from poseapp.geometry.sweeps import centre_of

RATE = 10.0  # Radians a second: how fast a camera's error comes and goes.
MOST_STEPS = 5


class Drift(NamedTuple):
    """doubts: (camera,), how far a camera's motion may be off, in units of its labels' noise.

    refine: False to leave the cameras as they are, and only allow for that in the covariances.
    """

    recordings: Sequence[Recorded]
    doubts: Floats
    refine: bool


class Together(NamedTuple):
    """x, inverse: the body's unknowns and their band of covariances.

    nudges: (block, camera, 4), coefficients on the body's knots.
    """

    x: Floats
    inverse: Floats
    nudges: Floats


def fit_together(
    problem: Problem, x: Floats, drift: Drift, noises: Floats, spacing: float, progress: Progress
) -> Together:
    """problem: the body's, with its labels first."""
    labels, moving = problem.terms[0], np.flatnonzero(drift.doubts)
    assert isinstance(labels, LabelTerm)
    sightings, blocks = labels.sightings, problem.layout.blocks
    offsets, spreads = np.zeros((len(sightings.camera), 2)), []
    for camera in moving.tolist():
        recorded, own = drift.recordings[camera], sightings.camera == camera
        pixels = recorded.pixels[sightings.frame[own], sightings.joint[own]]
        offsets[own] = pixels - centre_of(recorded.path.first.size)
        reach = max(np.sqrt(np.mean(offsets[own] ** 2) * 2), 1.0) if own.any() else 1.0
        spreads.append(drift.doubts[camera] * noises[camera] / np.array([1, 1, reach, reach]))
    count = PER_CAMERA * len(moving)
    weights = matern_weights(np.concatenate(spreads), np.full(count, RATE)) * per_knot(spacing)
    layout = replace(problem.layout, size=count, shared=0)
    prior = Smoothness(layout, weights, np.zeros(count), np.ones((blocks, count)))
    columns = np.where(drift.doubts > 0, np.cumsum(drift.doubts > 0) - 1, -1)[sightings.camera]
    term = DriftTerm(labels, problem.terms[1:], prior, len(moving), columns, offsets)

    free = np.full((blocks, count), np.inf)
    bounds = term.join(np.asarray(problem.lower), -free), term.join(np.asarray(problem.upper), free)
    # The lengths stay, or the body would shrink under cameras that zoom in.
    for bound in bounds:
        term.layout.split(bound)[1][:] = problem.layout.split(x)[1]
    joint, both = Problem(term.layout, [term], *bounds), term.join(x, np.zeros((blocks, count)))
    if drift.refine:
        both = minimize(joint, both, progress, MOST_STEPS, 1e-3, 1e-7)
    size = problem.layout.size
    inverse = joint.normal(both).damped(0.0).band_of_inverse()[:, :size, :, :size]
    x, own = term.split(both)
    nudges = np.zeros((blocks, len(drift.doubts), PER_CAMERA))
    nudges[:, moving] = own.reshape(blocks, -1, PER_CAMERA)
    return Together(x, np.ascontiguousarray(inverse), nudges)
