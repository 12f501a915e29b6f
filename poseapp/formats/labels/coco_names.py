"""Telling camera and frame from the names of images, such as `cam2/frame_0016.jpg`."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from poseapp.base.names import counted, listed, natural_order
from poseapp.base.text import shown
from poseapp.formats.labels.numbers import LAST_FRAME
from poseapp.formats.labels.rows import MOST_CAMERAS

MOST_CHARACTERS = 1000
_ROBOFLOW = re.compile(r"_(png|jpe?g|bmp|tiff?|webp)\.rf\.[0-9a-z]+\.\w+$", re.IGNORECASE)
_NUMBER = re.compile(
    r"(?:(?P<frame>frame|image|img)|(?P<camera>camera|cam|view))?[ _.-]?(?P<digits>[0-9]+)",
    re.IGNORECASE,
)


class Shot(NamedTuple):
    """frame: -1 if nothing tells it. image: its file's name, or None if the frame is certain.

    first: what was taken off the number in that name.
    """

    camera: str
    frame: int
    image: str | None
    first: int = 0


def shots_of(file: str, paths: Sequence[str], notes: list[str]) -> list[Shot]:
    """paths: those of all the file's images, labelled or not."""
    restored = (_ROBOFLOW.sub(r".\1", path[-MOST_CHARACTERS:]) for path in paths)
    parts = [re.split(r"[/\\]", path) for path in restored]
    images = [each[-1] for each in parts]
    folders = _telling([each[:-1] for each in parts])
    rests, numbers = map(list, zip(*map(_split, images), strict=True))
    if min(numbers) < 0 or len(set(rests)) > MOST_CAMERAS:
        return [Shot(folder, -1, image) for folder, image in zip(folders, images, strict=True)]
    # Where the names alone tell the images apart, folders are only such as train and test.
    alone = len(set(rests)) > 1 and len(set(zip(rests, numbers, strict=True))) == len(paths)
    cameras = rests if alone else [f"{a} {b}".strip() for a, b in zip(folders, rests, strict=True)]

    first, lowest = int(min(numbers) == 1), numbers.index(min(numbers))
    names = sorted(set(map(shown, cameras)), key=natural_order)
    told = f"{counted(len(names), 'camera')} ({listed(names, 16)}) and " * (len(names) > 1)
    notes.append(
        f"{file}: the images' names tell {told}the frames. The lowest number is {min(numbers)}, "
        f"so they were taken to count from {first}: {shown(images[lowest])} is frame "
        f"{min(numbers) - first} of a video."
    )
    return [Shot(c, n - first, i, first) for c, n, i in zip(cameras, numbers, images, strict=True)]


def _telling(folders: list[list[str]]) -> list[str]:
    """Without the levels that all share, though of a single folder its name stays."""
    shared = len(os.path.commonprefix(folders))  # noqa: RUF071
    if all(len(each) == shared for each in folders):
        shared = max(shared - 1, 0)
    return ["/".join(each[shared:]) for each in folders]


def _split(image: str) -> tuple[str, int]:
    """The name without its frame number, and that number or -1."""
    stem = re.sub(r"\.[a-zA-Z]\w{1,4}$", "", image)
    found = [each for each in _NUMBER.finditer(stem) if not each["camera"]]
    found = [each for each in found if each["frame"]] or found
    if not found or float(found[-1]["digits"]) > LAST_FRAME:
        return stem, -1
    rest = f"{stem[: found[-1].start()]} {stem[found[-1].end() :]}"
    return rest.strip(" _.-"), int(found[-1]["digits"])
