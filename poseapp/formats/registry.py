"""Every format that can be imported or exported, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.base.text import read_head
from poseapp.formats import anipose, deeplabcut, point_tables, sleap
from poseapp.formats.contents import CalibrationFile, LabelFile
from poseapp.project.model import Motion, Project


@dataclass(frozen=True)
class Reader:
    """recognises: is given the beginning of a text file."""

    title: str
    suffixes: tuple[str, ...]
    recognises: Callable[[str], bool]
    read: Callable[[Path], LabelFile | CalibrationFile]


@dataclass(frozen=True)
class Writer:
    title: str
    suffix: str
    write: Callable[[Path, Project, Progress], None]
    needs_motion: bool = False


def _of_motion(title: str, write: Callable[[Path, Project, Motion, Progress], None]) -> Writer:
    def checked(path: Path, project: Project, progress: Progress) -> None:
        if project.motion is None:
            raise PoseappError("there is no 3D result to export yet; run poseapp solve first")
        write(path, project, project.motion, progress)

    return Writer(title, ".csv", checked, needs_motion=True)


def _write_anipose(path: Path, project: Project, _: Progress) -> None:
    paths = {project.views[camera].name: found for camera, found in project.calibrated.items()}
    if moving := [name for name, found in paths.items() if not found.static]:
        raise PoseappError(f"Anipose's format holds static cameras, but {listed(moving)} moves")
    anipose.write(path, {name: found.first for name, found in paths.items()}, {})


READERS = {
    "deeplabcut": Reader("DeepLabCut CSV", (".csv",), deeplabcut.recognises, deeplabcut.read),
    "anipose": Reader("Anipose calibration", (".toml",), anipose.recognises, anipose.read),
    "sleap": Reader("SLEAP", (".slp", ".h5"), lambda _: False, sleap.read),
}
WRITERS = {
    "points3d": _of_motion("3D points", point_tables.write_points3d),
    "reprojected": _of_motion("Reprojected 2D points", point_tables.write_reprojected),
    "labels": Writer("2D labels", ".csv", point_tables.write_labels),
    "anipose": Writer("Anipose calibration", ".toml", _write_anipose),
}


def reader_for(path: Path) -> Reader:
    """By the file's content. Failing that by its suffix, whose reader can say what is amiss."""
    if sleap.is_hdf5(path):
        return READERS["sleap"]
    head = read_head(path)
    found = [reader for reader in READERS.values() if reader.recognises(head)]
    found = found or [r for r in READERS.values() if path.suffix.lower() in r.suffixes]
    if len(found) != 1:
        titles = " or ".join(reader.title for reader in READERS.values())
        raise PoseappError(f"{path.name}: cannot tell its format; expected {titles} (see --format)")
    return found[0]


def format_for(path: Path) -> str:
    """The export format that a file name suggests."""
    for name, writer in WRITERS.items():
        if writer.suffix == path.suffix.lower():
            return name
    raise PoseappError(f"{path.name}: give --format, one of {listed(list(WRITERS))}")
