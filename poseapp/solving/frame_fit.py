"""The thesis's two simpler methods: each frame on its own (eq. 5.3), and key frames joined up."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import interpolate, transform
from poseapp.body.posing import Poses
from poseapp.body.tree import Body
from poseapp.fitting.engine import Problem, minimize
from poseapp.fitting.motion_terms import ROOT, Heading, LabelTerm, Rig
from poseapp.fitting.sightings import Recorded, gather
from poseapp.fitting.smoothness import ORDERS, Smoothness
from poseapp.geometry.rotations import rotation_of
from poseapp.geometry.splines import Basis
from poseapp.geometry.triangulation import CAUCHY_SCALE
from poseapp.solving.spline_fit import limits
from poseapp.solving.stretch import Stretch

LOOSE = 10.0  # The root's spread, in sizes and radians. It only keeps a frame of one label finite.


def fit_frames(
    stretch: Stretch, body: Body, start: Poses, noise: float, progress: Progress
) -> tuple[Ints, Poses, Floats]:
    """The frames that have labels, their poses, and their joints' covariances."""
    views = zip(stretch.paths, stretch.pixels, stretch.weights, strict=True)
    sightings = gather([Recorded(path, stretch.times, *rest) for path, *rest in views], 0.0)
    sightings = sightings.only(body.link_of[sightings.joint] >= 0)
    frames = np.searchsorted(stretch.times, sightings.times)
    origins, rotations, coordinates = (part[frames] for part in start)
    still = np.zeros((len(frames), 3))
    rig = Rig(body, Basis.separate(len(frames)), Heading(rotations, still), np.zeros(0, int))
    first = np.hstack([origins / body.size, still, coordinates])

    weights, means = np.zeros((ORDERS, rig.layout.size)), first.copy()
    weights[0], means[:, ROOT:] = np.r_[np.full(ROOT, LOOSE), body.ranges[3]] ** -2, body.ranges[2]
    terms = (
        LabelTerm(rig, sightings, sightings.weights / noise**2, CAUCHY_SCALE),
        Smoothness(rig.layout, weights, means, np.ones(first.shape)),
    )
    problem = Problem(rig.layout, terms, *limits(body, len(frames), 0))
    x = minimize(problem, first.ravel(), progress, 30, damping=1e-3)
    values = rig.layout.split(x)[0]
    poses = Poses(
        body.size * values[:, :3], rotation_of(values[:, 3:ROOT]) @ rotations, values[:, ROOT:]
    )
    inverse = problem.normal(x).damped(1e-12).band_of_inverse()
    return frames, poses, rig.covariances(*rig.pose(x, twists=True), inverse)


def between_keys(body: Body, keys: Floats, poses: Poses, times: Floats) -> Poses:
    """Natural cubic splines through the poses at the times `keys`, held still past the ends."""
    if len(keys) == 1:
        return Poses(*(part.repeat(len(times), axis=0) for part in poses))
    times = times.clip(keys[0], keys[-1])
    origins, coordinates = (
        interpolate.CubicSpline(keys, poses[n], bc_type="natural")(times) for n in (0, 2)
    )
    turning = transform.RotationSpline(keys, transform.Rotation.from_matrix(poses.rotations))
    return Poses(origins, turning(times).as_matrix(), coordinates.clip(*body.ranges[:2]))
