"""Choosing what of a project goes into a dataset."""

from collections import Counter
from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.dataset.contents import BLOCK, Shots, Take, Tally, shares
from poseapp.formats.labels.choosing import Reel
from poseapp.formats.sampling import blocks
from poseapp.geometry.ellipsoids import radius95
from poseapp.operations.dataset.options import DatasetOptions
from poseapp.project.labels import (
    RECORD,
    Layer,
    Source,
    State,
    by_model,
    make_records,
    pixels_of,
    placed,
)
from poseapp.project.model import Project
from poseapp.project.observations import LEAST_CONFIDENCE
from poseapp.project.reprojection import reproject
from poseapp.project.review import Mark

FILTERS = ("stride", "approval", "accuracy", "doubt", "confidence")
_TEXT = "Choosing the labels"


def with_usable_motion(name: str, project: Project, options: DatasetOptions) -> Project:
    """The project with a motion of its own shape and world, or with none."""
    motion, calibration = project.motion, project.calibration
    if project.motion_stale and not options.allow_stale:
        raise PoseappError(
            f"the 3D of {name} is older than its labels or cameras; solve it again, "
            "or give --allow-stale"
        )
    if motion and not (calibration and motion.world in ("", calibration.fingerprint)):
        motion = None  # It would not project through the cameras beside it.
    if options.accuracy is not None and (motion is None or motion.covariances is None):
        raise PoseappError(
            f"{name} has no radius95 for --accuracy to go by; solve it with --method spline"
        )
    if motion is not None:
        shape = len(project.subjects), project.frames
        covariances = None if motion.covariances is None else _fitted(motion.covariances, shape)
        motion = replace(motion, points=_fitted(motion.points, shape), covariances=covariances)
    return replace(project, motion=motion)


def _fitted(values: Floats, shape: tuple[int, int]) -> Floats:
    """A stale result may lack subjects or frames, or have more."""
    values = values[: shape[0], : shape[1]]
    more = [(0, shape[0] - values.shape[0]), (0, shape[1] - values.shape[1]), (0, 0), (0, 0)]
    return values if values.shape[:2] == shape else np.pad(values, more, constant_values=np.nan)


def select(name: str, project: Project, options: DatasetOptions, progress: Progress) -> Take:
    """project: from `with_usable_motion`."""
    motion, every = project.motion, np.arange(project.frames)
    shape = len(project.subjects), project.frames, len(project.skeleton.joints)
    solved = known(motion.points) if motion else np.zeros(shape, bool)
    radii = np.full(shape, np.nan)
    if motion is not None and motion.covariances is not None:
        for block in blocks(project.frames, progress.part(0, 0.1), _TEXT, BLOCK):
            radii[:, block] = radius95(motion.covariances[:, block])
        radii[~solved] = np.nan

    tests: dict[str, Bools] = {}
    if options.approved:
        approved = [project.review.has(Mark.APPROVED, n, every) for n in range(shape[0])]
        tests["approval"] = np.broadcast_to(np.array(approved)[..., None], shape)
    if options.accuracy is not None:
        tests["accuracy"] = radii <= options.accuracy / 1000
    frames, trusted, labels = every[:: options.every], solved.copy(), Counter[str]()
    points = Counter(stride=int(solved.sum() - solved[:, frames].sum()))
    for reason, passes in tests.items():
        points[reason] = int((trusted & ~passes)[:, frames].sum())
        trusted &= passes

    shots = tuple(
        _shots(project, camera, tests, trusted, options, labels, step)
        for camera, step in enumerate(shares(len(project.views), progress.part(0.1, 1)))
    )
    removed = {reason: Tally(labels[reason], points[reason]) for reason in FILTERS}
    return Take(name, project, shots, radii, trusted, frames, removed)


def _moments(project: Project, camera: int, stride: int) -> tuple[Ints, Bools]:
    """For each of a camera's frames the take's frame then, or -1; and whether it is taken."""
    view, times = project.views[camera], project.times
    clock, reach = view.times + view.offset, 0.501 * project.views[0].interval
    inside = (clock >= times[0] - reach) & (clock <= times[-1] + reach)
    moments = np.where(inside, project.frames_near(clock), -1)
    # A camera that is faster than the first has pictures between the take's frames too.
    taken = np.isin(np.arange(view.frames), project.timing.nearest[camera, ::stride])
    return moments, taken | (stride == 1)


def _shots(
    project: Project,
    camera: int,
    tests: dict[str, Bools],
    trusted: Bools,
    options: DatasetOptions,
    removed: Counter[str],
    progress: Progress,
) -> Shots:
    """tests, trusted: (subject, frame, joint). removed: is added to."""
    view, motion = project.views[camera], project.motion
    frames = np.arange(view.frames)
    reel = Reel(project, camera, frames, list(range(len(project.subjects))))
    moments, taken = _moments(project, camera, options.every)

    def then(mask: Bools) -> Bools:
        return mask[:, moments].swapaxes(0, 1) & (moments >= 0)[:, None, None]

    records = reel.records(frames)
    layers, doubts = reel.layers(frames), _doubts(project, camera, records.shape)
    passing = {"stride": taken[:, None, None]} | {name: then(each) for name, each in tests.items()}
    passing["doubt"] = (doubts == 0) | (not options.drop_doubted)
    passing["confidence"] = ~by_model(records) | (records["confidence"] >= LEAST_CONFIDENCE)
    for reason, passes in passing.items():
        failing = placed(records) & ~passes
        removed[reason] += int(failing.sum())
        records[failing], doubts[failing] = np.zeros((), RECORD), 0

    errors, wanted = np.full(records.shape, np.nan, np.float32), np.zeros(view.frames, bool)
    if motion is not None and project.path(camera) is not None:
        solved, chosen = then(trusted), frames[taken]
        for block in blocks(len(chosen), progress, _TEXT, BLOCK):
            rows = chosen[block]
            there, pixels = records[rows], reproject(project, motion, camera, rows).swapaxes(0, 1)
            misses = np.linalg.norm(pixels - pixels_of(there), axis=-1)
            errors[rows] = np.where(there["source"] == Source.REPROJECTED, np.nan, misses)
            inside = ((pixels >= -0.5) & (pixels <= np.array(view.size) - 0.5)).all(axis=-1)
            seen = solved[rows] & inside
            wanted[rows] = seen.any(axis=(1, 2))
            if options.fill:
                gaps = seen & (there["state"] == State.EMPTY)
                there[gaps] = make_records(pixels[gaps], Source.REPROJECTED)
                records[rows], layers[rows] = there, np.where(gaps, Layer.PROPOSAL, layers[rows])
    wanted |= placed(records).any(axis=(1, 2))
    by_label = records[wanted], layers[wanted], doubts[wanted], errors[wanted]
    return Shots(camera, frames[wanted], moments[wanted], *by_label)


def _doubts(project: Project, camera: int, shape: tuple[int, ...]) -> Ints:
    """(frame, subject, joint), as `Shots.doubts`."""
    doubts = np.zeros(shape, np.uint8)
    if project.motion is not None:
        rows = project.motion.doubted
        rows = rows[(rows[:, 1] == camera) & (rows[:, [2, 0, 3]] < shape).all(axis=1)]
        doubts[rows[:, 2], rows[:, 0], rows[:, 3]] = 1 + rows[:, 4]
    return doubts
