"""Telling that `RKnee`, `knee_r` and `Right Knee` are one joint."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from poseapp.base.names import plain

Side: TypeAlias = Literal["left", "right", "centre"]

_MARKS: Mapping[str, Side] = {"left": "left", "right": "right", "l": "left", "r": "right"}
# On each line the first is what the others mean.
_SIDED = (
    "shoulder sho shldr",
    "elbow elb",
    "wrist wri",
    "hip",
    "knee kne",
    "ankle ank",
    "bigtoe toebig hallux toe footindex",
    "smalltoe toesmall littletoe",
    "heel",
    "eye",
    "ear",
    "hand",
    "foot",
    "thumb",
)
_CENTRAL = (
    "midhip hip hips pelvis chip hipmid hipcenter hipcentre centerhip centrehip",
    "head headtop tophead topofhead",
    "neck upperneck neckbase",
)
_SIDED_MEANS, _CENTRAL_MEANS = (
    {word: line.split()[0] for line in lines for word in line.split()}
    for lines in (_SIDED, _CENTRAL)
)
_ANIMAL = re.compile(r"^tail|paw|snout|hoof|beak|withers")


class Reading(NamedTuple):
    """part: the rest of the name, without case or separators."""

    side: Side
    part: str

    @property
    def meaning(self) -> "Reading":
        means = _CENTRAL_MEANS if self.side == "centre" else _SIDED_MEANS
        return Reading(self.side, means.get(self.part, self.part))


class Matches(NamedTuple):
    """joints: for each foreign name its joint, or None. No joint is given twice.

    doubts: a sentence for each choice that the spellings leave open; those names get no joint.
    """

    joints: tuple[int | None, ...]
    doubts: tuple[str, ...]


@lru_cache(maxsize=8192)
def read_name(name: str) -> Reading:
    bare = unicodedata.normalize("NFKC", name).rpartition(":")[2] or name
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)", " ", bare)
    words = re.findall(r"[^\W_]+", spaced.casefold())
    # In the middle of a name, a lone letter may stand for anything.
    for at in sorted(range(len(words)), key=lambda at: len(words[at]) == 1):
        outer = at == 0 or all(word.isdecimal() for word in words[at + 1 :])
        if words[at] in _MARKS and (outer or len(words[at]) > 1):
            return Reading(_MARKS[words[at]], plain(" ".join(words[:at] + words[at + 1 :])))
    whole = plain(" ".join(words) or name)
    for mark, side in _MARKS.items():
        for part in (whole.removeprefix(mark), whole.removesuffix(mark)):
            # An animal's rear is not its right ear.
            if part != whole and part in _SIDED_MEANS and whole != "rear":
                return Reading(side, part)
    return Reading("centre", whole)


def match_names(foreign: Sequence[str], own: Sequence[str]) -> Matches:
    """Pair names off: those spelled exactly alike first, and those that only mean the same last."""
    joints: list[int | None] = [None] * len(foreign)
    theirs, ours, doubts = set(range(len(foreign))), set(range(len(own))), []
    one_legged = any(Reading("centre", "knee") in map(read_name, each) for each in (foreign, own))
    for closeness in range(4):
        offered = _grouped(own, ours, closeness)
        for key, asking in _grouped(foreign, theirs, closeness).items():
            # Beside a knee without a side, a hip is that leg's and not the middle of two.
            if key not in offered or (one_legged and closeness == 3 and key == read_name("midhip")):
                continue
            theirs -= set(asking)
            if len(asking) == len(offered[key]) == 1:
                joints[asking[0]] = offered[key][0]
            else:
                names = " and ".join(foreign[n] for n in asking)
                places = " or ".join(own[n] for n in offered[key])
                doubts.append(f"{names} could {'each ' * (len(asking) > 1)}be {places}")
            ours -= set(offered[key])
    return Matches(tuple(joints), tuple(doubts))


def _grouped(names: Sequence[str], among: set[int], closeness: int) -> dict[Hashable, list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for number in sorted(among):
        groups.setdefault(_spellings(names[number])[closeness], []).append(number)
    return groups


@lru_cache(maxsize=8192)
def _spellings(name: str) -> tuple[Hashable, ...]:
    return name, plain(name), read_name(name), read_name(name).meaning


def named_twins(names: Sequence[str]) -> dict[int, int]:
    """Both ways round, the joints whose names differ only in their side."""
    numbers: dict[Reading, list[int]] = {}
    for number, name in enumerate(names):
        numbers.setdefault(read_name(name), []).append(number)
    twins: dict[int, int] = {}
    for (side, part), lefts in numbers.items():
        if side == "left" and len(lefts) == len(numbers.get(Reading("right", part), ())) == 1:
            (left,), (right,) = lefts, numbers[Reading("right", part)]
            twins |= {left: right, right: left}
    return twins


def named_sides(names: Sequence[str]) -> list[Side]:
    """A lone letter counts only for a usual joint or a pair: L5 is a vertebra."""
    twins, sides = named_twins(names), list[Side]()
    for number, name in enumerate(names):
        side, part = read_name(name)
        sure = number in twins or part in _SIDED_MEANS or side in name.casefold()
        sides.append(side if sure else "centre")
    return sides


def names_an_animal(names: Sequence[str]) -> bool:
    return any(_ANIMAL.search(read_name(name).part) for name in names)
