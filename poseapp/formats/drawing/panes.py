"""One camera's picture, following the subjects, under their labels and reprojection."""

from collections.abc import Mapping

import numpy as np

from poseapp.base.arrays import Floats, Image, Ints, known, nearest_in
from poseapp.base.progress import Progress
from poseapp.formats.drawing.following import boxes_of, followed
from poseapp.formats.drawing.lettering import GROUND, tag
from poseapp.formats.drawing.marks import draw_labels, draw_names
from poseapp.formats.sampling import BLOCK
from poseapp.media.reading import Pictures
from poseapp.media.source import Frame
from poseapp.project.labels import Records, pixels_of
from poseapp.project.model import Project
from poseapp.project.reprojection import reproject

MARGIN, MOST_ZOOM = 1.35, 5.0
BLANK = (38, 41, 48)


def cut_out(
    frame: Frame | None, whole: tuple[int, int], size: tuple[int, int], middle: Floats, zoom: float
) -> tuple[Image, Floats]:
    """A picture of that size round a pixel of the frame, kept within the frame where it can be.

    Also returns the shift: a pixel p of the frame lies in it at `zoom * p + shift`.
    """
    spare = np.subtract(size, zoom * np.array(whole))
    corner = np.divide(size, 2) - zoom * (middle + 0.5)
    corner = np.where(spare > 0, spare / 2, np.clip(corner, spare, 0))
    shift = corner + (zoom - 1) / 2
    picture = np.empty((size[1], size[0], 3), np.uint8)
    picture[:] = GROUND
    (left, top), (right, bottom) = np.rint([corner, corner + size - spare]).clip(0).astype(int)
    inside = slice(top, bottom), slice(left, right)
    if frame is None:
        picture[inside] = BLANK
    else:
        matrix = np.column_stack([zoom * np.eye(2), shift])
        picture[inside] = frame.warped(matrix, size, "average")[inside][..., 2::-1]
    return picture, shift


class Pane:
    """subjects: their names by number. times: the project's, one for each frame of the video."""

    def __init__(
        self,
        project: Project,
        camera: int,
        name: str,
        subjects: Mapping[int, str],
        times: Floats,
        size: tuple[int, int],
        progress: Progress,
    ) -> None:
        self._project, self._camera, self._name = project, camera, name
        self._subjects, self._size = subjects, size
        view = project.views[camera]
        clock, reach = view.times + view.offset, 0.501 * view.interval
        nearest = nearest_in(clock, times)
        self._frames = np.where(
            (times >= clock[0] - reach) & (times <= clock[-1] + reach), nearest, -1
        )
        self._first, self._drawn = int(nearest[0]), dict[int, Image]()
        span, boxes = np.arange(nearest[0], nearest[-1] + 1), []
        for start in range(0, len(span), BLOCK):
            progress.report(0.0, "Following the subjects")
            records, images = self._poses(span[start : start + BLOCK])
            # Where there is 3D, a stray label does not pull the view away.
            posed = 2 * known(images).sum(axis=2) >= images.shape[2]
            pixels = np.where(
                known(images)[..., None] | posed[..., None, None], images, pixels_of(records)
            )
            outside = ((pixels < -0.5) | (pixels > view.size)).any(axis=-1, keepdims=True)
            boxes.append(boxes_of(np.where(outside, np.nan, pixels)))
        whole: Floats = np.tile(np.divide(view.size, 2), (len(span), 1))
        steady = followed(np.concatenate(boxes), view.interval)
        self._middles, halves = (whole, whole) if steady is None else steady
        least = min(np.divide(size, view.size))
        zooms = (np.divide(size, 2 * MARGIN) / np.maximum(halves, 1)).min(axis=1)
        self._zooms = np.maximum(np.minimum(zooms, MOST_ZOOM), least)

    def draw(self, index: int, pictures: Pictures) -> Image:
        """At one of the times. At a higher rate than the camera's, its pictures repeat."""
        frame = int(self._frames[index])
        if frame not in self._drawn:
            self._drawn = {frame: self._draw(frame, pictures)}
        return self._drawn[frame]

    def _poses(self, frames: Ints) -> tuple[Records, Floats]:
        """Labels (subject, frame, joint), and the reprojection's pixels."""
        project, camera = self._project, self._camera
        records = np.array([project.labels.top(each, camera, frames) for each in self._subjects])
        images = np.full((*records.shape, 2), np.nan)
        if project.motion is not None and project.path(camera) is not None:
            every = reproject(project, project.motion, camera, frames)
            for row, subject in enumerate(self._subjects):
                if subject < len(every):
                    images[row] = every[subject]
        return records, images

    def _draw(self, frame: int, pictures: Pictures) -> Image:
        view, skeleton = self._project.views[self._camera], self._project.skeleton
        row = max(frame - self._first, 0)
        footage, zoom = pictures.read(self._camera, frame), float(self._zooms[row])
        picture, shift = cut_out(footage, view.size, self._size, self._middles[row], zoom)
        if frame >= 0:
            records, images = self._poses(np.array([frame]))
            labels, images = zoom * pixels_of(records[:, 0]) + shift, zoom * images[:, 0] + shift
            for pose in zip(records[:, 0], labels, images, strict=True):
                draw_labels(picture, skeleton, *pose)
            draw_names(picture, self._subjects, np.where(np.isnan(labels), images, labels))
        state = " (not recording)" if frame < 0 else " (no video)" if footage is None else ""
        tag(picture, self._name + state, (0, 0))
        return picture
