"""Estimating the cameras from the labels."""

from dataclasses import replace
from typing import cast

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.calibration.from_labels import Found, cameras_from_labels
from poseapp.calibration.noticing import explained
from poseapp.calibration.per_frame import cameras_per_frame
from poseapp.calibration.scene import Moving
from poseapp.calibration.starts.candidates import Wanted
from poseapp.calibration.take import Take
from poseapp.operations.cameras.backgrounds import unmeasured, watch
from poseapp.operations.cameras.calibrate_options import KINDS, CalibrateOptions, as_before
from poseapp.operations.cameras.placing import as_wished
from poseapp.operations.cameras.recalibrate import recalibrate
from poseapp.operations.cameras.takes import measured_motions, take_of
from poseapp.operations.cameras.timing import guess_offsets, timing_note, with_offsets
from poseapp.operations.project.subjects import with_subject
from poseapp.project.edits import Edit
from poseapp.project.model import Calibration, Project

TITLES = {"flip": "Flip mirror image", "keep": "Keep mirror image"}
CROPPED = 0.02  # A picture may differ from its lens's by this share, for a codec's padding.


def calibrate(project: Project, options: CalibrateOptions, progress: Progress) -> Edit:
    """Raises Undecided, which says what to click, where the labels do not fix the cameras."""
    if options.still and (options.moving or options.model == "per-frame"):
        raise PoseappError("the cameras cannot both move and stand still; drop --still")
    if options.refine or options.camera is not None:
        if project.calibration is None:
            raise PoseappError("there is no calibration to improve; import one, or find them all")
        if project.calibration.basis is None:
            return recalibrate(project, options, progress)
        # Cameras from the labels are all as good as those can make them, but for a wrong lens.
        before = as_before(project)
        options = replace(
            options,
            model=before.model if options.model == "auto" else options.model,
            moving=options.moving or (before.moving and not options.still),
            still=options.still or (before.still and not options.moving),
        )

    watched = [] if options.still else unmeasured(project)
    backgrounds = watch(project, watched, progress.part(0, 0.4))
    start = 0.4 * bool(watched)
    edit = from_labels(backgrounds.applied(project), options, progress.part(start, 1))
    return replace(
        edit,
        apply=lambda current: edit.applied(backgrounds.applied(current)),
        warnings=backgrounds.warnings + edit.warnings,
    )


def from_labels(project: Project, options: CalibrateOptions, progress: Progress) -> Edit:
    """With the backgrounds as far as they have been measured."""
    doubted = range(len(project.views)) if options.lenses == "estimate" else []
    doubted = [
        *doubted,
        *([] if options.camera is None else [project.camera_number(options.camera)]),
    ]

    def as_stated(current: Project) -> Project:
        if current.lenses.keys() & doubted:
            current = replace(
                current, lenses={n: c for n, c in current.lenses.items() if n not in doubted}
            )
        if options.height is None:
            return current
        return with_subject(current, 0, replace(current.subjects[0], height=options.height))

    project, guess = as_stated(project), None
    if options.sync:
        # The baseline frees every frame, which would leave the search little to go by.
        steady = _take(project, replace(options, model="auto"))[0]
        guess = guess_offsets(project, steady, progress.part(0, 0.2))
        project = with_offsets(project, guess.offsets)
    earlier = project.calibration if project.calibration and project.calibration.basis else None
    chosen = options.mirror in ("keep", "flip") or (
        options.mirror == "auto" and earlier is not None and earlier.mirror_chosen
    )
    like = {n: p.at(len(p.rows) // 2) for n, p in project.calibrated.items() if chosen and earlier}

    def find(take: Take, part: Progress) -> Found:
        flip = options.mirror == "flip"
        if options.model == "per-frame":
            return cameras_per_frame(take, part, like, flip)
        return cameras_from_labels(
            take, part, cast(Wanted, options.model), like, flip, options.sync
        )

    take, unknown = _take(project, options)
    take = guess.timed(take) if guess else take
    take, found = explained(take, unknown, find, progress.part(0.2 * options.sync, 1))
    offsets = guess.offsets | found.offsets if guess else {}
    project, notes = with_offsets(project, offsets), _notes(project, take, found)
    calibration = replace(_calibration(project, options, take, found), mirror_chosen=chosen)
    calibration, unmet = as_wished(replace(project, calibration=calibration))
    calibration = replace(calibration, advice=calibration.advice + unmet + _odd_lenses(take))
    return Edit(
        TITLES.get(options.mirror, "Find cameras"),
        lambda current: replace(with_offsets(as_stated(current), offsets), calibration=calibration),
        (*notes, timing_note(project, guess.heard)) if guess else tuple(notes),
        (guess.warnings if guess else ()) + _lost(project, found),
    )


def _take(project: Project, options: CalibrateOptions) -> tuple[Take, set[int]]:
    """The take with the cameras that are known to move, and those of which nothing is known."""
    take, cameras = take_of(project), set(range(len(project.views)))
    if options.model in ("orthographic", "per-frame"):
        take = replace(take, lenses={})
    if options.still:
        return take, set()
    if options.model == "per-frame":
        return take.with_motions(dict.fromkeys(cameras, Moving())), set()
    motions = measured_motions(project)
    still = {n for n, background in project.backgrounds.items() if background.state == "still"}
    unknown = cameras - motions.keys() - still
    if options.moving:
        return take.with_motions(motions | dict.fromkeys(unknown, Moving())), set()
    return take.with_motions(motions), unknown


def _calibration(
    project: Project, options: CalibrateOptions, take: Take, found: Found
) -> Calibration:
    cameras = range(len(project.views))
    return Calibration(
        paths=tuple(found.paths.get(camera) for camera in cameras),
        origin="labels",
        asked=options.model,
        asked_motion="moving" if options.moving else "still" if options.still else "auto",
        scale="height" if found.scale_known else "assumed",
        basis=project.evidence,
        doubts=found.doubts,
        mirror_doubt=found.mirror_doubt,
        advice=found.advice,
        late=found.late,
        motions=tuple(_motion_of(film.moving) for film in take.films),
        path_known=found.path_known,
        held_out=tuple(found.held_out.get(camera) for camera in cameras),
        checked=project.sightings,
        tried=tuple(found.tried.items()),
        warps=found.warps,
    )


def _odd_lenses(take: Take) -> tuple[str, ...]:
    return tuple(
        "{}: the known lens is for {}x{}, but the video is {}x{}. If the picture was scaled, "
        "estimate the lenses anew (--lenses estimate).".format(film.name, *lens.size, *film.size)
        for n, film in enumerate(take.films)
        if (lens := take.lenses.get(n)) and not np.allclose(lens.size, film.size, rtol=CROPPED)
    )


def _lost(project: Project, found: Found) -> tuple[str, ...]:
    imported = project.calibration is not None and project.calibration.basis is None
    lost = [project.views[n].name for n in project.calibrated if imported and n not in found.paths]
    text = f"The earlier calibration of {listed(lost)} lay in another world, and is gone."
    return (text,) if lost else ()


def _motion_of(moving: Moving | None) -> str:
    return "still" if moving is None else "labels" if moving.sweep is None else "background"


def _notes(project: Project, take: Take, found: Found) -> list[str]:
    def names(cameras: list[int]) -> str:
        return listed(
            [project.views[camera].name for camera in cameras if camera in found.paths], 16
        )

    notes = [
        f"Found {names(list(found.paths))} from the labels, as {KINDS[found.kind]} cameras. "
        f"The labels' noise is {found.noise:.1f} px."
    ]
    if len(found.tried) > 1:
        each = [f"{KINDS[kind]} {error:.2f}" for kind, error in found.tried.items()]
        notes.append(f"Error on held-out labels, in px: {', '.join(each)}.")
    for source in ("background", "labels"):
        if moving := names(
            [n for n, film in enumerate(take.films) if _motion_of(film.moving) == source]
        ):
            notes.append(f"The motion of {moving} comes from the {source}.")
    if kept := names(list(take.lenses)):
        notes.append(f"Kept the known lens of {kept}.")
    if project.calibration is not None and project.calibration.basis is None:
        notes.append("They replace the earlier calibration.")
    return notes
