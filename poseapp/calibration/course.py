"""From moving cameras in a sample of frames to cameras in all of their own."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import interpolate
from poseapp.body.posing import bridged
from poseapp.calibration.bundle.adjustment import adjusted
from poseapp.calibration.bundle.state import Bundle
from poseapp.calibration.starts.unsweeping import pose_centres
from poseapp.calibration.take import Take
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.placement import Placement
from poseapp.geometry.sweeps import centre_of, to_panorama

WINDOW = 300  # Poses at a time.
SWAY = 0.3  # Seconds. Where the path is unknown, quicker motion of the whole body is still kept.


def _between(times: Floats, values: Floats, wanted: Floats) -> Floats:
    """Rows (time, n) at other times, held still past the ends."""
    if len(times) == 1:
        return values.repeat(len(wanted), axis=0)
    return np.asarray(
        interpolate.PchipInterpolator(times, values)(wanted.clip(times[0], times[-1]))
    )


@dataclass(frozen=True, eq=False)
class Course:
    """At some times: what the labels add to each camera's measured sweep (camera, time, 4), and
    the middle of the subject (time, 3)."""

    times: Floats
    additions: Floats
    centres: Floats

    @staticmethod
    def of(bundle: Bundle) -> "Course":
        scene = bundle.scene
        centres = bridged(pose_centres(bundle.points), scene.times, 0.0)
        return Course(scene.times, bundle.sweeps - _measured(bundle), centres)

    def drift(self, times: Floats) -> Floats:
        """The subject's slow motion (time, 3), which is taken out where the path is unknown."""
        if len(self.times) < 5:
            return _between(self.times, self.centres, times)
        stiffness = SWAY**4 / np.median(np.diff(self.times))
        spline = interpolate.make_smoothing_spline(self.times, self.centres, lam=stiffness)
        return np.asarray(spline(times.clip(self.times[0], self.times[-1])))


def _measured(bundle: Bundle) -> Floats:
    sweeps = np.zeros(bundle.sweeps.shape)
    for own, number in zip(sweeps, bundle.numbers, strict=True):
        if (moving := bundle.scene.moving.get(number)) and moving.sweep is not None:
            own[:] = moving.sweep
    return sweeps


def whole_course(take: Take, bundle: Bundle, progress: Progress) -> Course:
    """Through every labelled frame, if a camera needs the labels to know where it looks."""
    sample, (subjects, frames) = Course.of(bundle), take.poses()
    if len(frames) <= len(sample.times) or all(map(bundle.scene.anchored, bundle.numbers)):
        return sample
    parts = np.array_split(np.arange(len(frames)), -(-len(frames) // WINDOW))
    courses = []
    for done, part in enumerate(parts):
        progress.report(done / len(parts), "Following the cameras")
        window = _started(take, bundle, sample, subjects[part], frames[part])
        for noise in (4 * bundle.noise, bundle.noise):
            window = adjusted(replace(window, noise=noise), progress.silent(), 8, 5e-3)
        courses.append(Course.of(window))
    return Course(
        np.concatenate([each.times for each in courses]),
        np.concatenate([each.additions for each in courses], axis=1),
        np.concatenate([each.centres for each in courses]),
    )


def _started(take: Take, bundle: Bundle, sample: Course, subjects: Ints, frames: Ints) -> Bundle:
    scene = take.scene(subjects, frames)
    sweeps = np.array([_between(sample.times, each, scene.times) for each in sample.additions])
    window = replace(bundle, scene=scene, sweeps=sweeps, held=frozenset(bundle.numbers))
    sweeps += _measured(window)
    centres = _between(sample.times, sample.centres, scene.times)
    for sweep, number in zip(sweeps, bundle.numbers, strict=True):
        if not scene.anchored(number):
            expected = bundle.path(number, sweep).project(centres) - centre_of(scene.sizes[number])
            seen = pose_centres(scene.offsets[number])
            misses = to_panorama(sweep, expected) - to_panorama(sweep, seen)
            sweep[:, :2] += bridged(misses, scene.times, 0.0)
    return replace(window, points=window.triangulated())


def own_paths(take: Take, bundle: Bundle, course: Course) -> dict[int, CameraPath]:
    """Each camera in all its frames, in the bundle's world less any drift."""
    paths = {}
    for number, additions in zip(bundle.numbers, course.additions, strict=True):
        film = take.films[number]
        times = film.times + film.offset
        sweep: Floats = np.zeros((len(times), 4))
        if film.moving is not None:
            sweep = _between(course.times, additions, times)
            sweep += 0.0 if film.moving.sweep is None else film.moving.sweep
        elif bundle.path_known:
            sweep = sweep[:1]
        paths[number] = bundle.path(number, sweep)
        if not bundle.path_known:
            paths[number] = Placement(origin=course.drift(times)).path(paths[number])
    return paths


def own_points(bundle: Bundle, course: Course) -> Floats:
    """The bundle's points in the world of `own_paths`."""
    if bundle.path_known or not known(bundle.points).any():
        return bundle.points
    return np.asarray(bundle.points - course.drift(bundle.scene.times)[:, None])
