"""Writing a subject's labels, its 3D and the DLT coefficients, for DLTdv and Argus."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing_folder
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.formats.cameras import dlt
from poseapp.formats.files.table import as_text, write_table
from poseapp.formats.kinds import Wishes, sole_subject
from poseapp.formats.sampling import blocks
from poseapp.formats.takes import label_sources
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.worlds import UNITS, UP_AXES, to_theirs
from poseapp.project.labels import pixels_of
from poseapp.project.model import Project
from poseapp.project.observations import records_of

PREFIX = "DLTdv_data_"
# Nearer than this share of the rig's size to a camera's principal plane, the origin would need
# coefficients that lose their digits in other programs.
LEAST_DEPTH = 1e-4


def write(origin: str, path: Path, project: Project, wishes: Wishes, step: Progress) -> list[str]:
    """A folder. origin: of the pixels, "top" for DLTdv 8 or "bottom" for the others."""
    subject = sole_subject(project, wishes, "DLTdv's format")
    if not any(track.subject == subject for track in project.labels.tracks):
        raise PoseappError(f"{project.subjects[subject].name} has no labels to export")
    notes = [f"Its cameras 1 to {len(project.views)} are {listed(project.camera_names, 16)}."]
    matrices: list[Floats] = []
    shift: Floats = np.zeros(3)
    if obstacle := _obstacle(project):
        notes.append(f"It has no DLT coefficients: {obstacle}.")
    else:
        matrices, shift = _coefficients(project, origin, wishes, notes)
    timing, count = project.timing, len(project.views)
    names = [as_text(" ".join(name.split())) for name in project.skeleton.names]
    to_matlab = [np.linalg.inv(dlt.from_matlab(origin, view.size[1])) for view in project.views]

    def pixels(frames: Ints) -> Floats:
        ours = pixels_of(records_of(project, subject, timing.nearest[:, frames]))
        return np.stack([dlt.moved(*each) for each in zip(ours, to_matlab, strict=True)], axis=2)

    def offsets(frames: Ints) -> Floats:
        intervals = [[view.interval] for view in project.views]
        own, fraction = timing.nearest[:, frames], timing.late[:, frames] / intervals
        found = np.where(own >= 0, own - frames + fraction.clip(-0.499, 0.499), np.nan)
        return np.asarray(found.T.round(3))

    def points(frames: Ints) -> Floats:
        found, motion = np.full((len(frames), len(names), 3), np.nan), project.motion
        if motion is not None and subject < len(motion.points):
            solved = frames < motion.points.shape[1]
            found[solved] = motion.points[subject, frames[solved]]
        return to_theirs(found - shift, wishes.units or "m", wishes.up or "z")

    def residuals(frames: Ints) -> Floats:
        return np.full((len(frames), len(names)), np.nan)

    axes, cameras = "UV" if origin == "top" else "XY", range(1, count + 1)
    tables = {
        "xypts": ([f"{n}_cam{c}_{a}" for n, c, a in product(names, cameras, axes)], pixels),
        "xyzpts": ([f"{name}_{axis}" for name, axis in product(names, "XYZ")], points),
        "offsets": ([f"cam{camera}_offset" for camera in cameras], offsets),
        # DLTdv loads points only if all four files are there, and computes this one again.
        "xyzres": ([f"{name}_dltres" for name in names], residuals),
    }
    with replacing_folder(path) as folder:
        for done, (kind, (header, values)) in enumerate(tables.items()):
            rows = _rows(project.frames, values, step.part(done / 5, (done + 1) / 5))
            write_table(folder / f"{PREFIX}{kind}.csv", header, rows)
        sources, frames = folder / f"{PREFIX}{label_sources.NAME}", np.arange(project.frames)
        label_sources.write(sources, project, subject, frames, range(len(names)), step.part(0.8, 1))
        if matrices:
            dlt.write(folder / "dltCoefs.csv", matrices)
    return notes


def write_coefficients(path: Path, project: Project, wishes: Wishes, _: Progress) -> list[str]:
    if obstacle := _obstacle(project):
        raise PoseappError(f"cannot write {path.name}: {obstacle}")
    notes = [f"Its columns are {listed(project.camera_names, 16)}, with y from the top."]
    dlt.write(path, _coefficients(project, "top", wishes, notes)[0])
    return notes


def _rows(frames: int, values: Callable[[Ints], Floats], progress: Progress) -> Iterator[list[str]]:
    for block in blocks(frames, progress):
        found = values(np.arange(block.start, block.stop))
        for row in found.reshape(len(found), -1).tolist():
            yield [f"{value:z.6f}" if value == value else "NaN" for value in row]


def _obstacle(project: Project) -> str | None:
    paths = {view.name: project.path(camera) for camera, view in enumerate(project.views)}
    if lacking := [name for name, path in paths.items() if path is None]:
        return f"there is no calibration of {listed(lacking)}; calibrate first"
    if moving := [name for name, path in paths.items() if path and not path.static]:
        return f"they describe static cameras, but {listed(moving)} moves; export npz for those"
    return None


def _coefficients(
    project: Project, origin: str, wishes: Wishes, notes: list[str]
) -> tuple[list[Floats], Floats]:
    """Each camera's projection (3, 4), and the point of our world that is the origin of theirs."""
    cameras = [path.first for path in project.calibrated.values()]
    volume = _volume(project)
    pinholes = [each for each in cameras if each.model is not Model.AFFINE]
    reach = max((float(np.linalg.norm(each.centre)) for each in pinholes), default=0.0) or 1.0
    ahead = [c.centre + reach * (c.rotation[2] + 0.1 * c.rotation[0]) for c in cameras]
    shift = next(
        (
            point
            for point in (np.zeros(3), *([] if volume is None else [volume.mean(axis=0)]), *ahead)
            if all(abs(c.rotation[2] @ (point - c.centre)) > LEAST_DEPTH * reach for c in pinholes)
        ),
        ahead[0],
    )
    if shift.any():
        notes.append(
            "DLT cannot have the origin level with a camera's lens, so it was moved to our "
            "({:.6g}, {:.6g}, {:.6g}).".format(*shift)
        )
    to_ours = np.eye(4)
    to_ours[:3, :3] = UNITS[wishes.units or "m"] * np.array(UP_AXES[wishes.up or "z"])
    to_ours[:3, 3] = shift
    matrices: list[Floats] = []
    for camera, view in zip(cameras, project.views, strict=True):
        matrix = _linear(camera, view.name, volume, notes)
        matrices.append(np.linalg.inv(dlt.from_matlab(origin, view.size[1])) @ matrix @ to_ours)
    return matrices, shift


def _volume(project: Project) -> Floats | None:
    """A grid (point, 3) through the space that the motion takes up."""
    if project.motion is None or not (there := known(project.motion.points)).any():
        return None
    low, high = np.percentile(project.motion.points[there], [1, 99], axis=0)
    margin = 0.05 * np.linalg.norm(high - low)
    return np.array([*product(*np.linspace(low - margin, high + margin, 6).T)]) if margin else None


def _linear(camera: Camera, name: str, volume: Floats | None, notes: list[str]) -> Floats:
    """The projection without distortion that comes nearest to the camera's, within the volume."""
    matrix = camera.matrix @ camera.ideal_projection
    if not camera.distorts:
        return matrix
    points = np.zeros((0, 3)) if volume is None else volume
    pixels = camera.project(points)
    inside = ((pixels >= 0) & (pixels < camera.size)).all(axis=1)
    if inside.sum() < 30:
        notes.append(f"DLT has no distortion, so {name}'s is left out; solve first, to fit it.")
        return matrix
    points, pixels = np.column_stack([points, np.ones(len(points))])[inside], pixels[inside]
    # The correction of the matrix that is linear in each point's error, at its present depth.
    scaled = points / (points @ matrix[2])[:, None]
    design = np.zeros((len(points), 2, 3, 4))
    design[:, 0, 0] = design[:, 1, 1] = scaled
    design[:, :, 2] = -pixels[..., None] * scaled[:, None]
    misses = pixels - scaled @ matrix[:2].T
    # The last equation keeps the mean depth, or a matrix of zeros would fit best.
    keep = np.concatenate([np.zeros(8), scaled.sum(axis=0) * max(camera.size)])
    system = np.vstack([design.reshape(-1, 12), keep])
    matrix = matrix + np.linalg.lstsq(system, np.append(misses.ravel(), 0))[0].reshape(3, 4)
    seen = points @ matrix.T
    worst = np.linalg.norm(seen[:, :2] / seen[:, 2:] - pixels, axis=1).max()
    if worst > 0.1:
        notes.append(f"DLT has no distortion: near the motion {name} is up to {worst:.1f} px off.")
    return np.asarray(matrix)
