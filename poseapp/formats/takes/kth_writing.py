"""Writing a subject as a sequence of KTH Multiview Football II, with its images."""

from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, nearest_in
from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing_folder
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.body.joint_names import match_names
from poseapp.formats.files.pictures import write_pictures
from poseapp.formats.kinds import Wishes, motion_of, sole_subject
from poseapp.formats.sampling import blocks
from poseapp.formats.takes import kth, label_sources
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.worlds import UNITS, UP_AXES, to_theirs
from poseapp.project.labels import pixels_of
from poseapp.project.model import Project, View
from poseapp.project.observations import records_of

_STEPS = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> list[str]:
    motion, joints = motion_of(project), _joints(project)
    subject = sole_subject(project, wishes, "KTH's format")
    if lacking := [v.name for n, v in enumerate(project.views) if project.path(n) is None]:
        raise PoseappError(f"KTH's format needs every camera; calibrate {listed(lacking)} first")
    solved = (
        motion.points[subject][:, joints] if subject < len(motion.points) else np.zeros((0, 1, 3))
    )
    frames = np.array(project.within(wishes.frames))
    frames = frames[(frames < len(solved)) & (project.timing.nearest[:, frames] >= 0).all(axis=0)]
    if not len(frames := frames[known(solved[frames]).any(axis=1)]):
        raise PoseappError("the 3D result has nothing of that subject or those frames; solve again")
    frames = np.arange(frames[0], frames[-1] + 1)
    points, own = solved[frames], project.timing.nearest[:, frames]
    units, up = wishes.units or "m", wishes.up or "z"
    notes = [
        f"Its images 1 to {len(frames)} are the frames {frames[0]} to {frames[-1]}, and its "
        f"cameras 1 to {len(own)} are {listed(project.camera_names, 16)}."
    ]
    if len(own) != kth.USUAL_CAMERAS:
        notes.append(f"Readers of the dataset may expect {kth.USUAL_CAMERAS} cameras.")
    paths = [each.during(own[camera]) for camera, each in project.calibrated.items()]
    matrices = np.stack(
        [_affine(*each, points, notes) for each in zip(paths, project.views, strict=True)], axis=1
    )
    matrices[..., :3] = matrices[..., :3] @ np.array(UP_AXES[up]) * UNITS[units]
    missing = 0
    with replacing_folder(path) as folder:
        with (
            (folder / kth.LABELS).open("w", newline="") as labels,
            (folder / kth.POINTS).open("w", newline="") as places,
            (folder / kth.CAMERAS).open("w", newline="") as cameras,
        ):
            for block in blocks(len(frames), progress.part(0, 0.05)):
                pixels = pixels_of(records_of(project, subject, own[:, block])[:, :, joints])
                missing += int((~known(pixels)).sum())
                labels.write(_lines(pixels.swapaxes(0, 1)))
                places.write(_lines(to_theirs(points[block], units, up)))
                cameras.write(_lines(matrices[block].mT))
        sources = folder / label_sources.NAME
        label_sources.write(sources, project, subject, frames, joints, progress.part(0.05, 0.1))
        shares = np.linspace(0.1, 1, len(own) + 1).tolist()
        for camera, view in enumerate(project.views):
            step = progress.part(shares[camera], shares[camera + 1])
            _write_images(folder / f"Camera {camera + 1}", view, own[camera], step)
    if missing:
        notes.append(f"It has NaN for {counted(missing, 'missing label')}.")
    if blind := [view.name for view in project.views if view.media is None]:
        notes.append(f"It has no images of {listed(blind)}, for want of a video.")
    return notes


def _joints(project: Project) -> list[int]:
    found = match_names(kth.JOINTS, project.skeleton.names).joints
    if lacking := [name for name, joint in zip(kth.JOINTS, found, strict=True) if joint is None]:
        raise PoseappError(
            f"KTH's format has the joints of human14, and {project.skeleton.name} lacks "
            f"{listed(lacking)}; rename joints with poseapp skeleton, or export another format"
        )
    return [joint for joint in found if joint is not None]


def _affine(path: CameraPath, view: View, points: Floats, notes: list[str]) -> Floats:
    """(frame, 2, 4): the camera to first order about the middle of each pose (frame, joint, 3)."""
    posed = np.flatnonzero(known(points).any(axis=1))
    middles = np.nanmean(points[posed], axis=1)
    step = 0.01 * (float(np.nanmax(np.abs(points[posed] - middles[:, None]))) or 1.0)
    seen = path.during(posed).project(middles[:, None] + step * _STEPS)
    slopes = (seen[:, 1:4] - seen[:, 4:]).mT / (2 * step)
    found = np.concatenate([slopes, seen[:, 0, :, None] - slopes @ middles[..., None]], axis=2)
    if not (sound := known(found).all(axis=1)).any():
        raise PoseappError(f"the subject is never in front of {view.name}; check its calibration")
    found = found[sound][nearest_in(posed[sound].astype(float), np.arange(float(len(points))))]
    misses = points @ found[..., :3].mT + found[:, None, :, 3] - path.project(points)
    errors = np.linalg.norm(misses[known(misses)], axis=-1)
    if len(errors) and errors.max() > 0.1:
        notes.append(
            f"The affine camera for {view.name} is off by {np.median(errors):.1f} px at the "
            f"joints (median), and {errors.max():.1f} px at most."
        )
    return np.asarray(found)


def _lines(values: Floats) -> str:
    return "".join(f"{value:z.9g}\n" for value in values.ravel().tolist()).replace("nan", "NaN")


def _write_images(folder: Path, view: View, frames: Ints, progress: Progress) -> None:
    folder.mkdir()
    files = {folder / f"{number:05}.png": frame for number, frame in enumerate(frames.tolist(), 1)}
    write_pictures(view, files, progress)
