"""One frame's labels and 3D, quick enough to follow the mouse."""

from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.geometry.camera import Camera
from poseapp.geometry.epipolar import epipolar_line
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.survey import Survey
from poseapp.project.labels import Records, pixels_of
from poseapp.project.model import Project
from poseapp.project.observations import observe, records_of

SUSPECT_NOISES = 4.5
LEAST_SUSPECT_ERROR = 3.0  # Pixels. Nobody needs to be told of less.


@dataclass(frozen=True, eq=False)
class LivePose:
    """One subject at one instant.

    records, errors, suspect: (camera, joint). An error is in pixels, NaN without a 3D point;
        a suspect label disagrees with the other views by more than noise explains.
    pixels, reprojected: (camera, joint, 2). points: (joint, 3).
    evidence: (camera, joint), whether the label counts towards the point.
    """

    records: Records
    pixels: Floats
    evidence: Bools
    points: Floats
    reprojected: Floats
    errors: Floats
    suspect: Bools

    @property
    def offered(self) -> Floats:
        """The reprojections (camera, joint, 2) of joints that are not labelled there."""
        return np.where(known(self.pixels)[..., None], np.nan, self.reprojected)


@dataclass(frozen=True, eq=False)
class LiveFrame:
    """frames: each camera's own frame, -1 if it has none then. cameras: None if it is unknown."""

    frame: int
    frames: Ints
    cameras: tuple[Camera | None, ...]
    poses: tuple[LivePose, ...]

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


def live_frame(project: Project, frame: int, survey: Survey) -> LiveFrame:
    """The points are those that `solve` gives by triangulation."""
    instant = np.array([frame])
    frames = project.timing.nearest[:, frame]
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

    poses = []
    for subject in range(len(project.subjects)):
        records = records_of(project, subject, frames[:, None])[:, 0]
        seen, weights = observe(project, subject, instant, records[:, None])
        used = list(paths)
        points = triangulate(list(paths.values()), seen[used], weights[used], survey.noise)[0]
        pixels = pixels_of(records)
        reprojected = np.full_like(pixels, np.nan)
        for camera, path in paths.items():
            reprojected[camera] = path.first.project(points)
        evidence = weights[:, 0] > 0
        errors = np.linalg.norm(
            np.where(evidence[..., None], seen[:, 0], pixels) - reprojected, axis=-1
        )
        poses.append(
            LivePose(records, pixels, evidence, points, reprojected, errors, errors > limits)
        )
    return LiveFrame(frame, frames, cameras, tuple(poses))
