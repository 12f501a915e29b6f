"""3D from one camera: find key postures, link them on the ground, and refine what lies between."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.body.shape import Surface, suited
from poseapp.geometry.camera import Model
from poseapp.operations.motion.body_fit import measurements_of
from poseapp.operations.motion.stretches import own_frames
from poseapp.operations.postures.edit import to_scale, written
from poseapp.operations.postures.ground import ground_grid, set_ground
from poseapp.operations.postures.marks import (
    ACTIVITIES,
    POSTURES,
    mark_ground,
    mark_posture,
    unmark_postures,
)
from poseapp.operations.postures.options import PostureOptions
from poseapp.operations.postures.search import Quest, refined, searched
from poseapp.operations.postures.travel import Travel, travel_of
from poseapp.operations.shape.figures import Glimpse
from poseapp.priors.cycles import CycleModel
from poseapp.project.edits import Edit, chained
from poseapp.project.model import Project
from poseapp.project.surroundings import Ground, PostureMark
from poseapp.solving.sizing import size_body
from poseapp.tracking.postures.ground import EYE_HEIGHT
from poseapp.tracking.postures.linking import Linked

__all__ = [
    "ACTIVITIES",
    "POSTURES",
    "PostureOptions",
    "Travel",
    "ground_grid",
    "library_lack",
    "mark_ground",
    "mark_posture",
    "set_ground",
    "track_postures",
    "travel_of",
    "unmark_postures",
]

SIZE_STEP = 1.13
HIGHEST = 60.0  # Of a camera, in the subject's heights. Above that, the unit is not the metre.


def library_lack(project: Project, activity: str) -> str | None:
    """What to add to the library for this activity; None if it has what is needed."""
    try:
        _model(project, 0, activity, Progress())
    except PoseappError as error:
        return str(error)
    return None


def track_postures(
    project: Project,
    options: PostureOptions,
    progress: Progress,
    watch: Callable[[Glimpse], None] | None = None,
) -> Edit:
    """Writes proposals and the motion, and the calibration if that comes from `Project.ground`.

    It goes by `Project.posture_marks` where there are any, and finds the other key postures.
    """
    subject = 0 if options.subject is None else project.subject_number(options.subject)
    camera, wanted = _camera(project, options), project.within(options.frames)
    model = _model(project, subject, options.activity, progress.part(0, 0.02))
    given = _given(project, options, subject, camera, progress.part(0.02, 0.15))
    project = given.applied(project)
    surface = Surface(suited(project.shapes.get(subject), project.skeleton, model.body), model.body)
    frames, sizes = own_frames(project, camera, wanted), _sizes(project, subject, camera, model)
    if not len(frames):
        raise PoseappError(f"{project.views[camera].name} has no pictures in these frames")
    quest = Quest(project, subject, camera, options.activity, model, surface, frames, sizes)
    chain = searched(quest, progress.part(0.15, 0.5))
    found = refined(quest, chain, options.silhouettes, progress.part(0.5, 1), watch)
    scaled, found = to_scale(project, found, model.body.size)
    edit = chained("Track", [given, written(project, scaled, found, wanted)])
    notes = _notes(edit.applied(project), quest, chain, int((~found.seen).sum()))
    if scaled.subjects is not project.subjects:
        stated = scaled.subjects[subject]
        notes.append(f"The height of {stated.name} is set to {stated.height} m, as it appears.")
    if scaled.calibration is not project.calibration:
        height = scaled.calibrated[camera].first.centre[2]
        notes.append(
            f"For a subject {model.body.size:.2f} m tall, the camera is {height:.2f} m up."
        )
    warnings = list(edit.warnings)
    if len(chain.detections) < 2 + (not model.periodic):
        warnings.append("Few key postures were found, so the timing is a guess; mark more.")
    return replace(edit, notes=(*edit.notes, *notes), warnings=tuple(warnings))


def _model(project: Project, subject: int, activity: str, progress: Progress) -> CycleModel:
    if activity not in ACTIVITIES:
        raise PoseappError(f'there is no activity "{activity}"; there are {listed([*ACTIVITIES])}')
    skeleton, (kind, _, hand) = project.skeleton, activity.partition("-")
    if skeleton.rest_pose is None:
        raise PoseappError("key postures need a human skeleton with a rest pose, as human14")
    nothing = np.full((1, len(skeleton.joints), 3), np.nan)
    body = size_body(skeleton, nothing, measurements_of(project.subjects[subject]))[0]
    return CycleModel.learn(project.library, skeleton, body, kind, progress, hand == "left")


def _camera(project: Project, options: PostureOptions) -> int:
    filmed = [n for n, view in enumerate(project.views) if view.media is not None]
    liked = [project.ground.camera] if project.ground else []
    camera = next((n for n in (*liked, *project.calibrated, *filmed) if n in filmed), 0)
    camera = camera if options.camera is None else project.camera_number(options.camera)
    if camera not in filmed:
        name = project.views[camera].name
        raise PoseappError(f"{name} has no video; link one with poseapp camera --media")
    return camera


def _given(
    project: Project, options: PostureOptions, subject: int, camera: int, progress: Progress
) -> Edit:
    """The marks among the options, and the ground if the camera is yet to be found from it."""
    view, edits = project.views[camera], []
    for mark in options.marks:
        if mark.posture not in (names := POSTURES[options.activity]):
            raise PoseappError(f'this activity has no "{mark.posture}"; mark {listed([*names])}')
        if not 0 <= mark.frame < view.frames:
            raise PoseappError(f"the last frame is {view.frames - 1}; mark an earlier one")
        edits.append(mark_posture(PostureMark(subject, camera, *mark)))
    ground = project.ground if project.ground and project.ground.camera == camera else None
    changes = options.ground, options.ground_frame, options.sides
    if options.ground is not None:
        ground = Ground(camera, options.ground_frame or 0, options.ground, options.sides)
    elif ground is not None:
        frame = ground.frame if options.ground_frame is None else options.ground_frame
        ground = replace(ground, frame=frame, sides=options.sides or ground.sides)
    if project.path(camera) is None or any(each is not None for each in changes):
        if ground is None:
            raise PoseappError(
                f"the ground of {view.name} is not marked; give four corners of a rectangle on it "
                "(--ground), or a calibration"
            )
        edits.append(set_ground(project, ground, progress))
    return chained("Track", edits)


def _sizes(project: Project, subject: int, camera: int, model: CycleModel) -> Floats:
    """Those that the body may have in the calibration's world."""
    assert project.calibration is not None
    first, size = project.calibrated[camera].first, model.body.size
    if first.model is Model.AFFINE or (height := first.centre[2]) <= 0:
        raise PoseappError(
            "key postures need a perspective camera above the ground at Z = 0; "
            "mark the ground (--ground), or set the floor with poseapp world"
        )
    if height > HIGHEST * size:
        return np.asarray(size * height / EYE_HEIGHT * SIZE_STEP ** np.arange(-6.0, 5))
    spread = 0 if project.subjects[subject].height else 1
    if project.calibration.scale in ("assumed", "height"):
        spread = 4
    return np.asarray(size * SIZE_STEP ** np.arange(-spread, spread + 1.0))


def _notes(project: Project, quest: Quest, chain: Linked, hidden: int) -> list[str]:
    found, model = chain.detections, quest.model
    marks, missed = sum(each.marked for each in found), chain.steps[-1] + 1 - len(found)
    notes = [
        f"Linked {counted(len(found), 'key posture')} from frame {found[0].frame} to "
        f"{found[-1].frame}, {marks} of them marked, past {missed} that went unseen.",
        f"The motion was learned from {listed(list(model.sources))}.",
    ]
    if hidden:
        notes.append(
            f"The subject is hidden in {counted(hidden, 'frame')}, which the library fills."
        )
    if model.periodic and (travel := travel_of(project, quest.subject)):
        notes.append(f"The mean speed on the ground is {travel.mean_speed:.2f} m/s.")
    return notes
