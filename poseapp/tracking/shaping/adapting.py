"""Shape and poses together, from coarse to fine (section 3.4)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.fitting.motion_terms import ROOT
from poseapp.tracking.shaping.chain import Pulls, pose_slopes, stepped, summed
from poseapp.tracking.shaping.descent import Descent
from poseapp.tracking.shaping.dimensions import Dimensions
from poseapp.tracking.shaping.terms import Errors, contour_errors, joined, texture_errors
from poseapp.tracking.shaping.views import Sampled, View, placed

MESHES = (10, 8), (12, 12), (18, 16)  # Rings and vertices round each: about 6 cm apart, to 2.
WIDEST, NARROWEST = 0.03, 0.008  # The scale of the contours' loss, in sizes.
STEPS = 5  # Between two samplings of the surface.
BATCH = 1 / 3  # Of the vertices.
# How many independent errors a picture's rim, and its colours, are worth.
RIM_WORTH, TEXTURE_WORTH = 60.0, 20.0
TEXTURED = 300  # Vertices in a step, at most.
LONGEST_SHIFT, LONGEST_TURN, LONGEST_CHANGE = 0.004, 0.04, 0.15  # Sizes, radians and spreads.


class Anchors(NamedTuple):
    """Where the labels put the joints: (frame, joint, 3), or NaN; and deviations in sizes."""

    points: Floats
    deviations: Floats


@dataclass(frozen=True)
class Effort:
    """rounds: of STEPS steps. shape: False to fit the poses alone. texture: its term's weight."""

    rounds: int = 30
    shape: bool = True
    texture: float = 1.0


def adapt(
    skeleton: Skeleton,
    surface: Surface,
    poses: Poses,
    anchors: Anchors,
    views: Sequence[Sequence[View]],
    progress: Progress,
    effort: Effort | None = None,
    watch: Callable[[Surface, Poses], None] | None = None,
) -> tuple[Surface, Poses]:
    """Minimize eq. 8 from that surface and those poses. views: by frame."""
    effort = effort or Effort()
    fit = _Fit(Dimensions(skeleton, surface), surface.body, poses, anchors, views, effort)
    for number, done in enumerate(np.arange(effort.rounds) / effort.rounds):
        progress.report(done, "Fitting the body")
        fit.resample(*MESHES[int(done * len(MESHES))])
        scale = WIDEST * (NARROWEST / WIDEST) ** min(1.5 * done, 1)
        for _ in range(STEPS):
            # Limbs that are still beside their silhouettes would pull the shape out of true.
            fit.step(scale, min(4 * (1 - done), 1), effort.shape and number >= effort.rounds // 12)
        if watch is not None:
            watch(fit.dimensions.surface(fit.values, surface.rings, surface.around), fit.poses)
    return fit.dimensions.surface(fit.values, surface.rings, surface.around), fit.poses


class _Fit:
    def __init__(
        self,
        dimensions: Dimensions,
        body: Body,
        poses: Poses,
        anchors: Anchors,
        views: Sequence[Sequence[View]],
        effort: Effort,
    ) -> None:
        self.dimensions, self.values, self.poses = dimensions, dimensions.start, poses
        self._body, self._anchors, self._views, self._effort = body, anchors, views, effort
        self._start, self._random = poses.coordinates, np.random.default_rng(0)
        turns = np.minimum(LONGEST_TURN, body.ranges[3] / 5)
        longest = np.r_[[LONGEST_SHIFT] * 3, [LONGEST_TURN / 2] * 3, turns]
        self._of_poses = Descent(np.tile(longest, (len(views), 1)))
        self._of_shape = Descent(LONGEST_CHANGE * dimensions.spreads)

    def resample(self, rings: int, around: int) -> None:
        """Until the next time, the same vertices count and the shape changes linearly."""
        self._sampled_at = self.values
        self._surface = surface = self.dimensions.surface(self.values, rings, around)
        self._slopes = self.dimensions.slopes(surface) if self._effort.shape else None
        vertices, normals = placed(surface, self.poses)
        self._samples: list[tuple[View, int, Sampled]] = [
            (view, frame, view.sampled(surface, vertices[frame], normals[frame]))
            for frame, own in enumerate(self._views)
            for view in own
        ]

    def step(self, scale: float, pace: float, reshaping: bool) -> None:
        surface, body, dimensions = self._surface, self._body, self.dimensions
        local, placings = surface.local, surface.placings(self.poses)
        if self._slopes is not None:
            change = (self.values - self._sampled_at)[dimensions.groups]
            local = local + np.einsum("pvfi,pf->pvi", self._slopes, change)
        points = local @ placings[..., :3].mT + placings[:, :, None, :, 3]
        points = points.reshape(len(points), -1, 3)
        frames, vertices, values, slopes, weights = self._errors(points, scale)
        parts, own = np.divmod(vertices, local.shape[1])

        links = surface.links[parts]
        shares = local[parts, own, 2] / np.maximum(body.lengths[links], 1e-9 * body.size)
        pulls = Pulls(frames, links, points[frames, vertices], shares, values, slopes, weights)
        self._step_poses(pulls, pace)
        if reshaping and self._slopes is not None:
            turned = np.einsum("nij,ni->nj", placings[frames, parts, :, :3], slopes)
            rows = np.einsum("nfi,ni->nf", self._slopes[parts, own], turned)
            groups = dimensions.groups[parts], len(self.values)
            gradient, curvature = dimensions.penalty(self.values)
            gradient += summed(*groups, weights * values, rows)
            curvature += summed(*groups, weights, rows**2)
            moved = self.values + pace * self._of_shape.step(gradient, curvature)
            self.values = moved.clip(dimensions.lower, dimensions.upper)

    def _errors(self, points: Floats, scale: float) -> Errors:
        """Of a random batch of the vertices, weighted to stand for all."""
        lots, errors = self._random.random(points.shape[1:2]), []
        for view, frame, (rim, outward, _) in self._samples:
            drawn = lots[rim] < BATCH
            found = contour_errors(view, frame, rim[drawn], outward[drawn], points[frame], scale)
            errors.append(found._replace(weights=found.weights * RIM_WORTH / max(drawn.sum(), 1)))
        if self._effort.texture:
            drawn = lots < min(BATCH, TEXTURED / len(lots))
            seen = [(view, frame, face[drawn[face]]) for view, frame, (*_, face) in self._samples]
            found = texture_errors(seen, points)
            worth = self._effort.texture * TEXTURE_WORTH * len(seen) / max(len(found.weights), 1)
            errors.append(found._replace(weights=found.weights * worth))
        return joined(errors)

    def _step_poses(self, pulls: Pulls, pace: float) -> None:
        body, (lower, upper, _, spreads) = self._body, self._body.ranges
        every = Pulls._make(
            np.concatenate(both) for both in zip(pulls, self._anchoring(), strict=True)
        )
        gradient, curvature = pose_slopes(body, self.poses, every)
        # What no picture and no label tells, such as a straight arm's twist, stays as it began.
        gradient[:, ROOT:] += (self.poses.coordinates - self._start) / spreads**2
        curvature += np.r_[np.ones(ROOT), spreads**-2]
        poses = stepped(body, self.poses, pace * self._of_poses.step(gradient, curvature))
        limits = np.minimum(lower, self._start), np.maximum(upper, self._start)
        self.poses = poses._replace(coordinates=poses.coordinates.clip(*limits))

    def _anchoring(self) -> Pulls:
        body, (targets, deviations) = self._body, self._anchors
        frames, joints = np.nonzero(known(targets) & (body.link_of >= 0))
        links, allowed = body.link_of[joints], body.size * deviations[frames, joints, None]
        points = body.pose(*self.poses).ends[frames, links]
        values, slopes = (
            (points - targets[frames, joints]) / allowed,
            np.eye(3) / allowed[..., None],
        )
        ones = np.ones(values.size)
        where = frames.repeat(3), links.repeat(3), points.repeat(3, axis=0)
        return Pulls(*where, ones, values.ravel(), slopes.reshape(-1, 3), ones)
