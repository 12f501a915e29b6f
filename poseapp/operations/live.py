"""One frame's labels and 3D, quick enough to follow the mouse."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.geometry.camera import Camera
from poseapp.geometry.epipolar import epipolar_line
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.motion.body_fit import measurements_of
from poseapp.operations.motion.stretches import stretch_of
from poseapp.operations.survey import Survey
from poseapp.project.labels import Layer, Records, Track, by_model, pixels_of, placed
from poseapp.project.model import Project, Subject
from poseapp.project.observations import observe, records_of
from poseapp.solving.sizing import size_body
from poseapp.solving.stretch import lifted

SUSPECT_NOISES = 4.5
LEAST_SUSPECT_ERROR = 3.0  # Pixels. Nobody needs to be told of less.


@dataclass(frozen=True, eq=False)
class LivePose:
    """One subject at one instant.

    records, errors, suspect: (camera, joint). An error is in pixels, NaN without a 3D point;
        a suspect label disagrees with the other views by more than noise explains.
    pixels, reprojected: (camera, joint, 2). evidence: (camera, joint), the labels that count.
    accepted: (camera, joint), the models' labels that the user has accepted.
    points: (joint, 3), from this frame's labels alone.
    fitted, covariances: (joint, 3) and packed (joint, 6), of the body's motion if there is one.
    """

    records: Records
    pixels: Floats
    evidence: Bools
    points: Floats
    fitted: Floats
    covariances: Floats
    reprojected: Floats
    errors: Floats
    suspect: Bools
    accepted: Bools

    def places(self, camera: int) -> Floats:
        """(joint, 2): a camera's labels, and the reprojections where it has none."""
        return _either(self.pixels[camera], self.reprojected[camera])

    @property
    def offered(self) -> Floats:
        """The reprojections (camera, joint, 2) of joints that are not labelled there."""
        return np.where(known(self.pixels)[..., None], np.nan, self.reprojected)


@dataclass(frozen=True, eq=False)
class LiveFrame:
    """frames: each camera's own frame, -1 if it has none then. cameras: None if it is unknown.

    current: whether the fitted motion is as new as the labels.
    """

    frame: int
    frames: Ints
    cameras: tuple[Camera | None, ...]
    poses: tuple[LivePose, ...]
    current: bool

    def best(self, subject: int) -> Floats:
        """The joints (joint, 3) to show: the motion's, unless the labels have moved on."""
        pose = self.poses[subject]
        return (
            _either(pose.fitted, pose.points) if self.current else _either(pose.points, pose.fitted)
        )

    def guides(
        self, subject: int, joint: int, camera: int, held: int | None = None
    ) -> list[Floats]:
        """The epipolar lines worth showing in a camera.

        That is the line of the one other view that has the joint, or of the view `held`, in which
        it is being dragged. With more views the reprojection says more than their lines.
        """
        pose, target = self.poses[subject], self.cameras[camera]
        sources = {
            view: source
            for view, source in enumerate(self.cameras)
            if source is not None and view != camera and pose.evidence[view, joint]
        }
        return [
            epipolar_line(source, pose.pixels[view, joint], target)
            for view, source in sources.items()
            if target is not None and (len(sources) == 1 or view == held)
        ]


def _either(points: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(points), others, points)


def live_frame(
    project: Project, frame: int, survey: Survey, like: LiveFrame | None = None
) -> LiveFrame:
    """The points are those that `solve` gives by triangulation, or with one camera lifted.

    like: a moment ago, whose depth flips a drag should keep.
    """
    instant, frames = np.array([frame]), project.timing.nearest[:, frame]
    paths = {
        camera: path.during(frames[camera : camera + 1])
        for camera, path in project.calibrated.items()
        if frames[camera] >= 0
    }
    cameras = tuple(paths[c].first if c in paths else None for c in range(len(frames)))
    # A camera that sees the subject larger has larger errors, but a bad one must still stand out.
    own = np.array([survey.errors.get(camera, 0.0) for camera in range(len(frames))])
    limits = SUSPECT_NOISES * own.clip(survey.noise, 2 * survey.noise)
    limits = np.maximum(limits, LEAST_SUSPECT_ERROR)[:, None]
    motion = project.body_motion
    current = motion is not None and not project.motion_stale

    poses = []
    for subject in range(len(project.subjects)):
        records = records_of(project, subject, frames[:, None])[:, 0]
        seen, weights = observe(project, subject, instant, records[:, None])
        used, pixels, evidence = list(paths), pixels_of(records), weights[:, 0] > 0
        points = triangulate(list(paths.values()), seen[used], weights[used], survey.noise)[0]
        fitted, covariances = np.full_like(points, np.nan), np.full((len(points), 6), np.nan)
        if motion is not None and subject < len(motion.points) and frame < motion.points.shape[1]:
            fitted = motion.points[subject, frame]
            if motion.covariances is not None:
                covariances = motion.covariances[subject, frame]
        # A lifted joint lies on its label's ray, so only the motion can show that label an error.
        either, reprojected = _either(points, fitted), np.full_like(pixels, np.nan)
        if len(project.calibrated) == 1 and evidence[used].any():
            flips = fitted if like is None else like.best(subject)
            points = _lift(project, subject, frame, flips)

        for camera, path in paths.items():
            reprojected[camera] = path.first.project(either)
        misses = np.where(evidence[..., None], seen[:, 0], pixels) - reprojected
        errors = np.linalg.norm(misses, axis=-1)
        suspect = errors > limits
        if motion is not None and current:
            for own in set(frames.tolist()):
                _, camera_of, _, joint_of, _ = motion.doubted_in(subject, range(own, own + 1)).T
                here = frames[camera_of] == own
                suspect[camera_of[here], joint_of[here]] = True
        accepted = by_model(records)
        for camera in np.flatnonzero(accepted.any(axis=1)).tolist():
            track = Track(subject, camera, Layer.USER)
            accepted[camera] &= placed(project.labels.read(track, frames[camera : camera + 1])[0])
        parts = records, pixels, evidence, points, fitted, covariances, reprojected, errors
        poses.append(LivePose(*parts, suspect, accepted))
    return LiveFrame(frame, frames, cameras, tuple(poses), current)


@lru_cache(maxsize=8)
def resting_body(skeleton: Skeleton, subject: Subject) -> Body | None:
    """The body by the skeleton's proportions and what the user has stated, if that is enough."""
    if skeleton.rest_pose is None or not (subject.height or skeleton.height):
        return None
    unseen = np.full((1, len(skeleton.joints), 3), np.nan)
    return size_body(skeleton, unseen, measurements_of(subject))[0]


def _lift(project: Project, subject: int, frame: int, like: Floats) -> Floats:
    points = np.full((1, *like.shape), np.nan)
    if (body := resting_body(project.skeleton, project.subjects[subject])) is not None:
        stretch = stretch_of(project, subject, range(frame, frame + 1), list(project.calibrated))
        points = lifted(stretch, body, points, like[None] if known(like).any() else None)
    return np.asarray(points[0])
