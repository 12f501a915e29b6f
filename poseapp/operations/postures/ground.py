"""The ground that the user has marked, as the project's calibration."""

from dataclasses import replace

import cv2
import numpy as np

from poseapp.background.probing import probe
from poseapp.base.arrays import Floats, Image, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.media.opening import open_media
from poseapp.media.reading import Pictures
from poseapp.project.edits import Edit
from poseapp.project.model import Calibration, Project, View
from poseapp.project.surroundings import Ground
from poseapp.tracking.postures.camera_motion import carried, resized, scaling
from poseapp.tracking.postures.ground import EYE_HEIGHT, Placed, camera_over, on_ground, plain_lens

GRID_LINES, GRID_POINTS = 13, 25
WORKING_SIDE = 720  # Pixels.
ASKEW = 0.006  # Of the picture's longer side, by which a corner may miss the rectangle.


class Film(Pictures):
    """One camera's pictures, shrunk by `scale` to the size that is worked in."""

    def __init__(self, view: View, progress: Progress) -> None:
        if view.media is None:
            raise PoseappError(f"{view.name} has no video; link one with poseapp camera --media")
        super().__init__({0: (view.media, view.size)}, progress)
        self.scale = min(WORKING_SIDE / max(view.size), 1.0)
        self._size = resized(plain_lens(view.size), self.scale).size

    def rgb(self, frame: int) -> Image | None:
        if (picture := self.read(0, frame)) is None:
            return None
        small = picture.warped(scaling(self.scale)[:2], self._size, "average")
        return np.asarray(cv2.cvtColor(small, cv2.COLOR_BGRA2RGB), np.uint8)

    def grey(self, frame: int) -> Image | None:
        picture = self.rgb(frame)
        return None if picture is None else np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY))


def set_ground(project: Project, ground: Ground, progress: Progress) -> Edit:
    """A job: keep the rectangle, and make the camera over it the project's calibration."""
    progress.report(0.0, "Following the ground")
    view, placed = project.views[ground.camera], _placed(project, ground)
    path, motion = _along(project, ground, placed.camera, progress)
    calibration = Calibration(
        (None,) * ground.camera + (path,),
        "assumed" if ground.sides is None else "distance",
        origin="points",
        motions=("still",) * ground.camera + ("still" if path.static else "background",),
    )
    source = "assumed, as the corners hardly tell it"
    if ground.focal or ground.camera in project.lenses:
        source = "known"
    elif placed.measured:
        source = "estimated from the corners"
    height = f"is {placed.camera.centre[2]:.2f} m above the ground"
    if ground.sides is None:
        height = f"is taken to be {EYE_HEIGHT} m above the ground, for want of the sides"
    focal = f"Its focal length of {placed.camera.matrix[0, 0]:,.0f} px is {source}."
    warnings = list(motion.warnings)
    if placed.miss > ASKEW * max(view.size):
        warnings.append(f"The corners miss a rectangle by {placed.miss:.0f} px; check the sides.")
    if others := [project.views[n].name for n in project.calibrated if n != ground.camera]:
        warnings.append(
            f"The calibration of {listed(others)} was of another world, and is dropped."
        )
    return Edit(
        "Set the ground",
        lambda now: replace(now, ground=ground, calibration=calibration),
        (f"{view.name} {height}. {focal}", *motion.notes),
        tuple(warnings),
    )


def _placed(project: Project, ground: Ground) -> Placed:
    view = project.views[ground.camera]
    if not 0 <= ground.frame < view.frames:
        raise PoseappError(
            f"the last frame of {view.name} is {view.frames - 1}; mark an earlier one"
        )
    lens = None if ground.focal else project.lenses.get(ground.camera)
    free = lens is None and ground.focal is None
    lens = lens or plain_lens(view.size, ground.focal)
    return camera_over(np.array(ground.corners, float), ground.sides, lens, free)


def _along(
    project: Project, ground: Ground, camera: Camera, progress: Progress
) -> tuple[CameraPath, Edit]:
    """The camera in all its frames, and what there is to say of that."""
    view, background = project.views[ground.camera], project.backgrounds.get(ground.camera)
    state = background.state if background else "unknown"
    if background is None and view.media is not None:
        with open_media(view.media, 1 / view.interval, progress.part(0, 0.05)) as media:
            state = probe(media, np.zeros((len(media.info.times), 0, 4)), progress.part(0.05, 0.1))
    if state == "still":
        return CameraPath.of(camera), Edit("", notes=("It stands still.",))
    unknown = Edit(
        "", warnings=(f"{view.name} shows too little to follow; it is taken to be still.",)
    )
    if view.media is None:
        return CameraPath.of(camera), unknown
    with Film(view, progress) as film:
        small = resized(camera, film.scale)
        found = carried(film.grey, view.times, ground.frame, small, progress.part(0.1, 1))
    if found.lost.sum() == view.frames - 1:
        return CameraPath.of(camera), unknown
    whole = [replace(resized(each, 1 / film.scale), size=view.size) for each in found.cameras]
    how = "travels, and is followed by the ground" if found.travels else "turns on the spot"
    warnings = [
        f"The background was lost in {counted(int(found.lost.sum()), 'frame')}, first at "
        f"{found.lost.argmax()}; past that, the ground may be off."
    ] * bool(found.lost.any())
    return CameraPath.of(whole), Edit("", notes=(f"It {how}.",), warnings=tuple(warnings))


def ground_grid(project: Project, camera: int, frame: int) -> Floats:
    """Lines (line, point, 2) of a grid on the ground, in pixels of one of the camera's own frames.

    They are a metre apart, and NaN where out of sight. There are none without a calibration.
    """
    if (path := project.path(camera)) is None:
        return np.zeros((0, GRID_POINTS, 2))
    seen, half = path.at(frame), GRID_LINES // 2
    middle = on_ground(seen, np.multiply(seen.size, [0.5, 0.85]))
    along, across = np.meshgrid(np.linspace(-half, half, GRID_POINTS), np.arange(-half, half + 1))
    lines: Floats = np.stack([along, across, 0 * along], axis=-1)
    lines = np.concatenate([lines, lines[..., [1, 0, 2]]]).astype(float)
    return seen.project(lines + np.rint(middle) if known(middle) else lines)
