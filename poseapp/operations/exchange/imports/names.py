"""The names that files give to joints and cameras, and the user's pairing of them with ours."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed
from poseapp.base.text import quoted, shown
from poseapp.body.joint_names import match_names
from poseapp.formats.contents import (
    CalibrationFile,
    Content,
    LabelFile,
    LandmarkFile,
    PeopleFile,
    PeopleSeries,
    PointsFile,
)
from poseapp.formats.labels.openpose_layouts import LAYOUTS, candidates, layout_of
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.project.model import Project

Pairs: TypeAlias = Sequence[tuple[str, str]]
MOST_LISTED = 30


class Read(NamedTuple):
    path: Path
    content: Content


def names_in(reads: Sequence[Read], layout: str | None = None) -> tuple[list[str], list[str]]:
    """The joints and the cameras, as the files call them. layout: OpenPose's, if it is stated."""
    joints = (name for _, content in reads for name in _joints(content, layout))
    cameras = (name for _, content in reads for name in _cameras(content))
    return [*filter(None, dict.fromkeys(joints))], [*filter(None, dict.fromkeys(cameras))]


def renamed(project: Project, reads: Sequence[Read], options: ImportOptions) -> list[Read]:
    """The contents under the project's names, without what the user has left out.

    OpenPose's points have no names yet, so its import applies `options.joints` itself.
    """
    if not (options.joints or options.cameras):
        return list(reads)
    joint_names, camera_names = names_in(reads, options.layout)

    def our_joint(name: str) -> str:
        (joint,) = match_names([name], project.skeleton.names).joints
        return project.skeleton.names[project.joint_number(name) if joint is None else joint]

    def our_camera(name: str) -> str:
        return project.views[project.camera_number(name)].name

    joints = _checked("joint", options.joints or (), joint_names, our_joint)
    cameras = _checked("camera", options.cameras or (), camera_names, our_camera)
    found = [
        (path, _with_cameras(path, each, _within(path, reads, cameras))) for path, each in reads
    ]
    if not (kept := [Read(path, _with_joints(each, joints)) for path, each in found if each]):
        raise PoseappError("--map-camera leaves out every camera; keep at least one")
    return kept


def _joints(content: Content, layout: str | None) -> list[str]:
    if isinstance(content, LabelFile):
        return [name for each in content.individuals for name in each.joints]
    if isinstance(content, PeopleFile):
        keys = [key for each in content.series if each.points for key in _layouts(each, layout)]
        return [name for key in keys for name in LAYOUTS[key].joints]
    return list(content.joints) if isinstance(content, PointsFile) else []


def _layouts(series: PeopleSeries, stated: str | None) -> list[str]:
    told = stated or layout_of(series.pixels, series.points)
    return [told] if told else candidates(series.points)


def _cameras(content: Content) -> list[str]:
    if isinstance(content, LabelFile):
        return [content.camera or ""]
    if isinstance(content, PeopleFile):
        return [_called(each, content) for each in content.series]
    if isinstance(content, LandmarkFile):
        return [row.camera or "" for row in content.rows]
    return list(content.cameras) if isinstance(content, CalibrationFile) else []


def _called(series: PeopleSeries, content: PeopleFile) -> str:
    """By its folder, unless it shares that with others."""
    folder = series.files[0].absolute().parent
    beside = sum(each.files[0].absolute().parent == folder for each in content.series)
    return series.name if beside > 1 else folder.name


def _checked(
    kind: str, pairs: Pairs, names: list[str], ours: Callable[[str], str]
) -> dict[str, str]:
    """The pairs, spelled as the files and the project spell them."""
    found: dict[str, str] = {}
    for theirs, own in pairs:
        index = find_name(theirs, names)
        if index is None and kind == "joint":
            (index,) = match_names([theirs], names).joints
        if index is None:
            have = f"they have {listed([*map(shown, names)], MOST_LISTED)}"
            raise PoseappError(
                f"--map-{kind}: no file has a {kind} {quoted(theirs)}; "
                + (have if names else f"they name no {kind}s, so leave it out")
            )
        try:
            target = ours(own) if own else ""
        except PoseappError as error:
            raise PoseappError(f"--map-{kind}: {error}") from error
        if found.setdefault(names[index], target) != target:
            raise PoseappError(f"--map-{kind}: {quoted(theirs)} is paired twice; keep one")
    return found


def _new_names(names: Sequence[str], pairs: dict[str, str]) -> list[str]:
    """Empty for those left out, as is one whose name the user has given to another."""
    given = [pairs[name] for name in names if pairs.get(name)]
    return [pairs.get(name, name if find_name(name, given) is None else "") for name in names]


def _within(path: Path, reads: Sequence[Read], pairs: dict[str, str]) -> dict[str, str]:
    """The pairs that change one file's cameras."""
    names = [name for other, each in reads if other == path for name in _cameras(each) if name]
    names = list(dict.fromkeys(names))
    new = zip(names, _new_names(names, pairs), strict=True)
    return {old: name for old, name in new if old in pairs or not name}


def _with_joints(content: Content, pairs: dict[str, str]) -> Content:
    if isinstance(content, LabelFile):
        everyone = (
            replace(each, joints=tuple(_new_names(each.joints, pairs)))
            for each in content.individuals
        )
        return replace(content, individuals=tuple(everyone))
    if isinstance(content, PointsFile):
        names = _new_names(content.joints, pairs)
        kept = [column for column, name in enumerate(names) if name]
        return replace(
            content, joints=tuple(filter(None, names)), points=content.points[:, :, kept]
        )
    return content


def _with_cameras(path: Path, content: Content, pairs: dict[str, str]) -> Content | None:
    """None if nothing is left of it."""
    if isinstance(content, LabelFile) and content.camera in pairs:
        name = pairs[content.camera or ""]
        return replace(content, camera=name) if name else None
    if isinstance(content, PeopleFile):
        names = [pairs.get(name) for name in _cameras(content)]
        series = tuple(
            replace(each, name=name or each.name)
            for each, name in zip(content.series, names, strict=True)
            if name != ""
        )
        return replace(content, series=series) if series else None
    if isinstance(content, LandmarkFile):
        rows = tuple(
            replace(row, camera=own) if own != "" else replace(row, camera=None, pixel=None)
            for row in content.rows
            if (own := pairs.get(row.camera or "", row.camera)) != "" or row.place
        )
        return replace(content, rows=rows) if rows else None
    if isinstance(content, CalibrationFile):
        kept = {old: new for old in content.cameras if (new := pairs.get(old, old))}
        if len(set(kept.values())) < len(kept):
            raise PoseappError(f"{path.name}: --map-camera pairs two of its cameras with one")
        cameras = {name: content.cameras[old] for old, name in kept.items()}
        particulars = {name: content.of(old) for old, name in kept.items()}
        return replace(content, cameras=cameras, particulars=particulars) if cameras else None
    return content
