"""The searches that one subject needs, set up from what the project knows of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from poseapp.base.arrays import Floats, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.measures import apparent_size
from poseapp.evidence.scores import Look, Scores
from poseapp.operations.proposing.hints import Seeker
from poseapp.operations.proposing.options import ProposeOptions
from poseapp.operations.proposing.scoring import Scoring
from poseapp.operations.proposing.whereabouts import SAMPLED_POSES, Whereabouts
from poseapp.pictorial.planar import PlanarModel
from poseapp.project.labels import Layer, State
from poseapp.project.model import Project
from poseapp.project.review import Mark
from poseapp.proposing.expecting import Tracks
from poseapp.proposing.following import Observer, follow, in_order
from poseapp.proposing.observers import Hints, InPicture, InSpace, places
from poseapp.proposing.search import Inference, Proposal, Search, Settings

LEAST_CELLS = 8


@dataclass(frozen=True, eq=False)
class Errand:
    """One search through the frames: in 3D with its cameras, or in the one of them."""

    cameras: Sequence[int]
    observer: InSpace | InPicture
    tracks: Tracks
    frames: Sequence[int]

    def looks(self, frame: int) -> Mapping[int, Look]:
        """Where it would first look, by camera."""
        place = next(places(frame, self.tracks, self.observer.hints), None)
        return {} if place is None else self.observer.looks(frame, place.middle)

    def run(self, progress: Progress) -> Iterator[tuple[int, Proposal]]:
        observer: Observer[Any] = self.observer
        return follow(observer, self.frames, self.tracks, progress)


def settings_of(options: ProposeOptions, kind: str) -> Settings:
    inference = options.inference or ("limbs" if kind == "limbs" else "joints")
    cells = options.grid or (32 if inference in ("limbs", "limits") else 40)
    if cells < LEAST_CELLS:
        raise PoseappError(
            f"a grid of {cells} cells cannot hold a pose; give {LEAST_CELLS} or more"
        )
    rotations = options.rotations or (4096 if inference == "limits" else 512)
    return Settings(
        cast(Inference, inference),
        cells,
        rotations,
        not options.no_mirror,
        not options.no_intersections,
    )


def boxes_of(project: Project, options: ProposeOptions) -> dict[int, Floats]:
    return {project.camera_number(box.camera): np.array(box[1:]) for box in options.boxes or ()}


def errands(
    place: Whereabouts, scoring: Scoring, options: ProposeOptions, looked_at: Sequence[int]
) -> list[Errand]:
    """In 3D for the calibrated cameras, and in 2D for each other that knows the subject."""
    project, frames = place.project, place.redone
    boxes = boxes_of(project, options)
    seeker = Seeker(place, scoring, boxes, frames.start)
    score = partial(scoring.scores, place)
    unsettled = (place.layer(Layer.USER, np.array(frames))["state"] == State.EMPTY).any(axis=2)
    unsettled &= ~project.review.has(Mark.APPROVED | Mark.LOCKED, place.subject, np.array(frames))
    unsettled &= project.timing.nearest[:, frames.start : frames.stop] >= 0

    def errand(
        cameras: Sequence[int], observer: InSpace | InPicture, tracks: Tracks, boxed: bool
    ) -> Errand:
        wanted = np.array(frames)[unsettled[list(cameras)].any(axis=0)].tolist()
        return Errand(
            cameras, observer, tracks, wanted and in_order(wanted, tracks, project.times, boxed)
        )

    found = []
    if spatial := [camera for camera in looked_at if camera in place.cameras]:
        if boxes and seeker.stated(frames.start) is None and boxes.keys() & set(spatial):
            raise PoseappError(
                "the boxes do not meet in 3D; draw one round the subject in two calibrated views"
            )
        unlabelled = not len(place.frames(place.cameras, 2))
        anatomy = place.anatomy(seeker.size(frames.start) if unlabelled else None)
        search = Search(anatomy, settings_of(options, scoring.kind))

        def seen_by(frame: int, looks: Mapping[int, Look]) -> Mapping[int, Scores]:
            return score(frame, {n: look for n, look in looks.items() if n in spatial})

        hints = Hints(seeker.stated, seeker.sought)
        observer = InSpace(search, place.up, place.cameras_at, place.hand, seen_by, hints)
        found.append(errand(spatial, observer, place.tracks(anatomy.size), bool(boxes)))

    flat = [camera for camera in looked_at if camera not in spatial]
    model = PlanarModel.learn(project.skeleton, _upright_poses(place)) if flat else None
    for camera in flat:
        labelled, sizes, angle = place.bearings(camera)
        if not len(sizes) or camera in boxes:
            labelled, sizes = (
                np.array([frames.start]),
                np.array([seeker.flat_size(frames.start, camera) or 0.0]),
            )
        if model is not None and sizes[0] > 0:

            def bearing(
                frame: int, known_at: Any = labelled, sizes: Floats = sizes, angle: float = angle
            ) -> tuple[float, float]:
                return float(np.median(sizes[np.argsort(np.abs(known_at - frame))[:3]])), angle

            hints = Hints(
                partial(seeker.stated, camera=camera), partial(seeker.sought, camera=camera)
            )
            pictured = InPicture(model, camera, bearing, place.hand, score, hints)
            found.append(
                errand(
                    [camera],
                    pictured,
                    place.flat_tracks(camera, float(np.median(sizes))),
                    camera in boxes,
                )
            )
    return found


def _upright_poses(place: Whereabouts) -> Floats:
    """The user's 2D poses of all views, in units of the subject's size."""
    poses = [np.zeros((0, len(place.project.skeleton.joints), 2))]
    for camera in range(len(place.project.views)):
        angle = place.bearings(camera)[2]
        frames = spread_evenly(place.frames([camera], 1, by_user=True), SAMPLED_POSES)
        for pose in place.flat_poses(camera, frames):
            if (size := apparent_size(place.project.skeleton, pose)) > 0:
                poses.append((pose @ Look(0.0, 0.0, size, angle).matrix(1, 1.0)[:, :2].T)[None])
    return np.concatenate(poses)
