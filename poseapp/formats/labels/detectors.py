"""Learned detectors as a NumPy .npz of plain arrays, to take to another project."""

from pathlib import Path

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.files import replacing
from poseapp.base.progress import Progress
from poseapp.formats.contents import DetectorFile
from poseapp.formats.files import archives
from poseapp.formats.kinds import Wishes
from poseapp.project.model import Project

JOINTS = "joints"
MOST_BYTES = 512 * 2**20


def write(path: Path, project: Project, _: Wishes, __: Progress) -> None:
    if not project.detectors:
        raise PoseappError("nothing has been learned yet; run poseapp propose first")
    arrays = {
        f"{kind}.{name}": array
        for kind, detector in project.detectors.items()
        for name, array in detector.arrays.items()
    }
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(
            file, allow_pickle=False, **arrays, **{JOINTS: np.array(project.skeleton.names)}
        )


def claims(path: Path) -> bool:
    return path.suffix.lower() == ".npz"


def read(path: Path) -> DetectorFile:
    arrays = archives.read_arrays(path, MOST_BYTES)
    joints, kinds = arrays.pop(JOINTS, np.zeros(0)), {name.partition(".")[0] for name in arrays}
    if joints.dtype.kind != "U" or joints.ndim != 1 or not kinds:
        raise PoseappError(f"{path.name}: expected detectors that poseapp has exported")
    detectors = {
        kind: {
            name.partition(".")[2]: a for name, a in arrays.items() if name.startswith(f"{kind}.")
        }
        for kind in sorted(kinds)
    }
    return DetectorFile(tuple(joints.tolist()), detectors)
