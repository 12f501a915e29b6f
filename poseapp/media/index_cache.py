"""Indexes of long videos, kept between runs: making one reads the whole file.

The cache is only ever a saving. Whatever is missing, outdated or damaged in it is made again.
"""

import hashlib
import os
from contextlib import suppress
from dataclasses import astuple, fields
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile

import av
import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.files import cache_folder, replacing
from poseapp.media.frames import Orientation
from poseapp.media.packets import PacketMap
from poseapp.media.video_index import VideoIndex

EDITION = 1  # Raise it with any change to what an index holds, or to how it is made.
LEAST_PACKETS = 2000  # A shorter video is indexed in a moment.
MOST_BYTES = 256 << 20  # About 40 for each frame.
_ARRAYS = ("packet_of", "picture_of", "frames", "times")
_UNREADABLE = (OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError)


def place_for(video: Path) -> Path | None:
    """Its name changes with any change to the file, or to the library that reads it."""
    with suppress(OSError, RuntimeError):
        state = video.stat()
        name = video.resolve(), state.st_size, state.st_mtime_ns, state.st_ctime_ns, state.st_ino
        digest = hashlib.blake2b(repr((name, EDITION, av.__version__)).encode(), digest_size=16)
        return cache_folder() / "indexes" / f"{digest.hexdigest()}.npz"
    return None


def recall(place: Path | None) -> VideoIndex | None:
    if place is None:
        return None
    # The archive's checksums notice damage.
    with (
        suppress(*_UNREADABLE, BadZipFile, SyntaxError, TokenError),
        place.open("rb") as file,
        np.load(file, allow_pickle=False) as saved,
    ):
        width, height = saved["stored_size"].tolist()
        return VideoIndex(
            PacketMap(*(saved[part.name] for part in fields(PacketMap))),
            **{name: saved[name] for name in _ARRAYS},
            damaged=frozenset(saved["damaged"].tolist()),
            stored_size=(width, height),
            orientation=Orientation(*saved["orientation"].tolist()),
        )
    return None


def keep(place: Path | None, index: VideoIndex) -> None:
    if place is None or len(index.table.sizes) < LEAST_PACKETS:
        return
    with suppress(PoseappError, OSError):
        with replacing(place) as scratch:
            np.savez(
                scratch,
                **vars(index.table),
                **{name: getattr(index, name) for name in _ARRAYS},
                damaged=np.array(sorted(index.damaged), int),
                stored_size=index.stored_size,
                orientation=astuple(index.orientation),
            )
        held = 0
        for each in sorted(place.parent.glob("*.npz"), key=os.path.getmtime, reverse=True):
            held += each.stat().st_size
            if held > MOST_BYTES and each != place:
                each.unlink()
