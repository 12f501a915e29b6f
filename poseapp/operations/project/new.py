"""Making a project from recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import plain
from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import DEFAULT_SKELETON, load_skeleton
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.project.model import DEFAULT_FPS, MOST_CAMERAS, Project, View
from poseapp.project.store import create_project_file, refuse_existing

MOST_FRAMES = 10_000_000


class Recording(NamedTuple):
    name: str
    media: Path | None = None


def recording(text: str) -> Recording:
    """NAME, NAME=MEDIA, or just a video, which is then named after its file."""
    name, equals, media = text.partition("=")
    if not equals and Path(text).suffix and Path(text).is_file():
        return Recording(parse.name(Path(text).stem), Path(text))
    if equals and not media:
        raise ValueError(f'expected a video or a folder after "{text}"')
    return Recording(parse.name(name), Path(media).expanduser() if equals else None)


@dataclass(frozen=True)
class NewOptions:
    cameras: Sequence[Recording] = option(
        Spec(
            "Cameras",
            "A camera's name and its video or image folder. Repeat it for each camera.",
            recording,
            metavar="NAME[=VIDEO|FOLDER]",
            many=True,
            flag="camera",
        )
    )
    skeleton: str = option(
        Spec("Skeleton", "A skeleton's name, or a skeleton file.", metavar="NAME|FILE"),
        DEFAULT_SKELETON,
    )
    size: tuple[int, int] | None = option(
        Spec("Size", "Picture size of cameras without media.", parse.picture_size, metavar="WxH"),
        None,
    )
    fps: float | None = option(
        Spec(
            "Frame rate",
            "Frames a second of image folders and of cameras without media. "
            f"By default that of the first video, or else {DEFAULT_FPS:g}.",
            parse.number(0.001, 1e6, "frames a second"),
            metavar="F",
        ),
        None,
    )
    frames: int | None = option(
        Spec("Frames", "Length of cameras without media.", parse.count(MOST_FRAMES), metavar="N"),
        None,
    )


def create_project(path: Path, options: NewOptions, progress: Progress) -> tuple[str, ...]:
    """Write a new project file. Returns warnings about what had to be assumed."""
    refuse_existing(path)
    check_camera_names([camera.name for camera in options.cameras])
    warnings: list[str] = []
    skeleton = load_skeleton(options.skeleton, warnings)
    views: dict[Recording, View] = {}
    fps = options.fps
    # Videos come first, as they can tell the frame rate of the others.
    for done, camera in enumerate(sorted(options.cameras, key=lambda c: not _is_video(c))):
        if fps is None and not _is_video(camera):
            fps = 1 / next(iter(views.values())).interval if views else DEFAULT_FPS
            warnings.append(f"{camera.name} has no frame rate of its own; assumed {fps:.4g} fps")
        share = 1 / len(options.cameras)
        step = progress.part(done * share, (done + 1) * share)
        if camera.media is not None:
            views[camera] = view_of(camera.name, camera.media, fps or DEFAULT_FPS, step)
        elif options.size and options.frames and fps:
            views[camera] = View(camera.name, options.size, np.arange(options.frames) / fps)
        else:
            raise PoseappError(
                f"camera {camera.name} has no media; write --camera {camera.name}=VIDEO, "
                "or give --size, --fps and --frames"
            )
    progress.report(1.0, "Saving")
    ordered = tuple(views[camera] for camera in options.cameras)
    create_project_file(path, Project.empty(skeleton, ordered))
    return tuple(warnings)


def check_camera_names(names: Sequence[str]) -> None:
    if not 1 <= len(names) <= MOST_CAMERAS:
        raise PoseappError(f"a project has 1 to {MOST_CAMERAS} cameras, not {len(names)}")
    spellings = [plain(name) for name in names]
    for index, name in enumerate(names):
        if (first := spellings.index(spellings[index])) != index:
            raise PoseappError(f'the cameras "{names[first]}" and "{name}" need different names')


def view_of(name: str, media: Path, fps: float, progress: Progress) -> View:
    """Index a video, or an image folder at the given frame rate."""
    # Loading the codecs is a good part of a command's time, and few commands need them.
    from poseapp.media.opening import open_media

    with open_media(media, fps, progress) as opened:
        # The file itself may be a link into a store of hashes, whose name is worth keeping.
        where = media.parent.resolve() / media.name if media.is_file() else media.resolve()
        return View(name, opened.info.size, opened.info.times, where)


def _is_video(camera: Recording) -> bool:
    return camera.media is not None and not camera.media.is_dir()
