"""What the labels say of where a subject is and how it is built, to propose from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, spread_evenly, unit
from poseapp.body import measures
from poseapp.evidence.scores import Look
from poseapp.geometry.camera import Camera
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.shape.figures import firm_radii
from poseapp.operations.survey import USUAL_NOISE
from poseapp.project.labels import Layer, Records, State, Track, pixels_of, placed
from poseapp.project.model import Project
from poseapp.project.observations import weights_of
from poseapp.project.review import Mark
from poseapp.proposing.anatomy import Anatomy, sways
from poseapp.proposing.expecting import Expected, Tracks
from poseapp.proposing.witnesses import look_at, middle_of

SAMPLED_POSES = 40
BEYOND = 6  # Labelled frames on each side of a range that bear on it.
HAND, MODEL = 0.01, 0.04  # A joint's deviation, in units of the body's size.
TIPPED = np.radians(40)  # A subject who usually leans more than this has a camera on its side.


@dataclass(frozen=True, eq=False)
class Whereabouts:
    """cameras: the calibrated ones that may serve in 3D. redone: frames whose proposals go."""

    project: Project
    subject: int
    cameras: Sequence[int]
    redone: range = range(0)

    def layer(self, layer: Layer, frames: Ints) -> Records:
        """(camera, frame, joint), at project frames."""
        own = self.project.timing.nearest[:, frames]
        return np.array(
            [
                self.project.labels.read(Track(self.subject, n, layer), each)
                for n, each in enumerate(own)
            ]
        )

    def hand(self, frame: int) -> Floats:
        """(camera, joint, 2): the user's labels that are evidence."""
        records = self.layer(Layer.USER, np.array([frame]))[:, 0]
        return np.where((weights_of(records) > 0)[..., None], pixels_of(records), np.nan)

    def standing(self, frames: Ints) -> tuple[Records, Bools]:
        """The labels that stay, and which of them are the user's."""
        records, proposed, detected = (self.layer(layer, frames) for layer in Layer)
        own = placed(records)
        proposed[:, self._going(frames)] = np.zeros((), records.dtype)
        for lower in (proposed, detected):
            records = np.where(records["state"] == State.EMPTY, lower, records)
        return records, own

    def _going(self, frames: Ints) -> Bools:
        settled = self.project.review.has(Mark.APPROVED | Mark.LOCKED, self.subject, frames)
        return np.asarray((frames >= self.redone.start) & (frames < self.redone.stop) & ~settled)

    def cameras_at(self, frame: int) -> dict[int, Camera]:
        own, paths = self.project.timing.nearest[:, frame].tolist(), self.project.calibrated
        return {n: paths[n].at(own[n]) for n in self.cameras if own[n] >= 0}

    def located(self, frames: Ints, pixels: Floats, weights: Floats | None = None) -> Floats:
        """Points (frame, n, 3) of pixels (camera, frame, n, 2)."""
        used, nearest = list(self.cameras), self.project.timing.nearest
        paths = [self.project.calibrated[n].during(nearest[n, frames]) for n in used]
        noise = 2 * USUAL_NOISE * max(self.project.views[0].size) / 1920
        return triangulate(paths, pixels[used], None if weights is None else weights[used], noise)

    def poses(self, frames: Ints) -> tuple[Floats, Bools]:
        """Points (frame, joint, 3), and which of them the user has in two views."""
        records, own = self.standing(frames)
        points = self.located(frames, pixels_of(records), weights_of(records))
        return points, own[list(self.cameras)].sum(axis=0) >= 2

    @cached_property
    def _labelled(self) -> dict[Layer, Bools]:
        """(camera, project frame): where each layer has labels."""
        labels, nearest = self.project.labels, self.project.timing.nearest
        return {
            layer: np.array(
                [
                    np.isin(own, labels.frames_of(Track(self.subject, n, layer)))
                    for n, own in enumerate(nearest)
                ]
            )
            for layer in Layer
        }

    def frames(self, cameras: Sequence[int], views: int, by_user: bool = False) -> Ints:
        """The project frames in which that many of the cameras have labels that stay."""
        there = self._labelled[Layer.USER]
        if not by_user:
            proposed = self._labelled[Layer.PROPOSAL] & ~self._going(np.arange(self.project.frames))
            there = there | proposed | self._labelled[Layer.DETECTION]
        return np.flatnonzero(there[list(cameras)].sum(axis=0) >= views)

    def _around(self, labelled: Ints) -> Ints:
        first, last = np.searchsorted(labelled, [self.redone.start, self.redone.stop])
        return labelled[max(first - BEYOND, 0) : last + BEYOND]

    @cached_property
    def _sample(self) -> tuple[Floats, Floats]:
        """Poses from all over the take: the user's, and any."""
        mine, every = (
            self.poses(spread_evenly(self.frames(self.cameras, 2, by_user), SAMPLED_POSES))
            for by_user in (True, False)
        )
        return np.where(mine[1][..., None], mine[0], np.nan), every[0]

    def anatomy(self, size: float | None = None) -> Anatomy:
        """size: in the world's units, if neither the labels nor a stated height give one."""
        skeleton, stated = self.project.skeleton, self.project.subjects[self.subject].height
        size = size or stated or skeleton.height or 1.0
        return Anatomy.of(skeleton, *self._sample, size, firm_radii(self.project, self.subject))

    @cached_property
    def up(self) -> Floats:
        """Z, unless the subject or the cameras clearly stand along another direction."""
        up = measures.body_up(self.project.skeleton, self._sample[1])
        if up is None:
            axes = [self.project.calibrated[n].first.rotation[1:] for n in self.cameras]
            up = unit(-np.sum(axes, axis=(0, 1)))
        return np.eye(3)[2] if up[2] > 0.5 else up

    def tracks(self, size: float) -> Tracks:
        tracks = Tracks(self.project.times, sways(self.project.skeleton), 3)
        frames = self._around(self.frames(self.cameras, 2))
        for frame, points, own in zip(frames.tolist(), *self.poses(frames), strict=True):
            if known(points).any():
                tracks[frame] = Expected(points, np.where(own, HAND, MODEL))
        tracks.learn_briskness(size)
        return tracks

    def flat_poses(self, camera: int, frames: Ints) -> Floats:
        records = self.standing(frames)[0][camera]
        return np.where((weights_of(records) > 0)[..., None], pixels_of(records), np.nan)

    def flat_tracks(self, camera: int, size: float) -> Tracks:
        tracks = Tracks(self.project.times, sways(self.project.skeleton), 2)
        frames = self._around(self.frames([camera], 1))
        each = frames.tolist(), self.flat_poses(camera, frames), self.standing(frames)[1][camera]
        for frame, pixels, own in zip(*each, strict=True):
            if known(pixels).any():
                tracks[frame] = Expected(pixels, np.where(own, HAND, MODEL))
        tracks.learn_briskness(size)
        return tracks

    def bearings(self, camera: int) -> tuple[Ints, Floats, float]:
        """From 2D alone: labelled frames, the subject's size in pixels there, its usual angle."""
        frames = self.frames([camera], 1, by_user=True)
        frames = spread_evenly(
            frames if len(frames) else self.frames([camera], 1), 10 * SAMPLED_POSES
        )
        poses, skeleton = self.flat_poses(camera, frames), self.project.skeleton
        sizes = np.array([measures.apparent_size(skeleton, pose) for pose in poses])
        up = measures.body_up(skeleton, poses) if len(poses) else None
        angle = 0.0 if up is None else float(np.arctan2(up[0], -up[1]))
        return frames[sizes > 0], sizes[sizes > 0], angle * (abs(angle) > TIPPED)

    def looks(self, camera: int, frames: Ints) -> list[Look | None]:
        """At the subject as it is labelled: in 3D if it can be, as it will be when proposing."""
        flat, (_, _, angle) = self.flat_poses(camera, frames), self.bearings(camera)
        points = (
            self.poses(frames)[0]
            if camera in self.cameras
            else np.full((len(frames), 1, 3), np.nan)
        )
        size, looks = self.anatomy().size, []
        for frame, pixels, pose in zip(frames.tolist(), flat, points, strict=True):
            look = None
            if known(pose).sum() >= max(len(pixels) / 2, 1):
                look = look_at(self.cameras_at(frame)[camera], middle_of(pose), size, self.up)
            elif (seen := measures.apparent_size(self.project.skeleton, pixels)) > 0:
                x, y = middle_of(pixels).tolist()
                look = Look(x, y, seen, angle)
            looks.append(look)
        return looks
