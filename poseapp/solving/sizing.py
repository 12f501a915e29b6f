"""The body of one subject: which joints it has, and a first length for each link."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.body import measures
from poseapp.body.building import Build, build_body
from poseapp.body.posing import typical_pose
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Motion
from poseapp.solving.stretch import Stretch, lifting_of

ENOUGH_FRAMES = 10


@dataclass(frozen=True)
class Measurements:
    """What the user has said of a body. lengths: by the two joints of a bone."""

    build: Build = "supple"
    height: float | None = None
    lengths: Mapping[frozenset[int], float] = field(default_factory=dict)


def size_body(skeleton: Skeleton, points: Floats, stated: Measurements) -> tuple[Body, Ints]:
    """The body, and the links whose lengths the fit may refine.

    points: (frame, joint, 3), triangulated.
    """
    seen, rest = known(points).any(axis=0), skeleton.rest_pose
    size = measures.body_size(skeleton, points) or stated.height or skeleton.height
    if size is None or (rest is None and seen.sum() < 2):
        raise PoseappError(
            "too few joints are seen by two cameras to size the body; label more, or for one "
            "camera give the skeleton a rest pose and a height"
        )
    template = typical_pose(skeleton, points) if seen.any() else np.full(points.shape[1:], np.nan)
    if rest is not None:
        rest = rest * size / (skeleton.height or measures.body_size(skeleton, rest[None]) or size)
        # A joint without labels stays in the body, since others may hang from it.
        common = known(template)
        shift = (template - rest)[common].mean(axis=0) if common.any() else 0.0
        template = np.where(common[:, None], template, rest + shift)
    body = build_body(skeleton, template, size, stated.build)

    lengths, free = body.lengths.copy(), []
    middle = () if (mid_hip := skeleton.find("mid_hip")) is None else (mid_hip,)
    for number, link in enumerate(body.links):
        starts, ends = body.starts(number), link.ends
        measured = np.linalg.norm(body.span(number, points), axis=1)
        # A link from the middle of a bone to one of its ends is half of that bone.
        bone, half = frozenset(starts + ends), frozenset((*middle, *ends))
        if bone in stated.lengths and len(ends) == 1:
            lengths[number] = stated.lengths[bone] / len(starts)
        elif link.name.endswith("_pelvis") and half in stated.lengths:
            lengths[number] = stated.lengths[half]
        elif np.isfinite(measured).any():
            lengths[number] = np.nanmedian(measured)
            rigid = all(freedom.motion is not Motion.STRETCH for freedom in link.freedoms)
            free += [number] if rigid and lengths[number] > 0 else []
        elif rest is not None:
            lengths[number] = np.linalg.norm(body.span(number, rest))
            free.append(number)
    return replace(body, lengths=lengths), np.array(free, dtype=int)


def sized_from_one_view(stretch: Stretch, body: Body, free: Ints) -> Body:
    """A link is at least as long as it ever looks, and in a long take hardly longer."""
    nothing = np.full((*stretch.weights.shape[1:], 3), np.nan)
    for _ in range(2):
        if (found := lifting_of(stretch, body, nothing)) is None or len(found[0]) < ENOUGH_FRAMES:
            break
        lengths, seen = body.lengths.copy(), found[1].seen_lengths()
        # A hip or a collar may point at the camera all along, but no limb does.
        upright = np.array([abs(link.neutral[2, 2]) > 0.6 for link in body.links])
        lengths[free] = np.where(upright & (seen > 0), seen, np.fmax(seen, 0.9 * lengths))[free]
        lengths = np.where(lengths > 0, lengths, body.lengths)
        # Unless a length is locked, the stated height sets the scale.
        scale = body.lengths.sum() / lengths.sum() if len(free) == len(lengths) else 1.0
        body = replace(body, lengths=scale * lengths)
    return body
