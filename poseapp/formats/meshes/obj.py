"""The vertices and faces of a Wavefront OBJ file. Materials and all else are passed over."""

import math
from pathlib import Path

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.text import quoted, read_text
from poseapp.geometry.meshes import Mesh

LINES_A_REPORT = 20_000


def read_obj(path: Path, progress: Progress) -> Mesh:
    lines = read_text(path).split("\n")
    vertices: list[list[float]] = []
    corners: list[int] = []
    highest, begun = (0, 0), ""
    for number, line in enumerate(lines, 1):
        if number % LINES_A_REPORT == 0:
            progress.report(number / len(lines), "Reading the mesh")
        line, begun = begun + line.partition("#")[0].rstrip(), ""
        if line.endswith("\\"):
            begun = line[:-1] + " "
            continue
        kind, *words = line.split() or [""]
        try:
            if kind in ("v", "V"):
                vertices.append(_vertex(words))
            elif kind in ("f", "F"):
                face = _face(words, len(vertices))
                if (last := max(face)) > highest[0]:
                    highest = last, number
                for k in range(1, len(face) - 1):
                    corners += face[0], face[k], face[k + 1]
        except ValueError as error:
            raise PoseappError(
                f"{path.name}, line {number}: expected {error}, found {quoted(line.strip())}"
            ) from error
    if highest[0] > len(vertices):
        raise PoseappError(
            f"{path.name}, line {highest[1]}: a face has vertex {highest[0]}, but there are only "
            f"{len(vertices)}; export the mesh again"
        )
    return Mesh(np.array(vertices).reshape(-1, 3), np.array(corners, int).reshape(-1, 3) - 1)


def _vertex(words: list[str]) -> list[float]:
    try:
        # Some exporters follow the system's decimal comma.
        x, y, z = (float(word.replace(",", ".").replace("\u2212", "-")) for word in words[:3])
    except ValueError:
        x = y = z = math.nan
    if not math.isfinite(x + y + z):
        raise ValueError("three numbers after v")
    return [x, y, z]


def _face(words: list[str], so_far: int) -> list[int]:
    """Counted from 1. The file may count back from the latest vertex."""
    try:
        face = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        face = []
    face = [corner + so_far + 1 if corner < 0 else corner for corner in face]
    if len(face) < 3 or min(face) < 1:
        raise ValueError("three or more numbers of vertices after f, counted from 1")
    return face
