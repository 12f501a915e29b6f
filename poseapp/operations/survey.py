"""What a sample of the take says about the labels' noise and the world's size and up."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, spread_evenly, unit
from poseapp.body import measures
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation import estimate_noise, reprojection_errors, triangulate
from poseapp.geometry.worlds import UP_AXES
from poseapp.operations.cameras.verdict import Verdict, verdict_of
from poseapp.project.model import Project
from poseapp.project.observations import observe, views_per_frame

SAMPLED_FRAMES = 200
USUAL_NOISE = 2.0  # Pixels, until there are labels enough to tell.
ENOUGH_POINTS = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """noise: a good label's deviation per axis, in pixels.

    errors: each calibrated camera's median reprojection error, in pixels.
    sizes: each subject's height in the world's units, where it is seen.
    up: the name of the world's axis that is nearest to the subjects' up.
    floor: the floor's level along that axis. extent: (2, 3), a box round the sampled poses.
    """

    noise: float = USUAL_NOISE
    errors: dict[int, float] = field(default_factory=dict)
    sizes: dict[int, float] = field(default_factory=dict)
    up: str = "z"
    floor: float = 0.0
    extent: Floats | None = None
    verdict: Verdict | None = None

    @property
    def upright(self) -> Floats:
        """The rotation that takes `up` to Z."""
        return np.array(UP_AXES[self.up], dtype=float)


def sightings(
    project: Project, subject: int, frames: Ints, cameras: Iterable[int] | None = None
) -> tuple[list[CameraPath], Floats, Floats]:
    """Calibrated cameras, by default all, at project frames, with their pixels and weights."""
    pixels, weights = observe(project, subject, frames)
    used = list(project.calibrated if cameras is None else cameras)
    paths = [project.calibrated[c].during(project.timing.nearest[c, frames]) for c in used]
    return paths, pixels[used], weights[used]


def survey_inputs(project: Project) -> tuple[object, ...]:
    """Equal for projects that have the same survey. The motion is not among them."""
    return project.skeleton, project.views, project.subjects, project.labels, project.calibration


def survey(project: Project) -> Survey:
    if len(project.calibrated) < 2:
        return Survey()
    samples = {}
    for subject in range(len(project.subjects)):
        frames = spread_evenly(
            np.flatnonzero(views_per_frame(project, subject) >= 2), SAMPLED_FRAMES
        )
        if len(frames):
            samples[subject] = sightings(project, subject, frames)
    noises = [
        estimate_noise(paths, pixels, weights)
        for paths, pixels, weights in samples.values()
        if ((weights > 0).sum(axis=0) >= 2).sum() >= ENOUGH_POINTS
    ]
    noise = float(np.median([each for each in noises if each] or [USUAL_NOISE]))
    points = {subject: triangulate(*sample, noise) for subject, sample in samples.items()}
    if not any(known(poses).any() for poses in points.values()):
        return Survey(noise)

    each = [reprojection_errors(*samples[s][:2], poses) for s, poses in points.items()]
    errors = {
        camera: float(np.nanmedian(found))
        for camera, found in zip(project.calibrated, np.concatenate(each, axis=1), strict=True)
        if np.isfinite(found).any()
    }
    skeleton, poses = project.skeleton, np.concatenate(list(points.values()))
    sizes = {s: size for s, own in points.items() if (size := measures.body_size(skeleton, own))}
    extent = np.percentile(poses[known(poses)], [1, 99], axis=0)
    verdict = verdict_of(project, samples, noise)
    if not sizes or (project.calibration and project.calibration.basis):
        return Survey(noise, errors, sizes, extent=extent, verdict=verdict)

    body_up = measures.body_up(skeleton, poses)
    if body_up is None:
        # Cameras are mostly held upright, and look down.
        looks = np.array([path.first.rotation[1:] for path in project.calibrated.values()])
        body_up = unit(-looks.sum(axis=(0, 1)))
    # A body that leans is no reason to doubt that Z is up.
    axes = (a for a in UP_AXES if body_up @ UP_AXES[a][2] > 0.85)
    up = next(axes, "z")
    size = max(sizes.values())
    floor = measures.floor_level(skeleton, poses @ np.transpose(UP_AXES[up]), size)
    floor = 0.0 if abs(floor) < 0.15 * size else floor
    return Survey(noise, errors, sizes, up, floor, extent, verdict)
