"""Every format that can be imported or exported, by name."""

from itertools import islice
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.text import quoted, read_head
from poseapp.formats.bodies import listing as of_bodies
from poseapp.formats.cameras import easymocap
from poseapp.formats.cameras import listing as of_cameras
from poseapp.formats.files.json_text import parse_json
from poseapp.formats.kinds import Reader
from poseapp.formats.labels import deeplabcut_sources, openpose
from poseapp.formats.labels import listing as of_labels
from poseapp.formats.points import listing as of_points
from poseapp.formats.takes import dltdv
from poseapp.formats.takes import listing as of_takes
from poseapp.project.model import MOST_CAMERAS

# Where formats share a suffix, the first is the usual one. Labels come last in claiming a path,
# as any folder may be OpenPose's.
POINT_READERS = of_points.READERS
_WITH_CAMERAS = of_cameras.READERS | of_takes.READERS
READERS = of_labels.READERS | _WITH_CAMERAS | POINT_READERS
CLAIMANTS = _WITH_CAMERAS | POINT_READERS | of_labels.READERS
WRITERS = (
    of_points.WRITERS
    | of_bodies.WRITERS
    | of_cameras.WRITERS
    | of_takes.WRITERS
    | of_labels.WRITERS
)
VAGUE_SUFFIXES = (".txt", ".json", ".csv")


def reader_for(path: Path) -> Reader:
    """By the file's content, or failing that by its suffix."""
    if claimant := next((each for each in CLAIMANTS.values() if each.claims(path)), None):
        return claimant
    head = read_head(path)
    found = [reader for reader in READERS.values() if reader.recognises(head)]
    if len(found) > 1:
        titles = " or ".join(reader.title for reader in found)
        raise PoseappError(f"{path.name}: cannot tell its format; expected {titles} (see --format)")
    return found[0] if found else _by_suffix(path, head)


def _by_suffix(path: Path, head: str) -> Reader:
    """For a file that no reader recognises: the one that can best say what is amiss."""
    suffix = path.suffix.lower()
    names = [name for name, reader in READERS.items() if suffix in reader.suffixes]
    if names and (suffix not in VAGUE_SUFFIXES or (suffix == ".csv" and "scorer" in head.lower())):
        return READERS[names[0]]
    if suffix == ".json" and head.lstrip()[:1] not in ("{", "["):
        parse_json(path.name, head)
    cure = f"to hear what is amiss, give --format, one of {', '.join(names)}"
    raise PoseappError(
        f"{path.name}: cannot tell its format; expected labels, cameras or 3D points, found "
        f"{quoted(head.lstrip().partition(chr(10))[0])}; {cure if names else 'see --format'}"
    )


def main_file(path: Path) -> Path:
    """The file whose reader takes this one in as well, so that giving both imports them once."""
    found = easymocap.intrinsics_of(path) or dltdv.points_of(path)
    return found or deeplabcut_sources.labels_of(path) or path


def importable(path: Path) -> bool:
    """Whether it is for import, rather than a video or a folder of images. Reads very little."""
    if not path.is_dir():
        return any(path.suffix.lower() in reader.suffixes for reader in READERS.values())
    if openpose.holds_frames(path) or any(
        r.claims(path) for r in (*_WITH_CAMERAS.values(), READERS["coco"])
    ):
        return True
    from poseapp.media.images import IMAGE_SUFFIXES

    entries = openpose.glance(path)
    if any(entry.suffix.lower() in IMAGE_SUFFIXES for entry in entries):
        return False
    return any(map(openpose.holds_frames, islice(filter(Path.is_dir, entries), 2 * MOST_CAMERAS)))


def format_for(path: Path) -> str:
    """The export format that a file name suggests."""
    for name, writer in WRITERS.items():
        if writer.suffix and writer.suffix == path.suffix.lower():
            return name
    raise PoseappError(f"{path.name}: give --format, one of {listed(list(WRITERS))}")
