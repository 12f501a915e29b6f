"""The key postures of one subject in one camera, linked; and the motion that runs through them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.shots import Shot
from poseapp.operations.postures.edit import Found, written
from poseapp.operations.postures.ground import Film
from poseapp.operations.postures.marks import POSTURES
from poseapp.operations.shape.figures import Glimpse
from poseapp.operations.shape.shooting import Shooting
from poseapp.priors.cycles import CycleModel
from poseapp.project.model import Calibration, Project
from poseapp.project.surroundings import PostureMark
from poseapp.tracking.postures.camera_motion import resized, scaling
from poseapp.tracking.postures.detection import STEP, Detection, Detector
from poseapp.tracking.postures.linking import Gait, Linked, link_swing, link_walk
from poseapp.tracking.postures.refinement.course import Key
from poseapp.tracking.postures.refinement.refining import (
    Refined,
    interpolated,
    refine,
    resized_body,
)
from poseapp.tracking.postures.templates import TURNS, Templates

RARELY = 8  # A golfer stays in one place, which is looked for in only one picture of so many.
TAKEN = 0.3  # Sizes from another subject, within which a detection is of that one.


class Quest(NamedTuple):
    """frames: the camera's own, to search. sizes: those that the body may have."""

    project: Project
    subject: int
    camera: int
    activity: str
    model: CycleModel
    surface: Surface
    frames: Ints
    sizes: Floats


def searched(quest: Quest, progress: Progress) -> Linked:
    project, model, frames = quest.project, quest.model, quest.frames
    view, path = project.views[quest.camera], project.calibrated[quest.camera]
    stride = max(round(STEP / view.interval), 1)
    instants = stride * view.interval * np.array([-1, 0, 1])
    templates = Templates(quest.surface, [model.around(key, instants) for key in model.keys])
    with Film(view, progress) as film, serial_blas():
        detector = Detector(
            film.rgb,
            lambda frame: resized(path.at(frame), film.scale),
            view.frames,
            stride,
            templates,
            quest.sizes,
            model.periodic,
        )
        found = [
            each
            for mark in project.posture_marks
            if mark[:2] == (quest.subject, quest.camera) and mark.frame in frames
            for each in _marked(detector, mark, quest.activity, film.scale)
        ]
        some = frames[:: stride if model.periodic else RARELY * stride].tolist()
        for done, frame in enumerate(some):
            progress.report(done / len(some), "Finding key postures")
            found += [each for each in detector.search(frame) if not _claimed(quest, each)]
        if found and not model.periodic:
            stance = linked(found, view.times, model, progress).detections
            found = [each for each in found if each.marked]
            for frame in frames[::stride].tolist():
                progress.report(1.0, "Finding key postures")
                found += detector.at_stance(frame, stance)
    if not found:
        unseen = "no key posture was found; check the ground and the activity, or mark one"
        raise PoseappError(film.problems.get(0, unseen))
    return linked(found, view.times, model, progress.silent())


def linked(found: list[Detection], times: Floats, model: CycleModel, progress: Progress) -> Linked:
    if model.periodic:
        return link_walk(found, times, Gait(float(model.seconds.mean()), model.step), progress)
    return link_swing(found, times, np.r_[0, model.seconds.cumsum()])


def _marked(detector: Detector, mark: PostureMark, activity: str, scale: float) -> list[Detection]:
    """One for each facing that it may have. scale: of the detector's pictures."""
    if mark.posture not in (names := [*POSTURES[activity]]):
        return []
    pixel = scaling(scale)[:2] @ [mark.x, mark.y, 1]
    found = [e for e in detector.near(mark.frame, pixel) if names[e.posture] == mark.posture]
    if not found:
        raise PoseappError(
            f"the key posture in frame {mark.frame} is not on the ground; mark it between the feet"
        )
    if mark.facing is not None:
        turn = np.radians(mark.facing - 90)
        view = int(np.cos(TURNS - turn).argmax())
        found = [found[view]._replace(heading=found[view].heading - TURNS[view] + turn)]
    return [each._replace(marked=True) for each in found]


def _claimed(quest: Quest, detection: Detection) -> bool:
    """Whether the motion has another subject there."""
    project, view = quest.project, quest.project.views[quest.camera]
    if (motion := project.body_motion) is None:
        return False
    frame = int(project.frames_near(view.times[detection.frame] + view.offset))
    poses = motion.points[:, min(frame, motion.points.shape[1] - 1), :, :2]
    return any(
        np.linalg.norm(pose[known(pose)].mean(axis=0) - detection.place) < TAKEN * detection.size
        for subject, pose in enumerate(poses)
        if subject != quest.subject and known(pose).any()
    )


def refined(
    quest: Quest,
    chain: Linked,
    source: str | None,
    progress: Progress,
    watch: Callable[[Glimpse], None] | None,
) -> Found:
    """source: of the silhouettes. A walker leaves the background; a golfer never does."""
    project, view, resize = quest.project, quest.project.views[quest.camera], len(quest.sizes) > 1
    size = np.median([each.size for each in chain.detections]) if resize else quest.sizes[0]
    body = resized_body(quest.model.body, float(size))
    model, surface = replace(quest.model, body=body), replace(quest.surface, body=body)
    keys = [
        Key(each.frame, chain.detections[0].posture + steps, each.place, each.heading)
        for each, steps in zip(*chain, strict=True)
    ]

    def found_in(result: Refined, camera: int) -> Found:
        return Found(
            quest.subject, camera, result.body, result.frames, result.points, ~result.hidden
        )

    alone, rough = _alone(project, quest.camera), interpolated(model, keys, view.times)
    alone = written(alone, alone, found_in(rough, 0), range(alone.frames)).applied(alone)
    source = source or ("background" if model.periodic else None)
    with Shooting(alone, quest.subject, progress, source) as shooting:

        def shoot(n: int, at: Floats, size: float, prior: tuple[Surface, Poses]) -> Sequence[Shot]:
            if watch is not None:
                frame = int(project.frames_near(view.times[n] + view.offset))
                points = body.joints(body.pose(*prior[1]).ends)[0]
                watch(Glimpse(quest.subject, frame, points, surface))
            return shooting.shots(n, at, size, prior)

        result = refine(model, surface, keys, view.times, shoot, progress, resize)
    return found_in(result, quest.camera)


def _alone(project: Project, camera: int) -> Project:
    """With only that camera, and so in its frames."""
    return replace(
        Project.empty(project.skeleton, (replace(project.views[camera], offset=0.0),)),
        subjects=project.subjects,
        calibration=Calibration((project.path(camera),)),
        backgrounds={0: project.backgrounds[camera]} if camera in project.backgrounds else {},
        empty_rooms={0: project.empty_rooms[camera]} if camera in project.empty_rooms else {},
    )
