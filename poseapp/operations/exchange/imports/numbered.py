"""Importing points whose file counts its cameras, and may have MATLAB's pixels and offsets."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.text import shown
from poseapp.formats.cameras import dlt
from poseapp.formats.contents import CalibrationFile, NumberedView
from poseapp.operations.cameras.timing import start_words, with_offsets
from poseapp.operations.exchange.imports import pixel_origins
from poseapp.operations.exchange.imports.camera_matching import matched
from poseapp.operations.exchange.imports.label_joints import joints_of
from poseapp.operations.exchange.imports.labels import import_label_files
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.operations.project.recordings import MOST_OFFSET
from poseapp.project.edits import Edit, chained
from poseapp.project.model import Project, View


def import_numbered(
    project: Project,
    path: Path,
    contents: Sequence[NumberedView],
    calibrations: Sequence[CalibrationFile],
    options: ImportOptions,
) -> Edit:
    """calibrations: those of the same import, which may show where y counts from."""
    notes, warnings = list[str](), list[str]()
    named = {each.camera or "": each for each in contents}
    if len(named) < len(contents):
        raise PoseappError(f"{path.name}: --map-camera pairs two of its cameras with one")
    if len(contents) == 1 and options.camera is not None:
        names = {project.camera_number(options.camera): next(iter(named))}
    else:
        names = matched(project, path.name, list(named), not options.cameras, warnings)
    if unused := [name for name in named if name not in names.values()]:
        warnings.append(f"{path.name}: the project has no camera {listed(unused)}.")
    views = {camera: named[name] for camera, name in names.items()}
    if contents[0].origin is not None:
        _require_joints(project, path, contents[0].individuals[0].joints)
        choice = _origin(project, views, calibrations, options.origin)
        (notes if choice.sure else warnings).append(choice.words(path.name))
        views = {c: _in_our_pixels(v, choice.origin, project.views[c]) for c, v in views.items()}
    parts = [replace(view, camera=project.views[camera].name) for camera, view in views.items()]
    told = Edit("", None, tuple(notes), tuple(warnings))
    labels = import_label_files(project, path, parts, options)
    return chained(labels.title, [told, labels, _timed(project, path, views)])


def _require_joints(project: Project, path: Path, joints: Sequence[str]) -> None:
    names = [name for name in joints if name]
    if not names or joints_of(project.skeleton, path.name, joints):
        return
    some = ", ".join(json.dumps(shown(name), ensure_ascii=False) for name in names[:20])
    raise PoseappError(
        f"{path.name}: none of its points is a joint of {project.skeleton.name}. Save the line "
        f"joints = [{some}{', ...' * (len(names) > 20)}] as points.toml and make the project with "
        f"--skeleton points.toml, or pair them as in --map-joint "
        f"{shown(names[0])}={project.skeleton.names[0]}"
    )


def _origin(
    project: Project,
    views: Mapping[int, NumberedView],
    calibrations: Sequence[CalibrationFile],
    stated: str | None,
) -> pixel_origins.Choice:
    if stated is not None:
        return pixel_origins.stated(stated)
    if (origin := next(iter(views.values())).origin) in pixel_origins.ORIGINS:
        program = "DLTdv 8" if origin == "top" else "Argus"
        return pixel_origins.Choice(origin, f"as its columns are named like those of {program}")
    dlts = {
        camera: matrix
        for content in calibrations
        for camera, view in views.items()
        if (matrix := content.of(view.camera or "").dlt) is not None
    }
    pixels = {camera: view.individuals[0].pixels for camera, view in views.items()}
    frames = {camera: view.frames for camera, view in views.items()}
    return pixel_origins.of_points(project, pixels, frames, dlts)


def _in_our_pixels(content: NumberedView, origin: str, view: View) -> NumberedView:
    matrix = dlt.from_matlab(origin, view.size[1])
    everyone = (replace(e, pixels=dlt.moved(e.pixels, matrix)) for e in content.individuals)
    return replace(content, individuals=tuple(everyone), origin=None)


def _timed(project: Project, path: Path, views: Mapping[int, NumberedView]) -> Edit:
    """Shifts the cameras so that the frames of each row are simultaneous."""
    clocks = {
        c: _clock(project.views[c], v.instants) for c, v in views.items() if v.instants is not None
    }
    if len(clocks) < 2:
        return Edit("")
    first, offsets = min(clocks), {}
    filled = {c: known(view.individuals[0].pixels).any(axis=1) for c, view in views.items()}
    # DLTdv notes the offsets only in the rows that it has shown.
    for camera in sorted(clocks)[1:]:
        both = filled[camera] & filled[first]
        if (rows := both if both.any() else filled[camera]).any():
            lag = float(np.median((clocks[first] - clocks[camera])[rows]))
            offsets[camera] = project.views[first].offset + lag
    if any(abs(offset) > MOST_OFFSET for offset in offsets.values()):
        raise PoseappError(f"{path.name}: its offsets exceed {MOST_OFFSET:g} s; check them")
    shifted = with_offsets(project, offsets)
    each = [f"{project.views[camera].name} {start_words(shifted, camera)}" for camera in offsets]
    notes = (f"{path.name}: by its offsets, {listed(each, 16)}.",) if offsets else ()
    return Edit("", lambda current: with_offsets(current, offsets), notes)


def _clock(view: View, frames: Floats) -> Floats:
    """The camera's own time at frames with fractions, also beyond its ends."""
    inside = frames.clip(0, view.frames - 1)
    times = np.interp(inside, np.arange(view.frames), view.times)
    return np.asarray(times + (frames - inside) * view.interval)
