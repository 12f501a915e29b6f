"""Fitting the cameras of one or several files to the project's, as one calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.text import shown
from poseapp.calibration.known_points.fit import at_origin
from poseapp.formats.contents import UNSIZED, CalibrationFile
from poseapp.geometry.camera import Camera, CameraPath, Model
from poseapp.geometry.lens import COEFFICIENTS
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.operations.cameras.units import doubt_of_units
from poseapp.operations.exchange.imports import pixel_origins
from poseapp.operations.exchange.imports.camera_matching import matched, sole_camera
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.project.edits import Edit
from poseapp.project.model import MOST_CAMERAS, Calibration, Project, View

OFF_CENTRE = 0.2  # Of the picture: a principal point farther out suggests another size.
_QUARTER_TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])


@dataclass
class _Gathered:
    """What the files give, by the project's camera.

    poses: a camera for each frame, or one. bare: those whose lens is to come from `lenses`.
    scales: from its file's unit to metres. givers: the file that gave a lens or a pose.
    """

    lenses: dict[int, Camera] = field(default_factory=dict)
    poses: dict[int, list[Camera]] = field(default_factory=dict)
    bare: set[int] = field(default_factory=set)
    scales: dict[int, float] = field(default_factory=dict)
    givers: dict[tuple[str, int], Path] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def import_calibrations(
    project: Project, files: Sequence[tuple[Path, CalibrationFile]], options: ImportOptions
) -> Edit:
    """The files' world is kept as given, unless its units or its up axis are stated."""
    found = _Gathered()
    for (path, content), names in zip(files, _names(project, files, options, found), strict=True):
        _gather(project, path, content, names, options, found)
    what = files[0][0].name if len(files) == 1 else f"{len(files)} calibration files"
    paths, lenses = _paths(project, what, found, options.up), found.lenses

    def names_of(cameras: Sequence[int]) -> str:
        return listed([project.views[camera].name for camera in cameras], MOST_CAMERAS)

    if paths:
        found.notes.append(f"{what}: calibrated {names_of(sorted(paths))}.")
    if alone := sorted(lenses.keys() - paths.keys()):
        found.notes.append(
            f"{what}: only the lens of {names_of(alone)} is known; poseapp calibrate, board or "
            "resect finds where it stands."
        )
    # Cameras estimated from the labels live in another world, and cannot stay beside these.
    imported = project.calibration is not None and project.calibration.basis is None
    kept = {c: each for c, each in project.calibrated.items() if imported and c not in paths}
    if kept and paths:
        found.warnings.append(
            f"{what} lacks {names_of(list(kept))}, so the earlier calibration stays there. "
            "Both files must share one world."
        )
    calibration = Calibration(tuple(map((paths | kept).get, range(len(project.views)))))
    unstated = paths and not (options.units or all(content.units for _, content in files))
    if unstated and (doubt := doubt_of_units(replace(project, calibration=calibration))):
        found.warnings.append(f"{what}: {doubt}")

    def apply(current: Project) -> Project:
        if current.camera_names[: len(project.views)] != project.camera_names:
            raise PoseappError("the cameras have changed meanwhile; import again")
        current = replace(current, lenses={**current.lenses, **lenses})
        return replace(current, calibration=calibration) if paths else current

    return Edit(f"Import {what}", apply, tuple(found.notes), tuple(dict.fromkeys(found.warnings)))


def _names(
    project: Project,
    files: Sequence[tuple[Path, CalibrationFile]],
    options: ImportOptions,
    found: _Gathered,
) -> list[dict[int, str]]:
    """For each file, its name for each of the project's cameras that it has."""
    singles = {n: next(iter(c.cameras)) for n, (_, c) in enumerate(files) if len(c.cameras) == 1}
    owners = {
        n: project.camera_number(options.camera)
        if options.camera is not None
        else sole_camera(project, files[n][0], name)
        for n, name in singles.items()
    }
    if len(set(singles.values())) == len(singles) == len(project.views) and None in owners.values():
        pairs = matched(project, "The files", list(singles.values()), False, found.warnings)
        cameras = {name: camera for camera, name in pairs.items()}
        owners = {n: cameras.get(name) for n, name in singles.items()}
    every = []
    for number, (path, content) in enumerate(files):
        if number not in singles:
            numbered = content.numbered and not options.cameras
            names = matched(project, path.name, list(content.cameras), numbered, found.warnings)
        else:
            names = {} if (owner := owners[number]) is None else {owner: singles[number]}
        # A file of lenses may hold all that a lab owns.
        posed = [name for name in content.cameras if content.of(name).pose or not names]
        if unused := [shown(name) for name in posed if name not in names.values()]:
            found.warnings.append(f"{path.name}: the project has no camera {listed(unused)}.")
        every.append(names)
    if not any(every):
        raise PoseappError(
            f"{files[0][0].name}: neither its name nor its folder's tells the camera; "
            f"give --camera, one of {listed(project.camera_names, MOST_CAMERAS)}"
        )
    return every


def _gather(
    project: Project,
    path: Path,
    content: CalibrationFile,
    names: dict[int, str],
    options: ImportOptions,
    found: _Gathered,
) -> None:
    found.warnings += content.notes
    if content.units:
        said = found.warnings if options.units not in (None, content.units) else found.notes
        said.append(f"{path.name}: converted to metres from {content.units}, its format's unit.")
    decomposed = _from_dlt(project, path, content, names, options.origin, found)
    # Pose2Sim writes zeros for the poses until it has found them.
    everyone = content.cameras.values()
    unplaced = len(everyone) > 1 and not any(each.translation.any() for each in everyone)
    for camera, name in names.items():
        view, given, parts = project.views[camera], content.of(name), []
        if given.affine is not None:
            found.poses[camera], parts = (
                _from_affine(path, given.affine, view, found.warnings),
                ["pose"],
            )
        elif camera in decomposed:
            found.poses[camera], parts = [decomposed[camera]], ["pose"]
        else:
            own = _for_view(path, content.cameras[name], given.turns, given.lens, view, found)
            if given.lens:
                found.lenses[camera] = at_origin(own)
                parts.append("lens")
            if given.pose and not unplaced:
                found.poses[camera] = [own]
                parts.append("pose")
        if "pose" in parts:
            found.scales[camera] = UNITS[content.units or options.units or "m"]
            (found.bare.discard if given.lens else found.bare.add)(camera)
        for part in parts:
            if (other := found.givers.setdefault((part, camera), path)) != path:
                both = (other.name, path.name) if other.name != path.name else (other, path)
                raise PoseappError(
                    "{} and {} both calibrate {}; import one of them".format(*both, view.name)
                )


def _from_dlt(
    project: Project,
    path: Path,
    content: CalibrationFile,
    names: dict[int, str],
    origin: str | None,
    found: _Gathered,
) -> dict[int, Camera]:
    dlts = {c: matrix for c, name in names.items() if (matrix := content.of(name).dlt) is not None}
    if not dlts:
        return {}
    cameras, choice, mirrored = pixel_origins.cameras_of(project, dlts, origin)
    (found.notes if choice.sure else found.warnings).append(choice.words(path.name))
    if mirrored:
        found.warnings.append(
            f"{path.name}: with y from the {choice.origin} its world is left-handed, so X was "
            "reversed. If the labels are upside down, import both with the other --pixel-origin."
        )
    return cameras


def _from_affine(path: Path, matrices: Floats, view: View, warnings: list[str]) -> list[Camera]:
    if (matrices == matrices[0]).all():
        matrices = matrices[:1]
    elif len(matrices) < view.frames:
        warnings.append(
            f"{path.name}: its cameras end at frame {len(matrices) - 1}, and stand still "
            "from there."
        )
    elif len(matrices) > view.frames:
        raise PoseappError(
            f"{path.name} has cameras for {len(matrices)} frames, but {view.name} has "
            f"{view.frames}; make the project from the same sequence"
        )
    return [Camera.from_affine(matrix, view.size) for matrix in matrices]


def _for_view(
    path: Path, camera: Camera, turns: int, has_lens: bool, view: View, found: _Gathered
) -> Camera:
    """The camera with the view's size if it has none, and turned if the video is."""
    if camera.size == UNSIZED:
        camera = replace(camera, size=view.size)
        if has_lens and (np.abs(camera.matrix[:2, 2] / view.size - 0.5) > OFF_CENTRE).any():
            (x, y), (width, height) = camera.matrix[:2, 2], view.size
            found.warnings.append(
                f"{path.name} gives no picture size, and its centre ({x:.0f}, {y:.0f}) is far from "
                f"that of {view.name}'s {width}x{height}. Was it made at another size?"
            )
    if turns % 2 and camera.size != view.size == camera.size[::-1]:
        for _ in range(turns):
            camera = _turned(camera)
        found.notes.append(
            f"{path.name}: turned {view.name} by {90 * turns}° clockwise, as its rotation_count "
            "says and its video is."
        )
    elif turns:
        found.notes.append(
            f"{path.name}: {view.name} is calibrated for the video as Caliscope recorded it, "
            f"which Caliscope only shows turned by {90 * turns}°."
        )
    return camera


def _turned(camera: Camera) -> Camera:
    """The camera of the same picture after a clockwise quarter turn."""
    (fx, _, cx), (_, fy, cy) = camera.matrix[:2]
    width, height = camera.size
    k = np.concatenate([camera.distortion, np.zeros(COEFFICIENTS - len(camera.distortion))])
    if camera.model is not Model.FISHEYE:
        # The tangential and prism terms are vectors in the picture.
        across, down = [3, 8, 9], [2, 10, 11]
        k[across], k[down] = -k[down], k[across]
    return replace(
        camera,
        size=(height, width),
        matrix=np.array([[fy, 0, height - 1 - cy], [0, fx, cx], [0, 0, 1]]),
        rotation=_QUARTER_TURN @ camera.rotation,
        translation=_QUARTER_TURN @ camera.translation,
        distortion=np.trim_zeros(k, "b"),
    )


def _paths(project: Project, what: str, found: _Gathered, up: str | None) -> dict[int, CameraPath]:
    turn, paths = np.array(UP_AXES[up or "z"], dtype=float), {}
    for camera, poses in found.poses.items():
        if camera in found.bare:
            if (lens := found.lenses.get(camera) or project.lenses.get(camera)) is None:
                raise PoseappError(
                    f"{what} has the pose of {project.views[camera].name} but not its lens; "
                    "import the file with its intrinsics too"
                )
            poses = [replace(lens, rotation=poses[0].rotation, translation=poses[0].translation)]
        paths[camera] = CameraPath.of([pose.in_world(turn, found.scales[camera]) for pose in poses])
    return paths
