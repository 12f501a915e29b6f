"""A project's labels, cameras and 3D as arrays, and labels from arrays."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from poseapp.api.data import Camera, Labels, Motion
from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.formats.contents import Keypoints, LabelFile
from poseapp.geometry.camera import DISTORTION, MATRIX, POSE
from poseapp.geometry.ellipsoids import radius95
from poseapp.geometry.lens import COEFFICIENTS
from poseapp.project.labels import Method, Source, State, by_model, pixels_of, placed
from poseapp.project.model import Project

ARRAY = Path("pixels")  # In messages, where a file's name would be.
MOST_PIXEL = 1e7


def labels_of(project: Project, camera: str, subject: str | None) -> Labels:
    number = project.camera_number(camera)
    frames = np.arange(project.views[number].frames)
    records = project.labels.top(_subject(project, subject), number, frames)
    there = placed(records)
    return Labels(
        pixels=pixels_of(records).astype(float),
        confidence=np.where(there, records["confidence"].astype(float), np.nan),
        occluded=records["state"] == State.OCCLUDED,
        by_model=by_model(records) & there,
        source=_named(Source, records["source"] * there),
        method=_named(Method, records["method"] * there),
    )


def camera_of(project: Project, name: str) -> Camera:
    number = project.camera_number(name)
    view, path = project.views[number], project.path(number)
    rows = np.full((1, DISTORTION + COEFFICIENTS), np.nan)
    if path is not None:
        rows = path.during(np.arange(view.frames)).rows.astype(float)
    last = np.tile([0.0, 0.0, 1.0] if path else [np.nan] * 3, (len(rows), 1))
    poses = rows[:, POSE:DISTORTION].reshape(-1, 3, 4)

    def each_frame(values: Floats) -> NDArray[np.float64]:
        return np.broadcast_to(values.astype(float), (view.frames, *values.shape[1:]))

    return Camera(
        name=view.name,
        media=view.media,
        size=view.size,
        times=(view.times + view.offset).astype(float),
        model=None if path is None else path.first.model.name.lower(),
        moving=path is not None and not path.static,
        matrix=each_frame(np.hstack([rows[:, MATRIX:POSE], last]).reshape(-1, 3, 3)),
        rotation=each_frame(poses[..., :3]),
        translation=each_frame(poses[..., 3]),
        distortion=each_frame(rows[:, DISTORTION:]),
    )


def motion_of(project: Project, subject: str | None) -> Motion:
    number = _subject(project, subject)
    if (motion := project.motion) is None:
        raise PoseappError("there is no 3D result yet; solve first")
    points = np.full((project.frames, len(project.skeleton.joints), 3), np.nan)
    radii = np.full(points.shape[:2], np.nan)
    filled = np.zeros(radii.shape, bool)
    # Subjects and frames may have been added since.
    if number < len(motion.points):
        count = min(project.frames, motion.points.shape[1])
        points[:count] = motion.points[number, :count]
        if motion.filled is not None:
            filled[:count] = motion.filled[number, :count]
        if motion.covariances is not None:
            radii[:count] = radius95(motion.covariances[number, :count])
    radii[~known(points)] = np.nan
    return Motion(
        points=points,
        radius95=radii,
        method=motion.method,
        scale=motion.scale,
        stale=project.motion_stale,
        library=filled,
    )


def as_label_file(
    project: Project,
    camera: str,
    pixels: ArrayLike,
    frames: ArrayLike | None,
    joints: Sequence[str] | None,
    confidence: ArrayLike | None,
) -> LabelFile:
    """The arrays, checked, as if a reader had found them."""
    names = project.skeleton.names if joints is None else tuple(map(str, joints))
    if len(set(names)) < len(names):
        raise PoseappError("joints: a name is there twice; give each once")
    points = _numbers("pixels", pixels)
    if points.shape[1:] != (len(names), 2):
        raise PoseappError(
            f"pixels: expected the shape (frames, {len(names)}, 2), found {points.shape}; "
            "name the columns with joints= if they are not the skeleton's"
        )
    if (np.abs(points) > MOST_PIXEL).any():
        raise PoseappError(f"pixels: expected values within {MOST_PIXEL:,.0f}, or NaN for no label")
    there = known(points)
    points[~there] = np.nan
    sure = None
    if confidence is not None:
        sure = _numbers("confidence", confidence)
        if sure.shape not in ((), there.shape):
            raise PoseappError(f"confidence: expected the shape {there.shape}, found {sure.shape}")
        sure = np.where(there, sure, 0.0)
        if not ((sure >= 0) & (sure <= 1)).all():
            raise PoseappError("confidence: expected 0 to 1 for every label")
    length = project.views[project.camera_number(camera)].frames
    keypoints = Keypoints(None, names, points, sure)
    return LabelFile(_frames(frames, len(points), length), None, None, (keypoints,))


def _frames(given: ArrayLike | None, rows: int, length: int) -> Ints:
    frames = np.arange(rows) if given is None else _numbers("frames", given)
    if frames.shape != (rows,) or len(np.unique(frames)) < rows:
        raise PoseappError(f"frames: expected {rows} different ones, one for each row of pixels")
    if len(wrong := frames[~((frames >= 0) & (frames < length) & (frames == np.floor(frames)))]):
        raise PoseappError(f"frames: expected the camera's 0 to {length - 1}, found {wrong[0]:g}")
    return frames.astype(int)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (ValueError, TypeError) as error:
        raise PoseappError(f"{name}: expected an array of numbers ({error})") from error


def _subject(project: Project, name: str | None) -> int:
    return 0 if name is None else project.subject_number(name)


def _named(kind: type[Source] | type[Method], numbers: Ints) -> NDArray[np.str_]:
    names = {int(each): each.name.lower() for each in kind if each}
    return np.array([names.get(number, "") for number in range(256)]).take(numbers)
