"""Reading what a camera filmed without the subjects."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from poseapp.base.arrays import spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.media.frames import PixelFrame
from poseapp.media.images import read_image
from poseapp.media.opening import IMAGE_SUFFIXES, open_media
from poseapp.media.source import Frame
from poseapp.project.model import View

SAMPLES, FRAMES = 5, 30  # So many are taken, of so many at the start.


def empty_frames(path: Path, view: View, progress: Progress) -> Iterator[Frame]:
    """A few pictures of an empty room, from a video, a picture or a folder of them."""

    def check(size: tuple[int, ...]) -> None:
        if size != view.size:
            raise PoseappError(
                f"{path} is {size[0]}×{size[1]} pixels, but {view.name} is "
                f"{view.size[0]}×{view.size[1]}; give the empty room as that camera filmed it"
            )

    if path.suffix.lower() in IMAGE_SUFFIXES and not path.is_dir():
        pixels = read_image(path)
        check(pixels.shape[1::-1])
        yield PixelFrame(np.asarray(cv2.cvtColor(pixels, cv2.COLOR_BGR2BGRA), np.uint8))
        return
    with open_media(path, progress=progress) as media:
        check(media.info.size)
        first = np.arange(min(len(media.info.times), FRAMES))
        for index in spread_evenly(first, SAMPLES).tolist():
            progress.report(0.0)
            yield media.read(index)
