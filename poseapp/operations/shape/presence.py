"""About where the subjects are in the pictures at any frame, by the motion or the labels."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, spread_evenly
from poseapp.body import measures
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.survey import USUAL_NOISE, sightings
from poseapp.project.model import Project
from poseapp.project.observations import observe, views_per_frame
from poseapp.proposing.witnesses import look_at, middle_of

# In sizes: from the bones to the skin, and at the ends of chains to the tips of hands and feet.
FLESH, TIPS = 0.05, 1.5
SIZING_FRAMES = 12


class Figure(NamedTuple):
    """A subject in a picture. pixels: (joint, 2) or NaN. size: in pixels.

    gap: the seconds to the nearest frame in which its place is known.
    """

    pixels: Floats
    size: float
    gap: float


@dataclass(frozen=True, eq=False)
class Presence:
    """Any thread may use it."""

    project: Project
    subject: int

    @cached_property
    def _solved(self) -> Floats | None:
        motion = self.project.body_motion
        there = motion is not None and self.subject < len(motion.points)
        return motion.points[self.subject, : self.project.frames] if motion and there else None

    @cached_property
    def frames(self) -> Ints:
        """The project frames that have a pose in 3D."""
        there = np.array(views_per_frame(self.project, self.subject) >= 2)
        if self._solved is not None:
            there[: len(self._solved)] |= known(self._solved).any(axis=1)
        return np.flatnonzero(there & bool(self.project.calibrated))

    def _poses(self, frames: Ints) -> Floats:
        points = triangulate(*sightings(self.project, self.subject, frames), USUAL_NOISE)
        if self._solved is not None:
            solved = self._solved.take(frames, axis=0, mode="clip")
            stale = self.project.motion_stale
            better = ~known(points) if stale else known(solved)
            points = np.where(better[..., None], solved, points)
        return points

    @cached_property
    def sample(self) -> Floats:
        """Poses (frame, joint, 3) from all over the take."""
        if not len(self.frames):
            return np.zeros((0, len(self.project.skeleton.joints), 3))
        return self._poses(spread_evenly(self.frames, SIZING_FRAMES))

    @cached_property
    def size(self) -> float | None:
        return measures.body_size(self.project.skeleton, self.sample) if len(self.sample) else None

    def gap(self, frame: int) -> float:
        times = self.project.times
        return float(np.abs(times[self.frames] - times[frame]).min(initial=math.inf))

    def pose(self, frame: int) -> Floats | None:
        """(joint, 3), between the nearest known ones."""
        if not len(self.frames):
            return None
        after = np.searchsorted(self.frames, frame)
        before = np.searchsorted(self.frames, frame, "right") - 1
        ends = self.frames.take([before, after], mode="clip")
        one, other = self._poses(ends)
        pose = one + (other - one) * (frame - ends[0]) / max(ends[1] - ends[0], 1)
        return pose if known(pose).any() else None

    def figure(self, camera: int, own: int) -> Figure | None:
        """own: the camera's frame."""
        project, view = self.project, self.project.views[camera]
        frame = int(project.frames_near(view.times[[own]] + view.offset)[0])
        pose, path = self.pose(frame), project.path(camera)
        if pose is not None and self.size and path is not None:
            seen = path.at(own)
            if look := look_at(seen, middle_of(pose), self.size, seen.rotation[1]):
                return Figure(seen.project(pose), look.size, self.gap(frame))
        pixels, weights = observe(project, self.subject, np.array([frame]))
        flat = np.where(weights[camera, 0, :, None] > 0, pixels[camera, 0], np.nan)
        size = measures.apparent_size(project.skeleton, flat)
        return Figure(flat, size, 0.0) if size > 0 else None

    def covered(self, figure: Figure, cut: Floats, shape: tuple[int, ...], margin: float) -> Bools:
        """A stick figure with flesh and `margin` sizes more, in a cut (2, 3) of the picture."""
        mask, there = np.zeros(shape[:2], np.uint8), known(figure.pixels)
        places = np.nan_to_num(figure.pixels @ cut[:, :2].T + cut[:, 2]).clip(-3e4, 3e4)
        spots = np.rint(places).astype(int).tolist()
        size = min(figure.size * float(np.hypot(*cut[0, :2])), 1e4)
        bones = [(bone.start, bone.end) for bone in self.project.skeleton.bones]
        for start, end in bones:
            if there[start] and there[end]:
                width = max(round(2 * (FLESH + margin) * size), 1)
                cv2.line(mask, spots[start], spots[end], 1, width)
        ends = np.bincount(np.ravel(bones).astype(int), minlength=len(there)) <= 1
        for joint in np.flatnonzero(there):
            radius = FLESH * (TIPS if ends[joint] else 1) + margin
            cv2.circle(mask, spots[joint], round(radius * size), 1, -1)
        return mask > 0
