"""Fitting again with the motion library as a prior, where the labels leave the motion open."""

from collections.abc import Callable

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import ndimage
from poseapp.body.posing import Poses, poses_from
from poseapp.body.tree import Body
from poseapp.fitting.motion_terms import ROOT
from poseapp.priors.likeness import Query
from poseapp.priors.repertoire import repertoire_of
from poseapp.solving.guides import Guide, guide_for
from poseapp.solving.spline_fit import Fit
from poseapp.solving.stretch import Stretch, lifted

UNSURE = 0.015  # Of the body's size: the deviation of a joint that the library may help with.
TELLING = 0.01  # Likewise, by which a coordinate's doubt moves the joints when it counts half.
ROUNDS = 2  # With one camera: first by the image alone, and then by the angles that that gives.
FILLED = 0.1  # The trust from which a joint is marked.
WISH_HOLDS = 0.3  # Seconds.


def with_library(
    stretch: Stretch,
    plain: Floats,
    fit: Fit,
    again: Callable[[Fit, Poses, Guide], Fit],
    progress: Progress,
    like: Floats | None = None,
) -> tuple[Fit, Bools | None]:
    """The better fit, and the joints (frame, joint) that the library placed.

    It is the same fit and None if the library has nothing to say. plain: triangulated.
    like: the joints before an edit, whose depth is settled already.
    """
    body, views = fit.habits.body, (stretch.weights > 0).sum(axis=0)
    lone = (stretch.weights > 0).any(axis=1).sum(axis=0) == 1
    spreads = np.sqrt(np.trace(fit.covariances, axis1=-2, axis2=-1))
    unsure = fit.habits.measured & (views < 2) & (lone | (spreads > UNSURE * body.size))
    if not unsure.any() or len(stretch.times) < 3:
        return fit, None
    repertoire = repertoire_of(stretch.library, stretch.skeleton, body, progress)
    if repertoire is None:
        return fit, None
    moves = body.moves[body.owners][:, body.link_of] & (body.link_of >= 0)
    open_ = unsure @ np.vstack([np.ones((ROOT, len(lone)), bool), moves]).T
    open_[:, ROOT:] &= ~_wished(stretch, body)
    doubts = fit.posterior.variances()[:, ROOT:] * (repertoire.levers / TELLING) ** 2
    weights = ((views > 0) @ moves.T) / (1 + doubts)
    own_posture = (moves @ (fit.habits.measured & ~lone)).astype(float)

    filled = None
    unsettled = lone.any() and like is None
    for done in range(ROUNDS if unsettled else 1):
        poses = fit.posterior.rig.poses(fit.posterior.x)
        if lone.all() and like is not None:
            poses = poses_from(stretch.skeleton, body, like, stretch.times)
        rays = _rays(stretch, fit.points) if unsettled and not done else None
        query = Query(stretch.times, poses, weights, rays)
        if (guide := guide_for(repertoire, query, open_, own_posture, progress)) is None:
            break
        trusted = guide.trust[:, ROOT:] > FILLED
        coordinates = np.where(trusted, guide.values[:, ROOT:], poses.coordinates)
        expected = body.joints(body.pose(poses.origins, poses.rotations, coordinates).ends)
        points = lifted(stretch, body, plain, expected)
        points = np.where(known(points)[..., None], points, expected)
        fit = again(fit, poses_from(stretch.skeleton, body, points, stretch.times), guide)
        filled = unsure & (views == 0) & (guide.trust[:, :1] > FILLED)
    return fit, filled


def _rays(stretch: Stretch, points: Floats) -> Floats:
    """(frame, joint, 3), as a Query has them."""
    rays, seen = np.full(points.shape, np.nan), stretch.weights > 0
    for path, pixels, own in zip(stretch.paths, stretch.pixels, seen, strict=True):
        rays[own] = path.rays(pixels)[1][own]
    rays[seen.sum(axis=0) > 1] = 0.0
    rays[~known(points)] = np.nan
    return rays


def _wished(stretch: Stretch, body: Body) -> Bools:
    """(frame, coordinate): those of limbs whose depth the user has chosen, then or nearly then."""
    links = np.array([stretch.wishes[:, k.ends[0]] != 0 for k in body.links]).T
    for number, link in enumerate(body.links):
        if link.hinge and link.parent >= 0:
            links[:, link.parent] |= links[:, number]
    reach = 2 * round(WISH_HOLDS / stretch.interval) + 1
    return np.asarray(ndimage.maximum_filter1d(links[:, body.owners], reach, axis=0))
