"""Fitting a file's 3D points to the project, as the motion to compare with."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, find_name, listed, plain
from poseapp.base.text import shown
from poseapp.formats.bodies.bvh import RigFile
from poseapp.formats.bodies.mocap_joints import inserted_frames
from poseapp.formats.contents import PointsFile
from poseapp.formats.sampling import resampled
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.operations.exchange.imports.reference_joints import Joints, joints_in
from poseapp.operations.exchange.imports.reference_world import (
    TURNS,
    Body,
    Seen,
    axes_words,
    overlay,
    unit_length,
    up_axis,
)
from poseapp.project.edits import Edit
from poseapp.project.model import MOST_SUBJECTS, Project, Subject
from poseapp.project.review import Reference

# A calibration that was imported without --units may be in centimetres or millimetres.
WORLD_SCALES = (1.0, 100.0, 1000.0)
LEAST_JOINTS = 3  # Of a subject beside others; fewer are a prop or stray markers.


@dataclass(frozen=True)
class Stated:
    """What the user says of a file. offset: the project's time at the file's time zero."""

    subject: str | None = None
    units: str | None = None
    up: str | None = None
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Fitted:
    """shared: it lies in the project's world. scale, turn: what took it there from m and Z up."""

    reference: Reference
    shared: bool
    scale: float
    turn: Floats
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def import_reference(
    project: Project, path: Path, content: PointsFile, options: ImportOptions
) -> Edit:
    """Other subjects keep theirs from earlier files, unless several files make a new set."""
    added, offset = _added(project, options.subject), options.offset or 0.0
    project, earlier = replace(project, subjects=project.subjects + added), project.reference
    files = list(options.files)
    before = [each.name for each in files[: files.index(path)]] if path in files else []
    in_a_set = earlier is not None and any(name in earlier.name for name in before)
    if earlier and not in_a_set and (len(files) > 1 or earlier.name.startswith("the kept")):
        earlier = None
    taken = _filled(earlier) if earlier and in_a_set else []
    stated = Stated(options.subject, options.units, options.up, offset)
    fitted = fit_reference(project, path, content, stated, taken)
    reference, warnings = _joined(earlier, fitted)

    def apply(current: Project) -> Project:
        if current.skeleton.names != project.skeleton.names:
            raise PoseappError(f"the skeleton has changed meanwhile; import {path.name} again")
        if more := _added(current, options.subject):
            current = replace(current, subjects=current.subjects + more)
        return replace(current, reference=reference)

    notes = (*(f"Added the subject {each.name}." for each in added), *fitted.notes)
    return Edit(f"Import {path.name}", apply, notes, (*fitted.warnings, *warnings))


def fit_reference(
    project: Project, path: Path, content: PointsFile, stated: Stated, taken: Collection[int] = ()
) -> Fitted:
    """The file's points as the project's subjects, frames and joints.

    taken: subjects that other files have.
    """
    bodies = _bodies(project, path, content, stated.subject)
    notes = [note for _, each in bodies for note in each.notes]
    warnings = [warning for _, each in bodies for warning in each.warnings]
    own, rig = np.array([each.points for _, each in bodies]), isinstance(content, RigFile)
    body = Body.of(project.skeleton, own)
    metres, units = unit_length(body, stated.units, content.units, rig)
    up, upright = up_axis(body, stated.up, content.up)
    own = metres * own @ np.transpose(UP_AXES[up])
    if rig and (inserted := inserted_frames(own[0][:, known(own[0, 0])])):
        own[:, :inserted] = np.nan
        notes.append(f"left out {counted(inserted, 'frame')} of an inserted pose at its start")
    points = _at_project_times(project, path, content, own, stated.offset)

    seen = Seen.beside(project, points)
    turns = TURNS[TURNS[:, 2, 2] == 1] if stated.up else TURNS
    scales: tuple[float, ...] = WORLD_SCALES
    if not (stated.units or content.units):
        scales += tuple(each / metres for each in UNITS.values())
    costs = np.full((len(bodies), len(project.subjects)), np.nan)
    for row, column in np.ndindex(len(bodies), len(seen.points) * (costs.size > 1)):
        if found := overlay(points[row, seen.frames], seen.points[column], turns, scales):
            costs[row, column] = found.aligned + min(found.apart, 1.0)
    names = [name for name, _ in bodies]
    owners = _owners(project, path, names, stated.subject, costs, taken, notes, warnings)
    placed = np.full((len(project.subjects), *points.shape[1:]), np.nan)
    placed[list(owners.values())] = points[list(owners)]

    turn: Floats = np.eye(3)
    scale, shared = 1.0, False
    found = overlay(placed[: len(seen.points), seen.frames], seen.points, turns, scales)
    if found and found.shares_world(seen.slack):
        turn, scale, shared = found.turn, found.scale, True
        times = "" if np.isclose(scale * metres, 1) else f", times {scale * metres:g}"
        axes = axes_words(turn @ UP_AXES[up])
        notes.append(f"it lies in the project's world, whose x, y, z are its {axes}{times}")
    elif found:
        notes.append("it lies in another world than the project's 3D, so it is aligned to that")
    else:
        notes.append("the project has no 3D in these frames yet, to tell if they share a world")
    if not shared and upright.doubt:
        warnings.append(upright.doubt)
    warnings += [units.doubt] if units.doubt else []
    there = known(placed)
    summary = (
        f"{counted(int(there.any(axis=(0, 1)).sum()), 'joint')} in "
        f"{counted(int(there.any(axis=(0, 2)).sum()), 'frame')}, as the reference for "
        f"{listed([project.subjects[n].name for n in owners.values()])}"
    )
    said, warned = (
        tuple(f"{path.name}: {words}." for words in dict.fromkeys(each))
        for each in ([summary, f"{units.words}; {upright.words}", *notes], warnings)
    )
    reference = Reference(path.name, scale * placed @ turn.T, seen.world if shared else "")
    return Fitted(reference, shared, scale, turn, said, (*content.notes, *warned))


def _added(project: Project, name: str | None) -> tuple[Subject, ...]:
    if name is None or find_name(name, [each.name for each in project.subjects]) is not None:
        return ()
    if len(project.subjects) >= MOST_SUBJECTS:
        raise PoseappError(f"a project holds {MOST_SUBJECTS} subjects; give --subject one of them")
    return (Subject(name),)


def _filled(reference: Reference) -> list[int]:
    return [number for number, each in enumerate(reference.points) if known(each).any()]


def _bodies(
    project: Project, path: Path, content: PointsFile, wanted: str | None
) -> list[tuple[str | None, Joints]]:
    """The file's subjects that have the project's joints, by its names for them."""
    every = [
        (name, joints_in(content, n, project.skeleton)) for n, name in enumerate(content.subjects)
    ]
    least = min(LEAST_JOINTS, max(joints.found for _, joints in every))
    if not least:
        theirs = listed([shown(name) for name in content.joints], 5)
        raise PoseappError(
            f"{path.name}: none of its points ({theirs}) is a joint of the "
            f"project ({listed(project.skeleton.names, 3)}); pair them with --map-joint"
        )
    bodies = [(name, joints) for name, joints in every if joints.found >= least]
    if wanted and (own := find_name(wanted, [name or "" for name, _ in bodies])) is not None:
        return [bodies[own]]
    return bodies


def _at_project_times(
    project: Project, path: Path, content: PointsFile, points: Floats, offset: float
) -> Floats:
    """A file without times counts the project's frames."""
    frames, times = content.frames, content.times
    if times is None:
        last = np.minimum(frames, project.frames - 1)
        times = project.times[last] + (frames - last) * project.views[0].interval
    times, there = times + offset, known(points).any(axis=(0, 2))
    if not (np.isfinite(times).all() and (np.diff(times) > 1e-9).all()):
        raise PoseappError(
            f"{path.name}: its frames are less than a nanosecond apart; check its rate"
        )
    # Frames without rows are gaps, which are never filled.
    gaps = np.flatnonzero(np.diff(frames) > 1) + 1
    clock = np.insert(times, gaps, (times[gaps - 1] + times[gaps]) / 2)
    found = np.array(
        [resampled(np.insert(each, gaps, np.nan, axis=0), clock, project.times) for each in points]
    )
    if not known(found).any():
        span = times[there] if there.any() else times
        raise PoseappError(
            f"{path.name} has joints from {span[0]:.3f} to {span[-1]:.3f} s, but none in the "
            f"project's frames, which end at {project.times[-1]:.3f} s; shift it with --offset"
        )
    return found


def _owners(
    project: Project,
    path: Path,
    names: Sequence[str | None],
    wanted: str | None,
    costs: Floats,
    taken: Collection[int],
    notes: list[str],
    warnings: list[str],
) -> dict[int, int]:
    """The project's subject for each of the file's: by name, by their motion, or in order.

    costs: (theirs, ours), how unlike the motions are; NaN where that is unknown.
    """
    ours = [subject.name for subject in project.subjects]
    called = [shown(name or "unnamed") for name in names]
    free = [project.subject_number(wanted)] if wanted else list(range(len(ours)))
    if not (free := [n for n in free if n not in taken]):
        raise PoseappError(
            f"{path.name}: the files before it have taken {listed([ours[n] for n in taken])}; "
            "import each file by itself, with its own --subject"
        )
    owners: dict[int, int] = {}
    for row, name in enumerate(names):
        own = find_name(name, ours) if name else _named_in(path, ours) if len(names) == 1 else None
        if own is not None and own in free:
            owners[row] = own
            free.remove(own)
    rest = [row for row in range(len(names)) if row not in owners]
    if rest and free:
        costs = costs[np.ix_(rest, free)]
        order = 1e-6 * np.subtract.outer(range(len(rest)), range(len(free))) ** 2
        if len(rest) > len(free) and np.isnan(costs).all():
            raise PoseappError(
                f"{path.name} has the subjects {listed(called)}, "
                f"but the project has {listed(ours)}; give one of the file's as --subject"
            )
        pairs = linear_sum_assignment(np.nan_to_num(costs, nan=1.0) + order)
        for row, column in np.transpose(pairs).tolist():
            owners[rest[row]] = free[column]
            choice = (
                f"took {called[rest[row]] if len(names) > 1 else 'it'} for {ours[free[column]]}"
            )
            if costs.size > 1 and np.isnan(costs[row, column]):
                warnings.append(f"{choice}, only by their order; --subject says whose it is")
            elif costs.size > 1:
                notes.append(f"{choice}, whose motion is most like it")
    if left := [name for row, name in enumerate(called) if row not in owners]:
        warnings.append(f"left out {listed(left)}, for whom the project has no subject")
    return owners


def _named_in(path: Path, subjects: Sequence[str]) -> int | None:
    """The one subject whose name is a run of words in the file's."""
    words = re.findall(r"[^\W_]+", path.stem)
    runs = {plain(" ".join(words[a:b])) for b in range(len(words) + 1) for a in range(b)}
    found = [number for number, name in enumerate(subjects) if plain(name) in runs]
    return found[0] if len(found) == 1 else None


def _joined(earlier: Reference | None, fitted: Fitted) -> tuple[Reference, list[str]]:
    """The new reference, with the earlier one's other subjects; and warnings."""
    new = fitted.reference
    if earlier is None or not (kept := sorted(set(_filled(earlier)) - set(_filled(new)))):
        return new, []
    kept, points = [n for n in kept if n < len(new.points)], new.points.copy()
    count = min(points.shape[1], earlier.points.shape[1])
    points[kept, :count] = earlier.points[kept, :count]
    name = ", ".join(dict.fromkeys([*earlier.name.split(", "), new.name]))
    if new.world and not earlier.world:
        # Files of one take share their axes, even if only this one could show what they are.
        points[kept] = fitted.scale * points[kept] @ fitted.turn.T
    elif earlier.world and not new.world:
        warning = f"{new.name} is not known to share a world with {earlier.name}; check the two."
        return Reference(name, points), [warning]
    return Reference(name, points, new.world), []
