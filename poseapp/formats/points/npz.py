"""A take as NumPy's .npz, without pickles: the 3D, the labels, and the cameras of every frame."""

import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Floats, Ints, nearest_in
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing
from poseapp.base.progress import Progress
from poseapp.formats.contents import PointsFile
from poseapp.formats.files import archives
from poseapp.formats.kinds import Wishes, motion_of
from poseapp.formats.points import markers
from poseapp.formats.sampling import BLOCK, Sampled, filled_at, framewise
from poseapp.geometry.camera import DISTORTION, MATRIX, POSE, Model
from poseapp.geometry.lens import COEFFICIENTS
from poseapp.geometry.placement import Placement
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.project.labels import Method, Records, Source, State, by_model, pixels_of
from poseapp.project.model import Project, View

READ = ("subjects", "joints", "points", "frames", "times", "units", "up")
MOST_BYTES = 26 * markers.MOST_POINTS  # The points, with room for the frames and the names.


class _Array(NamedTuple):
    """lead: the shape of its first axes, along which the pieces follow each other."""

    name: str
    lead: tuple[int, ...]
    pieces: Iterable[NDArray[Any]]


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> None:
    frames, found = framewise(project, wishes)
    own = np.array([_own_frames(view, found.times) for view in project.views])
    filled = filled_at(project, motion_of(project), found.times)[list(found.subjects)]
    arrays = [
        *(_whole(*each) for each in _descriptions(project, frames, found, own).items()),
        _Array("points", found.points.shape[:2], _in_blocks(found.points)),
        _Array("radius95", found.points.shape[:2], _in_blocks(found.radii)),
        _Array("library", found.points.shape[:2], _in_blocks(filled)),
        *_labels(project, found.subjects, own),
        *_cameras(project, found, own),
    ]
    with (
        replacing(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for done, (name, lead, pieces) in enumerate(arrays):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                for number, piece in enumerate(pieces):
                    progress.report(done / len(arrays), "Writing")
                    if not number:
                        shape = (*lead, *piece.shape[1:])
                        header = {"descr": piece.dtype.str, "fortran_order": False, "shape": shape}
                        np.lib.format.write_array_header_1_0(member, header)
                    member.write(piece.tobytes())


def _whole(name: str, value: object) -> _Array:
    return _Array(name, (), [np.asarray(value)[None]])


def _in_blocks(rows: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (row[at : at + BLOCK] for row in rows for at in range(0, len(row), BLOCK))


def _own_frames(view: View, times: Floats) -> Ints:
    """The camera's nearest frames; -1 before and after its recording."""
    clock, reach = view.times + view.offset, 0.501 * view.interval
    during = (times >= clock[0] - reach) & (times <= clock[-1] + reach)
    return np.where(during, nearest_in(clock, times), -1)


def _descriptions(project: Project, frames: Ints, found: Sampled, own: Ints) -> dict[str, object]:
    motion, paths = motion_of(project), [project.path(n) for n in range(len(own))]
    clocks = [(v.times + v.offset)[each] for v, each in zip(project.views, own, strict=True)]
    codes = {
        f"{kind.__name__.lower()}_names": [names.get(n, "") for n in range(max(names) + 1)]
        for kind in (State, Source, Method)
        for names in [{each.value: each.name.lower() for each in kind}]
    }
    return codes | {
        "subjects": [project.subjects[number].name for number in found.subjects],
        "joints": project.skeleton.names,
        "bones": project.skeleton.bone_ends,
        "frames": frames,
        "times": found.times,
        "units": found.units,
        "up": found.up,
        "scale": motion.scale,
        "path_known": motion.path_known,
        "cameras": project.camera_names,
        "camera_size": [view.size for view in project.views],
        "camera_model": [Model(each.first.model).name.lower() if each else "" for each in paths],
        "camera_frames": own,
        "camera_times": np.where(own >= 0, clocks, np.nan),
    }


def _labels(project: Project, subjects: tuple[int, ...], own: Ints) -> list[_Array]:
    def records() -> Iterator[Records]:
        for subject in subjects:
            for camera in range(len(own)):
                for frames in _in_blocks(own[camera : camera + 1]):
                    yield project.labels.top(subject, camera, frames)

    def column(name: str) -> Iterator[NDArray[Any]]:
        return (each[name] for each in records())

    lead = len(subjects), *own.shape
    return [
        _Array("labels", lead, (pixels_of(each).astype(np.float32) for each in records())),
        _Array("label_by_model", lead, map(by_model, records())),
        *(
            _Array(f"label_{name}", lead, column(name))
            for name in ("confidence", "state", "source", "method")
        ),
    ]


def _cameras(project: Project, found: Sampled, own: Ints) -> list[_Array]:
    into = Placement(np.array(UP_AXES[found.up], float).T, 1 / UNITS[found.units])

    def packed() -> Iterator[Floats]:
        for camera in range(len(own)):
            for frames in _in_blocks(own[camera : camera + 1]):
                rows = np.full((len(frames), DISTORTION + COEFFICIENTS), np.nan)
                if (path := project.path(camera)) is not None:
                    rows[:] = into.path(path.during(frames)).rows
                    rows[(frames < 0) & (not path.static)] = np.nan
                yield rows

    def matrices(rows: Floats) -> Floats:
        last = 0 * rows[:, :1] + [0, 0, 1]
        return np.hstack([rows[:, MATRIX:POSE], last]).reshape(-1, 3, 3)

    def poses() -> Iterator[Floats]:
        return (rows[:, POSE:DISTORTION].reshape(-1, 3, 4) for rows in packed())

    return [
        _Array("camera_matrix", own.shape, map(matrices, packed())),
        _Array("camera_rotation", own.shape, (each[..., :3] for each in poses())),
        _Array("camera_translation", own.shape, (each[..., 3] for each in poses())),
        _Array("camera_distortion", own.shape, (rows[:, DISTORTION:] for rows in packed())),
    ]


def claims(path: Path) -> bool:
    return archives.holds(path, "points")


def read(path: Path) -> PointsFile:
    """The 3D of a file that `write` has made."""
    wrong = PoseappError(f"{path.name} is damaged, or is not 3D that poseapp has exported")
    if not claims(path):
        raise wrong
    arrays = list(archives.read_arrays(path, MOST_BYTES, READ).values())
    subjects, joints, points, frames, times, units, up = arrays
    if not (
        "".join(f"{each.dtype.kind}{each.ndim}" for each in arrays) == "U1U1f4i1f1U0U0"
        and points.shape == (len(subjects), len(frames), len(joints), 3)
        and points.size
        and len(times) == len(frames)
        and (np.abs(times) < 1e10).all()
        and (np.diff(times) > 0).all()
        and str(units) in UNITS
        and str(up) in UP_AXES
    ):
        raise wrong
    markers.check_size(path, *points.shape[:3])
    points = np.where(np.abs(points) <= markers.MOST_COORDINATE, points.astype(float), np.nan)
    names = tuple(subjects.tolist()), tuple(joints.tolist())
    return PointsFile(*names, points, frames, times, str(units), str(up))
