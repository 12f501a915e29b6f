"""A camera's frames as PNG or JPEG files.

OpenCV and PyAV are slow to import, so they wait until there is a picture to write.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.project.model import View

if TYPE_CHECKING:
    from poseapp.media.source import Frame, Media

JPEG_QUALITY = 95


def write_pictures(view: View, frames: Mapping[Path, int], progress: Progress) -> None:
    """frames: the camera's own, by the file to write. Nothing for a camera without media."""
    if view.media is None:
        return
    with opened(view.media, view, progress.silent()) as media:
        for done, (path, frame) in enumerate(frames.items()):
            progress.report(done / len(frames), f"Writing the images of {view.name}")
            write_picture(path, media.read(frame))


@contextmanager
def opened(path: Path, view: View, progress: Progress) -> Iterator[Media]:
    """The camera's media, if they are still those that its labels were made on."""
    from poseapp.media.opening import open_media

    with open_media(path, progress=progress) as media:
        if media.info.size != view.size:
            raise PoseappError(
                "{} is {}x{}, but {} was labelled at {}x{}; relink the camera".format(
                    path, *media.info.size, view.name, *view.size
                )
            )
        yield media


def write_picture(path: Path, frame: Frame) -> None:
    import cv2

    settings = [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY] if path.suffix == ".jpg" else []
    # OpenCV cannot open every path that is not ASCII, so it only encodes.
    encoded, data = cv2.imencode(path.suffix, frame.bgra()[..., :3], settings)
    if not encoded:
        raise PoseappError(f"cannot encode {path.name}; the picture may be too large")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.tobytes())
