"""Where a click is worth most."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import ndimage
from poseapp.base.threads import serial_blas
from poseapp.geometry.ellipsoids import SQUARE
from poseapp.operations.motion.refit import refit
from poseapp.operations.motion.solve import SolveOptions
from poseapp.operations.motion.stretches import in_context, library_of, stretch_of, widened
from poseapp.operations.reviewing.lessons import best_views, clicked, lesson_frames
from poseapp.operations.reviewing.meter import SAMPLED_FRAMES, accuracy_of, sure_motion
from poseapp.operations.shape.hiding import Hiding
from poseapp.operations.upkeep import solve_afresh
from poseapp.project.edits import Edit
from poseapp.project.labels import Layer, Source, State, Track
from poseapp.project.model import Project
from poseapp.project.observations import proposal_doubts, views_per_frame
from poseapp.project.review import Mark
from poseapp.reviewing.foresight import Choices, best_clicks, shortlist
from poseapp.solving.habits import Habits
from poseapp.solving.methods import solve_stretch

REACH, CHOICES = 60, 140
GOOD_ENOUGH = 0.1  # What the error of a joint counts for once it is within the accuracy.
STAYING = 1.15  # For the frame in view: going elsewhere costs the user a moment.
FINISHING = 20.0  # For a joint there that just one view has.
DOUBT_SECONDS = 0.1  # For how long a proposal stays wrong in the same way.
GUESSING = 4.0  # Times the noise, for a click on a joint that a body hides.
LEAST_CLICK_NOISE = 0.006  # Of the body's size. Proposals agree better than clicks do.


class Click(NamedTuple):
    """frame: the project's."""

    subject: int
    camera: int
    frame: int
    joint: int


def with_smooth_motion(fitted: Project | None, project: Project, progress: Progress) -> Edit:
    """Bring the motion up to the labels, if they give one.

    fitted: as for `refit`; None to solve the whole take.
    """
    if fitted is not None and sure_motion(project) is not None:
        if not project.motion_stale:
            return Edit("Solve")
        if (edit := refit(fitted, project, progress)) is not None:
            return edit
    windows = project.motion.windows if project.motion else ()
    declined = any(each.get("library") is False for each in windows)
    try:
        return solve_afresh(project, SolveOptions(no_library=declined), progress)
    except PoseappError:
        return Edit("Solve")


def next_clicks(
    project: Project,
    subject: int,
    count: int,
    progress: Progress,
    here: int | None = None,
    skipped: Collection[Click] = (),
) -> list[Click]:
    """The best ones first, each chosen as if the earlier ones had been made.

    Without a smooth motion, they are those that complete a first pose. here: the frame in view.
    """
    asking = _Asking(project, subject, here, skipped)
    with serial_blas():
        for clicks in (asking.first_pose, asking.lessons, asking.foreseen, asking.least_sure):
            progress.report(0.0, "Choosing a click")
            if found := list(islice(clicks(progress), count)):
                return found
    raise PoseappError("there is nothing left to click: all is labelled, approved or locked")


@dataclass(frozen=True, eq=False)
class _Asking:
    project: Project
    subject: int
    here: int | None
    skipped: Collection[Click]

    @cached_property
    def _hiding(self) -> Hiding:
        return Hiding(self.project, self.subject)

    def free(self, frames: Ints) -> Bools:
        """(camera, frame, joint): where the user has not yet had a say."""
        project, own = self.project, self.project.timing.nearest[:, frames]
        tracks = (Track(self.subject, n, Layer.USER) for n in range(len(own)))
        records = np.array([project.labels.read(*each) for each in zip(tracks, own, strict=True)])
        # An accepted reprojection or proposal says no more than the model did.
        free = (records["state"] == State.EMPTY) | (records["source"] == Source.REPROJECTED)
        free |= records["source"] == Source.PROPOSED
        settled = project.review.has(Mark.APPROVED | Mark.LOCKED, self.subject, frames)
        free &= ((own >= 0) & ~settled)[..., None]
        for click in self.skipped:
            if click.subject == self.subject and click.camera < len(free):
                free[click.camera, frames == click.frame, click.joint] = False
        return np.asarray(free)

    def first_pose(self, _: Progress) -> Iterator[Click]:
        """The joints that have no 3D, in one frame of two views; of all, to find the cameras."""
        project, subject = self.project, self.subject
        counts, motion = views_per_frame(project, subject), sure_motion(project)
        frame = int(counts.argmax()) if self.here is None else self.here
        lacking: Bools = np.ones(project.labels.joints, bool)
        if motion is not None:
            sample = spread_evenly(np.arange(project.frames), SAMPLED_FRAMES)
            lacking = np.asarray(~known(motion.points[subject, sample]).any(axis=0))
            frame = int(counts.argmax()) if counts.any() else frame
        yield from self._completing(frame, lacking)
        if motion is None and counts.any():
            # One pose has not given the cameras, so the next should be as unlike it as can be.
            yield from self._completing(
                int(ndimage.distance_transform_cdt(counts == 0).argmax()), lacking
            )

    def _completing(self, frame: int, lacking: Bools) -> Iterator[Click]:
        project, subject = self.project, self.subject
        poses = [
            project.labels.pose(subject, n, int(own))["state"]
            for n, own in enumerate(project.timing.nearest[:, frame])
        ]
        there = np.isin(poses, [State.VISIBLE, State.OCCLUDED])
        cameras = sorted(project.calibrated or range(len(there)), key=lambda n: -there[n].sum())
        return self._filling(frame, lacking, there, cameras)

    def _filling(
        self, frame: int, lacking: Bools, there: Bools, cameras: Sequence[int]
    ) -> Iterator[Click]:
        """View by view, until each lacking joint has enough labels. there: (camera, joint)."""
        views, free = there.sum(axis=0), self.free(np.array([frame]))[:, 0]
        wanted = 2 if self.project.calibrated else len(self.project.views)
        for camera in cameras:
            joints = np.flatnonzero(lacking & free[camera] & ~there[camera] & (views < wanted))
            views[joints] += 1
            yield from (Click(self.subject, camera, frame, joint) for joint in joints.tolist())

    def lessons(self, _: Progress) -> Iterator[Click]:
        """Whole poses in their two best views, for as long as the network learns from them."""
        project, subject, motion = self.project, self.subject, sure_motion(self.project)
        if motion is None or (spreads := self._spreads) is None:
            return
        for frame in lesson_frames(project, subject, spreads.sum(axis=1), self.here):
            frames, pose = np.array([frame]), motion.points[subject, frame]
            if not (located := known(pose)).any():
                continue
            there = clicked(project, subject, frames)[:, 0]
            size = np.ptp(pose[located], axis=0).max()
            slopes = self._slopes(frames, pose[located].mean(axis=0)[None], size)[0]
            yield from self._filling(frame, located, there, best_views(slopes, there.sum(axis=1)))

    @cached_property
    def _spreads(self) -> Floats | None:
        """(frame, joint): the deviations, by how much they count."""
        motion, every = sure_motion(self.project), np.arange(self.project.frames)
        if motion is None or motion.covariances is None:
            return None
        variances = motion.covariances[self.subject][..., np.diag(SQUARE)].sum(axis=-1)
        spreads = np.sqrt(np.nan_to_num(variances))
        settled = self.project.review.has(Mark.APPROVED | Mark.LOCKED, self.subject, every)
        return np.asarray(spreads * self._worth(spreads) * ~settled[:, None])

    def _worth(self, spreads: Floats) -> Floats:
        # radius95 is about 1.7 times the root of the trace.
        return np.where(1.7 * spreads > accuracy_of(self.project), 1.0, GOOD_ENOUGH)

    def _slopes(self, frames: Ints, points: Floats, size: float) -> Floats:
        """(choice, camera, 2, 3) in pixels; NaN where a camera does not show the point."""
        project, step = self.project, 1e-4 * size
        slopes = np.full((len(frames), len(project.views), 2, 3), np.nan)
        for n, path in project.calibrated.items():
            during = path.during(project.timing.nearest[n, frames])
            seen = during.project(points[:, None] + step * np.eye(4, 3, -1))
            inside = ((seen[:, 0] >= 0) & (seen[:, 0] < project.views[n].size)).all(axis=1)
            slopes[inside, n] = (seen[inside, 1:] - seen[inside, :1]).mT / step
        return slopes

    def foreseen(self, progress: Progress) -> Iterator[Click]:
        """By the fit's own covariances between joints and frames, where it is least sure."""
        project, subject, motion = self.project, self.subject, sure_motion(self.project)
        if motion is None or (spreads := self._spreads) is None:
            return
        worst = int(ndimage.uniform_filter1d(spreads.sum(axis=1), 3, mode="nearest").argmax())
        core = range(max(worst - REACH, 0), min(worst + REACH + 1, project.frames))
        tables = [w for w in motion.windows if w["subject"] == subject]
        if not (tables := [w for w in tables if worst in range(*w["frames"])]):
            return
        habits = Habits.from_table(tables[-1], project.skeleton, project.subjects[subject].build)
        labelled = np.flatnonzero(views_per_frame(project, subject, motion.cameras))
        habits = habits.open_minded()
        library, size = library_of(project, tables[-1]), habits.body.size
        whole = in_context(project, widened(project, core, labelled), library)
        stretch = stretch_of(project, subject, whole, motion.cameras, library)
        fitted = motion.points[subject, whole.start : whole.stop]
        like = fitted if known(fitted).any(axis=1).all() else None
        solved = solve_stretch(stretch, "spline", habits, progress.silent(), like=like)
        if solved is None or solved.posterior is None:
            return

        numbers, inner = np.array(whole), slice(core.start - whole.start, core.stop - whole.start)
        free, doubts = self.free(numbers), size * proposal_doubts(project, subject, numbers)
        free[np.setdiff1d(np.arange(len(free)), motion.cameras)] = False
        variances = np.nan_to_num(np.trace(solved.covariances, axis1=-2, axis2=-1) + 3 * doubts**2)
        worth, open_spreads = np.zeros(variances.shape), np.zeros(variances.shape)
        worth[inner] = self._worth(np.sqrt(variances[inner]))
        open_spreads[inner] = np.sqrt(variances[inner]) * free[:, inner].any(axis=0)
        lone = ((stretch.weights > 0).sum(axis=0) == 1) & (numbers == self.here)[:, None]
        open_spreads *= np.where(lone, FINISHING, 1.0)
        frames, joints = shortlist(open_spreads, max(CHOICES // variances.shape[1], 3))
        if not len(frames):
            return
        covariances = solved.posterior.covariances_with(frames, joints)
        gaps = (stretch.times[:, None] - stretch.times[frames]) / DOUBT_SECONDS
        shared = doubts[:, joints] * doubts[frames, joints] * np.exp(-np.abs(gaps))
        for axis in range(3):
            covariances[:, joints, axis, np.arange(len(joints)), axis] += shared

        slopes = self._slopes(numbers[frames], solved.points[frames, joints], size)
        noise = np.full(len(project.views), np.nan)
        noise[list(motion.cameras)] = habits.noise.deviations
        least = LEAST_CLICK_NOISE * size * np.linalg.norm(slopes, axis=-1).mean(axis=-1)
        slopes /= np.maximum(noise, least)[..., None, None]
        hidden = self._hiding.at(numbers[frames], solved.points[frames])
        slopes[hidden[np.arange(len(joints)), :, joints]] /= GUESSING
        usable = free[:, frames, joints].T & np.isfinite(slopes).all(axis=(2, 3))
        views = (stretch.weights[:, frames, joints] > 0).sum(axis=0)
        appeal = np.where(numbers[frames] == self.here, np.where(views == 1, FINISHING, STAYING), 1)
        places = frames * variances.shape[1] + joints
        choices = Choices(places, np.nan_to_num(slopes), usable, views, appeal)
        together = covariances.reshape(variances.size, 3, len(frames), 3)
        for choice, camera in best_clicks(variances.ravel(), together, choices, worth.ravel()):
            yield Click(subject, camera, int(numbers[frames[choice]]), int(joints[choice]))

    def least_sure(self, _: Progress) -> Iterator[Click]:
        """Far from any label there is no fit to ask, and the least sure frame will do."""
        if (motion := sure_motion(self.project)) is None or (spreads := self._spreads) is None:
            return
        cameras = list(self.project.calibrated)
        order = np.argsort(-spreads.sum(axis=1), kind="stable")
        for frames in np.array_split(order, len(order) // 256 + 1):
            free = self.free(frames)[cameras].transpose(1, 2, 0)
            for row, joint in np.argwhere(free.any(axis=2) & (spreads[frames] > 0)).tolist():
                hidden = self._hiding.at(frames[[row]], motion.points[self.subject, frames[[row]]])
                camera = cameras[int((free[row, joint] * (2 - hidden[0, cameras, joint])).argmax())]
                yield Click(self.subject, camera, int(frames[row]), joint)
