"""The centres of joints, from markers on the skin: Plug-in Gait, Helen Hayes and their like."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known, unit

SIDES = ("left", "right")
# Names without case, separators or side. For each joint: its centre, as a model has computed it;
# the marker on its outer side; and the one opposite.
_LIMBS = {
    "hip": ("hjc hipjc fep", "", ""),
    "knee": (
        "kjc kneejc feo",
        "kne knee kneeout kneelateral kneelat latknee lfc fle",
        "knm mkn mkne mknee kneemedial kneemed medknee kneein mfc fme",
    ),
    "ankle": (
        "ajc anklejc tio",
        "ank ankle ankleout anklelateral anklelat latankle lmal fal",
        "med mma mank mankle anklemedial anklemed medankle anklein mmal tam",
    ),
    "shoulder": ("sjc shoulderjc hup", "sho shoulder acromion acr shouldertop shoulderback", ""),
    "elbow": (
        "ejc elbowjc huo",
        "elb elbow elbowout elbowlateral elbowlat lel hle",
        "elm melb melbow elbowmedial elbowmed elbowin mel hme",
    ),
    "wrist": ("wjc wristjc rao", "wrb wri wrist wristout wristtop usp", "wra wristin rsp"),
    "heel": ("", "hee", ""),
}
_PELVIS_FRONT = "asi asis ias fwt waistfront waist"
_PELVIS_BACK = "psi psis ips bwt waistback"
_SACRUM = "sacr sacrum sacral sac"
_MIDDLES = {
    "neck": ("c7 cv7", "clav ij sjn"),
    "head": ("lfhd", "rfhd", "lbhd", "rbhd"),
}
# Bell's place of the hip from the middle of the front markers, in their distance: forward,
# outward and up.
BELL = (-0.19, 0.36, -0.30)


class Derived(NamedTuple):
    """points: (frame, 3). origin: words to follow "from". on_skin: it is only a marker."""

    points: Floats
    origin: str
    on_skin: bool = False


class _Markers:
    def __init__(self, names: Sequence[str], points: Floats) -> None:
        self._names, self._points = names, points
        self._columns: dict[str, int] = {}
        for column in np.flatnonzero(known(points).any(axis=0)).tolist():
            # Cortex puts V before its virtual markers, which give way to real ones.
            spelled = re.sub(
                r"[\W_]", "", re.sub(r"^v[._]|^v(?=sac)", "", names[column].casefold())
            )
            self._columns.setdefault(spelled, column)

    def each(self, words: str, side: str = "") -> Iterator[Derived]:
        for word in words.split():
            forms = [f for mark in (side[:1], side) for f in (mark + word, word + mark)]
            forms += [f"waist{side[:1]}{word[5:]}"] * word.startswith("waist")
            for form in forms:
                if (column := self._columns.get(form)) is not None:
                    yield Derived(self._points[:, column], self._names[column])
                    break

    def first(self, words: str, side: str = "") -> Derived | None:
        return next(self.each(words, side), None)


def joint_centres(names: Sequence[str], points: Floats) -> dict[str, Derived]:
    """Joints by their usual names, from markers (frame, marker, 3); empty for other points."""
    markers = _Markers(names, points)
    hips, found = _hips(markers), {}
    for side in SIDES:
        for part, (centres, outer, inner) in _LIMBS.items():
            ways = list(markers.each(centres, side))
            ways += _middle([markers.first(outer, side), markers.first(inner, side)])
            ways += [hips[side]] if part == "hip" and hips else []
            ways += [each._replace(on_skin=part != "heel") for each in markers.each(outer, side)]
            if ways:
                # Inner markers often come off after a first, static trial.
                counts = np.array([known(each.points).sum() for each in ways])
                found[f"{side}_{part}"] = ways[int((counts >= counts.max() / 2).argmax())]
    for joint, around in _MIDDLES.items():
        for middle in _middle([markers.first(words) for words in around]):
            found[joint] = middle
    # "RKnee" alone is as likely a joint as a marker.
    if all(each.on_skin for each in found.values()):
        return {}
    for middle in _middle([found.get(f"{side}_hip") for side in SIDES]):
        found["mid_hip"] = middle._replace(origin="the middle of the hips")
    return found


def _middle(markers: Sequence[Derived | None]) -> list[Derived]:
    """One, if they are all there."""
    there = [each for each in markers if each is not None]
    if len(there) < len(markers):
        return []
    origin = "the middle of " + " and ".join(each.origin for each in there)
    return [Derived(np.mean([each.points for each in there], axis=0), origin)]


def _hips(markers: _Markers) -> dict[str, Derived]:
    left, right = (markers.first(_PELVIS_FRONT, side) for side in SIDES)
    behind = _middle([markers.first(_PELVIS_BACK, side) for side in SIDES])
    back = behind[0] if behind else markers.first(_SACRUM)
    if left is None or right is None or back is None:
        return {}
    across, middle = left.points - right.points, (left.points + right.points) / 2
    up = unit(np.cross(middle - back.points, across))
    width = np.linalg.norm(across, axis=-1, keepdims=True)
    between = middle + BELL[0] * np.cross(across, up) + BELL[2] * width * up
    origin = f"the pelvis at {left.origin} and {right.origin}, by Bell's proportions"
    return {
        side: Derived(between + sign * BELL[1] * across, origin)
        for side, sign in zip(SIDES, (1, -1), strict=True)
    }
