"""Making cameras out of whatever a user drops: videos, images, or folders of either."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

from poseapp.base.names import natural_order, plain
from poseapp.media.opening import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from poseapp.operations.project.new import Recording


def find_recordings(paths: Sequence[Path], present: Sequence[Recording] = ()) -> list[Recording]:
    """The recordings at or below the paths that are not `present` yet, under unique names."""
    found = {media: None for path in paths for media in _media_in(path, depth=2)}
    known = [each.media for each in present]
    media = sorted((m for m in found if m not in known), key=lambda m: natural_order(str(m)))
    stems = [each.name if each.is_dir() else each.stem for each in media]
    taken, recordings = {plain(each.name) for each in present}, []
    for each, stem in zip(media, stems, strict=True):
        # As in cam1/video.avi, cam2/video.avi.
        wish = each.parent.name if stems.count(stem) > 1 else stem
        names = (wish if number == 1 else f"{wish} ({number})" for number in count(1))
        name = next(name for name in names if plain(name) not in taken)
        taken.add(plain(name))
        recordings.append(Recording(name, each))
    return recordings


def free_name(path: Path) -> Path:
    """The path, or if that exists the first with a number after it that does not."""
    options = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(option for option in options if not option.exists())


def _media_in(path: Path, depth: int) -> list[Path]:
    if not path.is_dir():
        return [path.parent if path.suffix.lower() in IMAGE_SUFFIXES else path]
    try:
        entries = [entry for entry in path.iterdir() if not entry.name.startswith(".")]
    except OSError:
        return []
    if videos := [entry for entry in entries if entry.suffix.lower() in VIDEO_SUFFIXES]:
        return videos
    if any(entry.suffix.lower() in IMAGE_SUFFIXES for entry in entries):
        return [path]
    folders = [entry for entry in entries if depth and entry.is_dir()]
    return [media for folder in folders for media in _media_in(folder, depth - 1)]
