"""A folder of images read as the frames of a camera."""

import math
import os
from pathlib import Path
from statistics import mode

import cv2
import numpy as np

from poseapp.base.arrays import Image
from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.names import natural_order
from poseapp.base.progress import Progress
from poseapp.media.frames import PixelFrame
from poseapp.media.source import Frame, Media, MediaInfo, Watcher, check_index

IMAGE_SUFFIXES = (".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp")


def image_names(folder: Path) -> tuple[str, ...]:
    """The images in a folder in natural order, without hidden files. There may be none."""
    try:
        with os.scandir(folder) as entries:
            names = [
                entry.name
                for entry in entries
                if entry.name.lower().endswith(IMAGE_SUFFIXES)
                and not entry.name.startswith(".")
                # A broken link keeps its place, so that later frames keep their numbers.
                and (entry.is_file() or not Path(entry.path).exists())
            ]
    except OSError as error:
        raise PoseappError(f"cannot open {folder}: {os_reason(error)}") from error
    return tuple(sorted(names, key=lambda name: (natural_order(Path(name).stem), name)))


class ImageFolder(Media):
    def __init__(self, folder: Path, fps: float, progress: Progress) -> None:
        if not (math.isfinite(fps) and fps > 0):
            raise PoseappError(f"cannot open {folder}: expected a positive frame rate, found {fps}")
        self._folder = folder
        self._names = names = image_names(folder)
        if not names:
            raise PoseappError(
                f"cannot open {folder}: it holds no images ({' '.join(IMAGE_SUFFIXES)})"
            )
        self.info = MediaInfo(self._usual_size(progress), np.arange(len(names)) / fps, names)

    def read(self, index: int, watcher: Watcher | None = None) -> Frame:
        check_index(self._folder, self.info, index)
        path = self._folder / self._names[index]
        pixels = read_image(path)
        (width, height), found = self.info.size, pixels.shape[1::-1]
        if found != (width, height):
            raise PoseappError(
                f"{path}: expected {width}×{height} pixels like the other images, "
                f"found {found[0]}×{found[1]}"
            )
        return PixelFrame(np.asarray(cv2.cvtColor(pixels, cv2.COLOR_BGR2BGRA), np.uint8))

    def close(self) -> None:
        """No file stays open between reads."""

    def _usual_size(self, progress: Progress) -> tuple[int, int]:
        """By a vote of three, so that one stray picture does not condemn all the others."""
        count = len(self._names)
        sizes: list[tuple[int, int]] = []
        for index in dict.fromkeys([0, count // 2, count - 1, *range(count)]):
            progress.report(len(sizes) / 3, f"Indexing {self._folder.name}")
            try:
                height, width = read_image(self._folder / self._names[index]).shape[:2]
            except PoseappError:
                continue
            sizes.append((width, height))
            if sizes.count((width, height)) == 2 or len(sizes) == 3:
                break
        if not sizes:
            raise PoseappError(f"cannot open {self._folder}: none of its images can be read")
        return mode(sizes)


def read_image(path: Path) -> Image:
    """(height, width, 3) BGR in 8 bits, turned as its EXIF tag says."""
    try:
        # OpenCV cannot open every name by itself on Windows.
        data = np.frombuffer(path.read_bytes(), np.uint8)
        pixels = cv2.imdecode(data, cv2.IMREAD_COLOR)
    except OSError as error:
        raise PoseappError(f"cannot read {path}: {os_reason(error)}") from error
    except cv2.error:
        pixels = None
    if pixels is None:
        raise PoseappError(f"cannot read {path}: it is not an image, or is damaged")
    return np.asarray(pixels, np.uint8)
