"""Which joint each of OpenPose's points is. The files do not say, so the body has to."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, spread_evenly

SAMPLE = 300  # People that are measured.
# How much longer than usual a link may look, as a factor and then in metres, and how much shorter.
LONGER, SLACK, SHORTER = 1.6, 0.08, 0.2
VARIETY = 0.04  # Metres by which links differ among bodies and views anyway.
WORSE = 2.0  # A layout that fits this many times worse than the best is ruled out.
LIMB = 0.25  # Metres. Shorter links may well point at the camera throughout.


@dataclass(frozen=True)
class Layout:
    title: str
    joints: tuple[str, ...]


def _side(side: str, parts: str) -> tuple[str, ...]:
    return tuple(f"{side}_{part}" for part in parts.split())


def _pairs(parts: str, sides: tuple[str, str] = ("left", "right")) -> tuple[str, ...]:
    return tuple(f"{side}_{part}" for part in parts.split() for side in sides)


_ARM, _LEG, _FOOT = "shoulder elbow wrist", "hip knee ankle", "big_toe small_toe heel"
_COCO = ("nose", *_pairs(f"eye ear {_ARM} {_LEG}"))
_TOP = ("nose", "neck", *_side("right", _ARM), *_side("left", _ARM))
_REST = (*_side("right", _LEG), *_side("left", _LEG), *_pairs("eye ear", ("right", "left")))
_FEET = (*_side("left", _FOOT), *_side("right", _FOOT))

LAYOUTS = {
    "body25": Layout("BODY_25", (*_TOP, "mid_hip", *_REST, *_FEET)),
    "body25b": Layout("BODY_25B", (*_COCO, "neck", "head", *_FEET)),
    "halpe26": Layout("HALPE-26", (*_COCO, "head", "neck", "mid_hip", *_pairs(_FOOT))),
    "coco17": Layout("COCO-17", _COCO),
    "coco18": Layout("OpenPose's COCO-18", (*_TOP, *_REST)),
    "wholebody": Layout("COCO-WholeBody", (*_COCO, *_FEET)),
}

# Distances in an adult, in metres, with {} for either side.
_LINKS = {
    (start.format(side), end.format(side)): length
    for side in ("left", "right")
    for start, end, length in [
        ("{}_shoulder", "{}_elbow", 0.29),
        ("{}_elbow", "{}_wrist", 0.26),
        ("{}_shoulder", "{}_hip", 0.52),
        ("{}_hip", "{}_knee", 0.42),
        ("{}_knee", "{}_ankle", 0.42),
        ("{}_ankle", "{}_big_toe", 0.2),
        ("{}_ankle", "{}_heel", 0.08),
        ("{}_big_toe", "{}_small_toe", 0.07),
        ("nose", "{}_eye", 0.05),
        ("{}_eye", "{}_ear", 0.1),
        ("{}_ear", "{}_shoulder", 0.24),
        ("neck", "{}_shoulder", 0.2),
        ("mid_hip", "{}_hip", 0.11),
        ("left_hip", "right_hip", 0.22),
        ("neck", "nose", 0.22),
        ("neck", "head", 0.24),
    ]
}


def candidates(count: int) -> list[str]:
    """The layouts with that many points, or failing those, all that could be their beginning."""
    exact = [name for name, layout in LAYOUTS.items() if len(layout.joints) == count]
    return exact or [name for name, layout in LAYOUTS.items() if len(layout.joints) < count]


def layout_of(pixels: Floats, count: int) -> str | None:
    """The one layout that makes bodies of these people (person, point, 2), if there is one.

    count: how many points the file gives each.
    """
    sample = pixels[spread_evenly(np.arange(len(pixels)), SAMPLE)].astype(float)
    misfits = {name: _misfit(sample, LAYOUTS[name].joints) for name in candidates(count)}
    fitting = [name for name, each in misfits.items() if each < WORSE * min(misfits.values())]
    longest = max(fitting, key=lambda name: len(LAYOUTS[name].joints), default=None)
    if longest is None:
        return None
    joints = LAYOUTS[longest].joints
    agree = all(LAYOUTS[name].joints == joints[: len(LAYOUTS[name].joints)] for name in fitting)
    return longest if agree else None


def _misfit(pixels: Floats, joints: tuple[str, ...]) -> float:
    """In metres; infinite if it cannot be. A view shortens a link, but cannot lengthen it."""
    links = {ends: length for ends, length in _LINKS.items() if set(ends) <= set(joints)}
    starts, ends = np.array([[joints.index(name) for name in link] for link in links]).T
    usual = np.array(list(links.values()))
    lengths = np.linalg.norm(pixels[:, starts] - pixels[:, ends], axis=-1)
    limbs = usual >= LIMB
    lengths = lengths[(lengths[:, limbs] > 0).sum(axis=1) >= 2]
    if not len(lengths):
        return VARIETY
    scales = np.nanquantile(lengths[:, limbs] / usual[limbs], 0.75, axis=1)
    seen = np.isfinite(lengths).mean(axis=0) >= 0.2
    metres = lengths[:, seen] / np.maximum(scales, 1e-9)[:, None]
    low, high = np.nanquantile(metres, [0.4, 0.75], axis=0)
    too_long = low > LONGER * usual[seen] + SLACK
    if (too_long | (limbs[seen] & (high < SHORTER * usual[seen]))).any():
        return np.inf
    return max(float(np.abs(high - usual[seen]).mean()), VARIETY)
