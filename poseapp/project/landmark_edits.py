"""What a user does to landmarks. Each edit finds its landmark by name when it is applied."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.surroundings import Click, Landmark, World


def free_landmark_name(project: Project) -> str:
    taken = {landmark.name for landmark in project.landmarks}
    return next(name for number in count(1) if (name := f"point{number}") not in taken)


def landmark_named(project: Project, name: str) -> Landmark:
    for landmark in project.landmarks:
        if landmark.name == name:
            return landmark
    names = listed([landmark.name for landmark in project.landmarks]) or "none"
    raise PoseappError(f'there is no landmark "{name}"; the project has {names}')


def add_landmark(name: str) -> Edit:
    def apply(project: Project) -> Project:
        _check_free(project, name)
        return replace(project, landmarks=(*project.landmarks, Landmark(name)))

    return Edit("Add landmark", apply)


def click_landmark(name: str, camera: int, frame: int, pixel: Floats | Sequence[float]) -> Edit:
    """Makes the landmark if it is new, and replaces its click in that camera's own frame."""
    click = Click(int(camera), int(frame), float(pixel[0]), float(pixel[1]))
    if not (math.isfinite(click.x) and math.isfinite(click.y)):
        raise PoseappError(f"expected two finite numbers for the pixel of {name}")

    def change(landmark: Landmark) -> Landmark:
        return replace(landmark, clicks=tuple(sorted([*_others(landmark, camera, frame), click])))

    return _changing("Place landmark", name, change, create=True)


def remove_click(name: str, camera: int, frame: int) -> Edit:
    """The landmark stays, also without a click."""
    return _changing(
        "Remove landmark's click",
        name,
        lambda old: replace(old, clicks=_others(old, camera, frame)),
    )


def set_place(name: str, place: Floats | Sequence[float] | None) -> Edit:
    """State the coordinates in metres, or with None forget them."""
    point = None if place is None else (float(place[0]), float(place[1]), float(place[2]))
    if point is not None and not all(map(math.isfinite, point)):
        raise PoseappError(f"expected three finite numbers for the coordinates of {name}")
    return _changing("Set landmark's coordinates", name, lambda old: replace(old, place=point))


def rename_landmark(old: str, new: str) -> Edit:
    renaming = _changing("Rename landmark", old, lambda landmark: replace(landmark, name=new))

    def apply(project: Project) -> Project:
        if new != old:
            _check_free(project, new)
        return _with_world(renaming.applied(project), _renamed(project.world, old, new))

    return Edit(renaming.title, apply)


def remove_landmark(name: str) -> Edit:
    def apply(project: Project) -> Project:
        gone = landmark_named(project, name)
        kept = tuple(landmark for landmark in project.landmarks if landmark is not gone)
        return _with_world(replace(project, landmarks=kept), _renamed(project.world, name, None))

    return Edit("Remove landmark", apply)


def _changing(
    title: str, name: str, change: Callable[[Landmark], Landmark], create: bool = False
) -> Edit:
    def apply(project: Project) -> Project:
        if create and all(landmark.name != name for landmark in project.landmarks):
            project = add_landmark(name).applied(project)
        old = landmark_named(project, name)
        if (new := change(old)) == old:
            return project
        return replace(project, landmarks=tuple(new if e is old else e for e in project.landmarks))

    return Edit(title, apply)


def _others(landmark: Landmark, camera: int, frame: int) -> tuple[Click, ...]:
    return tuple(each for each in landmark.clicks if (each.camera, each.frame) != (camera, frame))


def _check_free(project: Project, name: str) -> None:
    if not name.strip():
        raise PoseappError("give the landmark a name")
    if any(landmark.name == name for landmark in project.landmarks):
        raise PoseappError(f'there is a landmark "{name}" already; choose another name')


def _renamed(world: World, old: str, new: str | None) -> World:
    """With None for the new name, what relied on the landmark is dropped."""

    def now(name: str | None) -> str | None:
        return new if name == old else name

    distance = None
    if world.distance is not None:
        first, second = now(world.distance[0]), now(world.distance[1])
        distance = (first, second, world.distance[2]) if first and second else None
    floor = tuple(name for name in map(now, world.floor) if name is not None)
    return replace(
        world, floor=floor, distance=distance, origin=now(world.origin), toward=now(world.toward)
    )


def _with_world(project: Project, world: World) -> Project:
    """Undo and the store go by identity, so an equal world must stay the same object."""
    return project if world == project.world else replace(project, world=world)
