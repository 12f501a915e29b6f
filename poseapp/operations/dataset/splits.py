"""Dividing takes into train and test. A take is never cut, as its pictures show all its people."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed, plain
from poseapp.operations.dataset.options import DatasetOptions
from poseapp.project.model import Project

_UNNAMED = re.compile(r"subject\d+")
_NAME_THEM = "say who is who with --person TAKE=NAME"


@dataclass(frozen=True)
class Split:
    """by: "take", "subject" or "none". seed: None unless the test was drawn. sides: by take."""

    by: str
    seed: int | None
    sides: Mapping[str, str]
    warnings: tuple[str, ...] = ()


def people_of(project: Project) -> list[str]:
    """Whoever has labels is in the pictures, whether the filters keep those or not."""
    numbers = {track.subject for track in project.labels.tracks}
    return [each.name for n, each in enumerate(project.subjects) if n in numbers or not numbers]


def split_takes(takes: Mapping[str, Project], options: DatasetOptions) -> Split:
    by = options.split or "take"
    if by == "none" and options.test:
        raise PoseappError("--test does not go with --split none; leave one of them out")
    groups = _groups(takes, by == "subject")
    if by == "none" or (len(groups) == 1 and not options.split and not options.test):
        alike = ("The takes share videos, so they are not split.",)
        unasked = len(takes) > 1 and by != "none"
        return Split("none", None, dict.fromkeys(takes, "all"), alike * unasked)
    if len(groups) == 1:
        raise PoseappError(_inseparable(takes, by))

    warnings = []
    if options.test:
        named = _named(takes, options.test, by)
        test = [name for group in groups if named & set(group) for name in group]
        if len(test) == len(takes):
            raise PoseappError(f"--test leaves no take to train on; name fewer {by}s")
        if more := sorted(set(test) - named):
            shared = "a subject or a video" if by == "subject" else "a video"
            warnings.append(f"The test also takes {listed(more)}, for sharing {shared} with it.")
    else:
        count = min(max(round(options.test_share * len(groups)), 1), len(groups) - 1)
        groups.sort(key=lambda group: _lot(options.seed, group[0]))
        test = [name for group in groups[:count] for name in group]
    sides = {name: "test" if name in test else "train" for name in takes}
    warnings += _leaks(takes, sides, by)
    return Split(by, None if options.test else options.seed, sides, tuple(warnings))


def _lot(seed: int, name: str) -> bytes:
    """A hash, since a library's random numbers may change with its version."""
    return hashlib.sha256(f"{seed}/{name}".encode()).digest()


def _groups(takes: Mapping[str, Project], by_subject: bool) -> list[list[str]]:
    """The takes that must stay together: those linked by a video or, if asked, a subject."""
    groups: list[tuple[set[object], list[str]]] = []
    for name, project in takes.items():
        links: set[object] = {view.media.resolve() for view in project.views if view.media}
        links |= {plain(person) for person in people_of(project) if by_subject}
        members = [name]
        for group in [group for group in groups if group[0] & links]:
            groups.remove(group)
            links, members = links | group[0], members + group[1]
        groups.append((links, members))
    return [sorted(members) for _, members in groups]


def _inseparable(takes: Mapping[str, Project], by: str) -> str:
    if len(takes) == 1:
        return f"there is only the take {listed(list(takes))} to split; give --split none"
    if by == "take" or len(_groups(takes, by_subject=False)) == 1:
        return "cannot split takes that share their videos; give --split none"
    people = sorted({person for project in takes.values() for person in people_of(project)})
    return (
        f"cannot split by subject, as all takes are linked through {listed(people)}; "
        f"{_NAME_THEM}, or give --split take"
    )


def _named(takes: Mapping[str, Project], wanted: Sequence[str], by: str) -> set[str]:
    """The takes of those names, or with those subjects."""
    names = {name: people_of(each) if by == "subject" else [name] for name, each in takes.items()}
    found: set[str] = set()
    for name in wanted:
        if by == "take":
            number = find_name(name, list(takes))
            own = set() if number is None else {list(takes)[number]}
        else:
            own = {take for take, each in names.items() if plain(name) in map(plain, each)}
        if not own:
            there = listed(sorted({one for each in names.values() for one in each}), 16)
            raise PoseappError(f'there is no {by} "{name}" for --test; the dataset has {there}')
        found |= own
    return found


def _leaks(takes: Mapping[str, Project], sides: Mapping[str, str], by: str) -> list[str]:
    people = [(person, sides[name]) for name, each in takes.items() for person in people_of(each)]
    unnamed = sorted({person for person, _ in people if _UNNAMED.fullmatch(person)})
    if by == "subject":
        text = f"{listed(unnamed)}: a default name, so that person may be on both sides; "
        return [f"{text}{_NAME_THEM}."] * bool(unnamed)
    trained = {plain(person) for person, side in people if side == "train"}
    both = {person for person, side in people if side == "test" and plain(person) in trained}
    text = f"Train and test share {listed(sorted(both - set(unnamed)))}, in different takes."
    return [text] * bool(both - set(unnamed))
