"""Putting a clip's motion on another body.

Limbs keep their directions in the world, and so their angles. Rigs and marker sets each have their
own idea of where shoulders, neck and head are, so those keep only how they move about their usual
places, and the places are the body's. Travel is scaled with the legs.
"""

import threading
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy.ndimage import gaussian_filter1d

from poseapp.base.arrays import Bools, Floats, known, unit
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.body.building import ARM, LEG, sided
from poseapp.body.joint_names import match_names
from poseapp.body.posing import Poses, poses_from
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Motion
from poseapp.geometry.rotations import cross
from poseapp.priors.clips import Clip

FACE = ("head", "nose", "left_eye", "right_eye", "left_ear", "right_ear")
PLANTED = 0.25  # In body sizes a second: a foot that is slower stands on the ground.
HANDS_TOGETHER, HANDS_APART = 0.1, 0.17  # Between the wrists, in body sizes.
STRAIGHT, BENT = 0.04, 0.12  # A knee off the line from hip to ankle, in lengths of that line.
BODIES_KEPT = 2

_kept: WeakKeyDictionary[Clip, dict[object, Poses]] = WeakKeyDictionary()
_keeping = threading.Lock()


def retargeted(clip: Clip, skeleton: Skeleton, body: Body) -> Poses:
    """The clip's frames on that body, in its units, upright along Z over a floor at zero.

    What the clip does not show (see `known_coordinates`) is held in a usual posture.
    """
    key = skeleton, body.size, body.lengths.tobytes(), body.template.tobytes(), body.freedoms
    with _keeping:
        poses = _kept.get(clip, {}).get(key)
    if poses is None:
        poses = _retargeted(clip, skeleton, body)
        with _keeping:
            _kept[clip] = dict([*_kept.get(clip, {}).items(), (key, poses)][-BODIES_KEPT:])
    return Poses(*(each.copy() for each in poses))


def known_coordinates(clip: Clip, skeleton: Skeleton, body: Body) -> Bools:
    """(coordinate,): which of `retargeted`'s come from the clip."""
    there = known(_on_skeleton(clip, skeleton, body, slice(1))[0])
    if _has_trunk(skeleton, body) and (neck := skeleton.find("neck")) is not None:
        there[neck] = there[list(sided(skeleton, "shoulder"))].all()
    links: list[bool] = []
    for link in body.links:
        links.append(bool(there[list(link.ends)].all()) and (link.parent < 0 or links[link.parent]))
    # A twist shows only in what hangs from the link.
    carrying = [link.parent for link, shown in zip(body.links, links, strict=True) if shown]
    twisted = np.isin(body.owners, carrying) | (body.motions != Motion.TWIST)
    return np.asarray(np.array(links)[body.owners] & twisted)


def _retargeted(clip: Clip, skeleton: Skeleton, body: Body) -> Poses:
    theirs = _on_skeleton(clip, skeleton, body, slice(None))
    scale = _scale(clip, skeleton, body, theirs)
    theirs *= scale
    ours = np.full_like(theirs, np.nan)
    if _has_trunk(skeleton, body):
        _place_trunk(skeleton, body, theirs, ours)
        _steady_knees(skeleton, theirs)
    else:
        ours[:, list(body.root)] = theirs[:, list(body.root)]
    _place_links(body, theirs, ours)
    _join_hands(skeleton, body.size, theirs, ours)
    ours += _against_sliding(skeleton, body.size, clip.fps, theirs, ours)[:, None]
    poses = poses_from(skeleton, body, ours, np.arange(len(ours)) / clip.fps)
    return poses._replace(coordinates=poses.coordinates.clip(*body.ranges[:2]))


def _on_skeleton(clip: Clip, skeleton: Skeleton, body: Body, frames: slice) -> Floats:
    """(frame, joint, 3) in the skeleton's order, NaN for the joints that the clip lacks."""
    own = clip.points[frames]
    points = np.full((len(own), len(skeleton.joints), 3), np.nan)
    for column, joint in enumerate(_matched(clip.joints, skeleton.names)):
        if joint is not None:
            points[:, joint] = own[:, column]
    if lacking := [skeleton.names[joint] for joint in body.root if not known(points[0, joint])]:
        raise PoseappError(
            f"the clip {clip.name} has no {listed(lacking)}, from which this body hangs; "
            "remove it from the library"
        )
    # A mouse has a neck and a head too.
    if not _has_trunk(skeleton, body) and 2 * known(points[0]).sum() < known(body.template).sum():
        raise PoseappError(
            f"the clip {clip.name} has not half the joints of {skeleton.name}; "
            "remove it from the library"
        )
    return points


@lru_cache(maxsize=64)
def _matched(theirs: tuple[str, ...], ours: tuple[str, ...]) -> tuple[int | None, ...]:
    return match_names(theirs, ours).joints


def _has_trunk(skeleton: Skeleton, body: Body) -> bool:
    return body.root == sided(skeleton, "hip")


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.vecdot(vectors, vectors)))


def _usual_length(vectors: Floats) -> float:
    return max(float(np.median(_length(vectors))), 1e-12)


def _scale(clip: Clip, skeleton: Skeleton, body: Body, points: Floats) -> float:
    """The body's size against the clip's: by the legs, or else by all the links of both."""
    some = points[:: len(points) // 200 + 1]
    lengths = np.array([np.median(_length(body.span(n, some))) for n in range(len(body.links))])
    legs = body.link_of[[*sided(skeleton, "knee"), *sided(skeleton, "ankle")]]
    for links in (legs[legs >= 0], np.arange(len(lengths))):
        if len(links := links[lengths[links] > 0]):
            return float(body.lengths[links].sum() / lengths[links].sum())
    raise PoseappError(f"the clip {clip.name} has no bone of this body; remove it from the library")


@lru_cache(maxsize=8)
def _stance(skeleton: Skeleton, body: Body) -> Floats:
    """(joint, 3): the template, with the lengths that the links have by now."""
    poses = poses_from(skeleton, body, body.template[None])
    poses.coordinates[:, body.motions == Motion.STRETCH] = 0.0
    return np.asarray(body.joints(body.pose(*poses).ends)[0])


def _chest(across: Floats, spine: Floats) -> Floats:
    """(..., 3, 3), with x along the shoulders and z as near to the spine as can be."""
    left, back = unit(across), unit(cross(spine, across))
    return np.stack([left, back, cross(left, back)], axis=-1)


def _line(points: Floats, pair: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The middle of two joints, and the way from the second to the first."""
    left, right = points[..., pair[0], :], points[..., pair[1], :]
    return (left + right) / 2, left - right


def _place_trunk(skeleton: Skeleton, body: Body, theirs: Floats, ours: Floats) -> None:
    """Fill in the body's own hips, shoulders, neck and head, moving as the clip's do."""
    stance, hips, shoulders = _stance(skeleton, body), body.root, sided(skeleton, "shoulder")
    (base, pelvis), (top, across) = _line(theirs, hips), _line(theirs, shoulders)
    (our_base, our_pelvis), (our_top, our_across) = _line(stance, hips), _line(stance, shoulders)
    if not known(top[0]):
        # A recording of the legs alone: the trunk is upright, and faces the way of the hips.
        top, across = base + np.array([0.0, 0.0, 1.0]), pelvis * [1, 1, 0]
    for hip, side in zip(hips, (0.5, -0.5), strict=True):
        ours[:, hip] = base + side * _length(our_pelvis) * unit(pelvis)
    if (middle := skeleton.find("mid_hip")) is not None:
        ours[:, middle] = base
    spine, chest = top - base, _chest(across, top - base)
    centre = base + spine * _length(our_top - our_base) / _usual_length(spine)
    places = (stance - our_top) @ _chest(our_across, our_top - our_base)
    for shoulder in shoulders:
        ours[:, shoulder] = centre + chest @ places[shoulder]

    pivot, their_pivot, our_pivot = np.zeros(3), top, centre
    if (neck := skeleton.find("neck")) is not None and known(pivot := places[neck]):
        if known(theirs[0, neck]):
            their_pivot = theirs[:, neck]
        offsets = np.vecmat(their_pivot - top, chest)
        our_pivot = centre + np.matvec(chest, pivot + offsets - np.median(offsets, axis=0))
        ours[:, neck], theirs[:, neck] = our_pivot, their_pivot
    if (ears := sided(skeleton, "ear")) and known(theirs[0, list(ears)]).all():
        return
    face = {name: joint for name in FACE if (joint := skeleton.find(name)) is not None}
    now = np.array([[0.0, 0.0, 1.0]])
    if "head" in face and known(theirs[0, face["head"]]):
        now = unit(np.vecmat(theirs[:, face["head"]] - their_pivot, chest))
    usual = unit(np.median(now, axis=0))
    for joint in face.values():
        nodded = _swung(places[joint] - np.nan_to_num(pivot), usual, now)
        ours[:, joint] = our_pivot + np.matvec(chest, nodded)


def _swung(vector: Floats, start: Floats, ends: Floats) -> Floats:
    """The vector, turned by each of the shortest turns from a direction to others (frame, 3)."""
    axes = np.cross(start, ends)
    once, cosines = np.cross(axes, vector), np.vecdot(start, ends)[:, None]
    return np.asarray(vector + once + np.cross(axes, once) / (1 + 1e-9 + cosines))


def _steady_knees(skeleton: Skeleton, points: Floats) -> None:
    """A nearly straight knee points forward, or bow legs would pass for twisting thighs."""
    legs = [sided(skeleton, part) for part in LEG]
    for hip, knee, ankle in zip(*legs, strict=True) if all(legs) else ():
        if not known(points[0, [knee, ankle]]).all():
            continue
        line, thigh = points[:, ankle] - points[:, hip], points[:, knee] - points[:, hip]
        along, forward = unit(line), unit(cross(line, _line(points, legs[0])[1]))
        off = thigh - np.vecdot(thigh, along)[:, None] * along
        share = np.interp(_length(off) / (_length(line) + 1e-12), (STRAIGHT, BENT), (1.0, 0.0))
        ahead = np.maximum(np.vecdot(off, forward), 0.0)[:, None] * forward
        points[:, knee] += share[:, None] * (ahead - off)


def _place_links(body: Body, theirs: Floats, ours: Floats) -> None:
    """Fill in the other joints, with the clip's directions and the body's lengths."""
    for number, link in enumerate(body.links):
        ends = list(link.ends)
        if known(ours[0, ends]).all() or not known((span := body.span(number, theirs))[0]):
            continue
        if any(freedom.motion == Motion.STRETCH for freedom in link.freedoms):
            step = span * body.lengths[number] / _usual_length(span)
        else:
            step = unit(span) * body.lengths[number]
        end = ours[:, list(body.starts(number))].mean(axis=1) + step
        around = theirs[:, ends] - theirs[:, ends].mean(axis=1, keepdims=True)
        ours[:, ends] = end[:, None] + around


def _join_hands(skeleton: Skeleton, size: float, theirs: Floats, ours: Floats) -> None:
    """Hands that hold one club or bat stay together, however wide the shoulders are."""
    arms = [sided(skeleton, part) for part in ARM]
    if not (all(arms) and known(ours[0, list(arms[2])]).all()):
        return
    wanted = _line(theirs, arms[2])[1]
    share = np.interp(_length(wanted) / size, (HANDS_TOGETHER, HANDS_APART), (0.5, 0.0))
    rows = np.flatnonzero(share)
    shift = share[rows, None] * (wanted[rows] - _line(ours[rows], arms[2])[1])
    for (shoulder, elbow, wrist), side in zip(zip(*arms, strict=True), (1, -1), strict=True):
        # The arm turns as a whole, since a nearly straight elbow would have to bend a lot.
        start = ours[rows, shoulder]
        was, now = ours[rows, wrist] - start, ours[rows, wrist] + side * shift - start
        for joint in (elbow, wrist):
            ours[rows, joint] = start + _swung(ours[rows, joint] - start, unit(was), unit(now))


def _against_sliding(
    skeleton: Skeleton, size: float, fps: float, theirs: Floats, ours: Floats
) -> Floats:
    """The shift (frame, 3) after which a standing foot moves only as it does in the clip."""
    ankles = list(sided(skeleton, "ankle"))
    if len(ours) < 3 or not (ankles and known(ours[0, ankles]).all()):
        return np.zeros((len(ours), 3))
    misses = theirs[:, ankles] - ours[:, ankles]
    speeds = _length(np.gradient(theirs[:, ankles], axis=0)) * fps / size
    planted = gaussian_filter1d(1 / (1 + (speeds / PLANTED) ** 4), 0.03 * fps, axis=0) + 1e-3
    shares = (planted / planted.sum(axis=1, keepdims=True))[..., None]
    # Along the ground only changes count, or wider hips would rock the body from foot to foot.
    shifts = (shares * np.diff(misses, axis=0, prepend=misses[:1])).sum(axis=1).cumsum(axis=0)
    shifts[:, 2] = (shares * misses).sum(axis=1)[:, 2]
    return np.asarray(shifts)
