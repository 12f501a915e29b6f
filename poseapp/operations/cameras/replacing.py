"""What the operations that replace the whole calibration have in common."""

from collections.abc import Collection, Mapping

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.operations import options as parse
from poseapp.operations.options import Spec
from poseapp.project.model import Project

WITHOUT = Spec(
    "Leave out",
    "Cameras to leave uncalibrated, separated by commas.",
    lambda text: tuple(parse.name(name) for name in text.split(",")),
    metavar="NAME,...",
)


def chosen_cameras(project: Project, without: Collection[str] | None) -> list[int]:
    left_out = {project.camera_number(name) for name in without or ()}
    if len(left_out) == len(project.views):
        raise PoseappError("every camera is left out; keep at least one")
    return [camera for camera in range(len(project.views)) if camera not in left_out]


def check_none_lost(project: Project, lacking: Mapping[int, str]) -> None:
    """A calibration that cannot be had again from the labels is not given up for a partial one.

    lacking: why each of the chosen cameras would have none, as a clause that follows its name.
    """
    if project.calibration is None or project.calibration.basis is not None:
        return
    if lost := [camera for camera in lacking if project.path(camera) is not None]:
        names = [project.views[camera].name for camera in lost]
        raise PoseappError(
            f"{names[0]}: {lacking[lost[0]]}. The calibration stays, as {listed(names)} would be "
            f"left without one; to accept that, give --without {','.join(names)}"
        )


def static_paths(project: Project, cameras: Mapping[int, Camera]) -> tuple[CameraPath | None, ...]:
    numbers = range(len(project.views))
    return tuple(CameraPath.of(cameras[n]) if n in cameras else None for n in numbers)


def moves(project: Project, camera: int) -> bool:
    return camera in project.backgrounds and project.backgrounds[camera].state == "moving"
