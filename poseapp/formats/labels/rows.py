"""Sorting points that a file lists one by one into cameras, individuals, frames and joints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import natural_order, plain
from poseapp.base.text import quoted, shown
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.formats.files.table import Coded
from poseapp.formats.labels.details import DETAIL, Detailed, Hinted, usual_layer
from poseapp.formats.labels.numbers import MOST_LIKELIHOOD, MOST_PIXELS
from poseapp.project.labels import Layer, Method, Records, Source, State

MOST_CAMERAS = 100
MOST_INDIVIDUALS = 1000
MOST_JOINTS = 1000
MOST_PLACES = 60_000_000  # Of labelled frames, individuals and joints, filled or not.

_WORDS: dict[str, dict[str, int]] = {
    "state": {"visible": State.VISIBLE, "occluded": State.OCCLUDED},
    "source": {each.name.lower(): each for each in Source if each}
    | dict.fromkeys(("hand", "manual", "human"), Source.IMPORTED)
    | dict.fromkeys(("model", "predicted"), Source.DETECTED),
    "layer": {each.name.lower(): each for each in Layer},
}


@dataclass(frozen=True, eq=False)
class Points:
    """A file's points, each array with one row a point.

    place: where a point stands in the file, for a message.
    cameras, individuals: named "" where the file names none.
    images: what tells the frames apart, if not their numbers.
    confidence: NaN where the file gives none.
    words: what it says of each point's state, source, method and layer, if anything.
    """

    file: str
    place: Callable[[int], str]
    cameras: Coded
    individuals: Coded
    joints: Coded
    frames: Ints
    images: Coded | None
    pixels: Floats
    confidence: Floats
    words: dict[str, Coded]
    lines: Ints | None = None

    def refuse(self, wrong: Bools, problem: Callable[[int], str]) -> None:
        if wrong.any():
            point = int(wrong.argmax())
            raise PoseappError(f"{self.file}, {self.place(point)}: {problem(point)}")

    def joint(self, point: int) -> str:
        return shown(self.joints.at(point))


def gathered(points: Points, method: Method, notes: Sequence[str]) -> list[LabelFile]:
    """A part for each camera. method: for points whose file names none."""
    there = _checked(points)
    details = _details(points, method)
    names, parts, room = points.cameras.names, list[LabelFile](), MOST_PLACES
    moments = points.frames if points.images is None else points.images.codes
    for camera in sorted(range(len(names)), key=lambda n: natural_order(names[n][:200])):
        if not len(own := np.flatnonzero(there & (points.cameras.codes == camera))):
            continue
        _, firsts, rows = np.unique(moments[own], return_index=True, return_inverse=True)
        firsts, whose = own[firsts], points.individuals.codes[own]
        everyone = np.flatnonzero(np.bincount(whose))
        if (room := room - len(firsts) * len(everyone) * len(points.joints.names)) < 0:
            raise PoseappError(
                f"{points.file}: its frames, individuals and joints make more than "
                f"{MOST_PLACES:,} places; split it"
            )
        individuals = tuple(
            _individual(points, details, own[whose == n], rows[whose == n], len(firsts))
            for n in everyone
        )
        images = None if points.images is None else tuple(map(points.images.at, firsts))
        lines = None if points.lines is None else points.lines[firsts]
        head = points.frames[firsts], images, lines, individuals, () if parts else tuple(notes)
        if len(names) > 1:
            parts.append(LabelFile(*head, names[camera], method))
        else:
            parts.append(Hinted(*head, None, method, names[camera]))
    return parts


def _checked(points: Points) -> Bools:
    """Which points are there."""
    for noun, coded, most in (
        ("camera", points.cameras, MOST_CAMERAS),
        ("individual", points.individuals, MOST_INDIVIDUALS),
        ("joint", points.joints, MOST_JOINTS),
    ):
        if len(coded.names) > most:
            raise PoseappError(f"{points.file} has more than {most:,} {noun}s; split it")
    x, y = points.pixels.T
    there, score, joint = ~np.isnan(x), points.confidence, points.joint
    points.refuse(there == np.isnan(y), lambda n: f"{joint(n)} has only one of x and y; give both")
    if not there.any():
        raise PoseappError(f"{points.file} holds no labels")
    for noun, coded in (("camera", points.cameras), ("subject", points.individuals)):
        if "" in coded.names and len(coded.names) > 1:
            _refuse_unnamed(points, there, noun, coded)
    if "" in points.joints.names:
        _refuse_unnamed(points, there, "joint", points.joints)
    points.refuse(
        (np.abs(x) > MOST_PIXELS) | (np.abs(y) > MOST_PIXELS),
        lambda n: (
            f"{joint(n)} at ({x[n]:g}, {y[n]:g}) is far outside any picture; "
            "check for a lost decimal point"
        ),
    )
    points.refuse(
        there & ((score < 0) | (score > MOST_LIKELIHOOD)),
        lambda n: f"expected a confidence from 0 to 1 for {joint(n)}, found {score[n]:g}",
    )
    return np.asarray(there)


def _refuse_unnamed(points: Points, there: Bools, noun: str, coded: Coded) -> None:
    unnamed = there & (coded.codes == coded.names.index(""))
    points.refuse(unnamed, lambda _: f"expected the {noun}'s name, found nothing")


def _details(points: Points, method: Method) -> Records:
    details = np.zeros(len(points.pixels), DETAIL)
    details["state"] = _meant(points, "state", State.VISIBLE)
    usual = np.where(np.isnan(points.confidence), Source.IMPORTED, Source.DETECTED)
    details["source"] = source = _meant(points, "source", usual)
    usual = np.array([usual_layer(each) for each in Source])[source]
    details["layer"] = _meant(points, "layer", usual)
    details["method"] = method
    if said := points.words.get("method"):
        ours = {plain(each.name): each for each in Method} | {"": Method.NONE}
        details["method"] = np.take([ours.get(plain(n), method) for n in said.names], said.codes)
    return details


def _meant(points: Points, field: str, usual: Ints | int) -> Ints | int:
    if (said := points.words.get(field)) is None:
        return usual
    words, blank, unknown = _WORDS[field], -1, -2
    each = [words.get(name.casefold(), unknown) if name else blank for name in said.names]
    meant = np.take(each, said.codes)
    points.refuse(
        (meant == unknown) & ~np.isnan(points.pixels[:, 0]),
        lambda n: f"expected one of {', '.join(words)} for the {field}, found {quoted(said.at(n))}",
    )
    return np.where(meant < 0, usual, meant)


def _individual(points: Points, details: Records, own: Ints, rows: Ints, count: int) -> Keypoints:
    """own: its points. rows: for each of those, one of `count` frames."""
    joints = tuple(points.joints.names)
    places = rows * len(joints) + points.joints.codes[own]
    taken: Ints = np.full(count * len(joints), -1)
    taken[places[::-1]] = own[::-1]
    if len(again := np.flatnonzero(taken[places] != own)):
        first, second = int(taken[places[again[0]]]), int(own[again[0]])
        raise PoseappError(
            f"{points.file}, {points.place(second)}: {points.joint(second)} of this frame is "
            f"already given ({points.place(first)}); remove one, or name its camera or subject"
        )
    taken = taken.reshape(count, len(joints))
    pixels, scores = points.pixels.take(taken, axis=0), points.confidence[taken]
    pixels[taken < 0] = np.nan
    confidence = np.where(taken < 0, 0.0, np.fmin(scores, 1.0))
    return Detailed(
        points.individuals.at(own[0]) or None,
        joints,
        pixels,
        None if np.isnan(points.confidence[own]).all() else confidence,
        details.take(taken),
    )
