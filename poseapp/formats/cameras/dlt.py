"""DLT coefficients, as DLTdv, easyWand and Argus save them: 11 rows, and a column a camera.

They are a projection matrix row by row, scaled so that its twelfth entry is 1. The pixels are
MATLAB's, which count from 1, from the top or from the bottom.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.text import quoted, read_text, writing_text
from poseapp.formats.cameras.fields import BLANK, LARGEST, refuse_large
from poseapp.formats.contents import CalibrationFile, Particulars
from poseapp.formats.files.table import MOST_TITLE_LINES, Table, find_header, parse_number
from poseapp.geometry.camera import Camera

COEFFICIENTS = 11
MOST_COLUMNS = 1000


def claims(path: Path) -> bool:
    name = path.name.lower()
    return "dlt" in name and "coef" in name and name.endswith((".csv", ".txt", ".tsv"))


def recognises(head: str) -> bool:
    lines = head.split("\n")
    if (table := _table("", lines, ())) is None or len(table) - COEFFICIENTS not in (0, 1):
        return False
    # Under a header, eleven rows of numbers are some other table.
    above = Table("", table.delimiter, [*lines[: table.lines[0] - 1]], [], ())
    titled = all(len(above.cells(row)) < max(2, len(table.cells(0))) for row in range(len(above)))
    return titled and all(_are_numbers(table.cells(row)) for row in range(len(table)))


def read(path: Path) -> CalibrationFile:
    refuse_large(path)
    notes: list[str] = []
    lines = read_text(path, notes).split("\n")
    expected = f"{COEFFICIENTS} rows of DLT coefficients, with a column for each camera"
    if (table := _table(path.name, lines, tuple(notes))) is None:
        line, first = next((n, text) for n, text in enumerate(lines, 1) if text.strip())
        raise PoseappError(f"{path.name}, line {line}: expected {expected}, found {quoted(first)}")
    width = len(table.cells(0))
    if len(table) - COEFFICIENTS not in (0, 1) or width > MOST_COLUMNS:
        raise table.error(len(table) - 1, f"expected {expected}, found {len(table)} by {width}")
    values = table.body(0, 0).numbers({n: f"camera {n + 1}" for n in range(width)})
    if len(bad := np.flatnonzero(~(np.abs(values) <= LARGEST).all(axis=1))):
        raise table.error(bad[0], f"expected a number below {LARGEST:g} for every camera")
    if len(values) > COEFFICIENTS and (values[-1] != 1).any():
        raise table.error(COEFFICIENTS, f"expected {expected}; a twelfth row can only hold 1")
    if width == 2 and table.delimiter == "," and not (values % 1).any():
        raise table.error(0, "the commas may mark decimals or columns; use decimal points")
    matrices = np.vstack([values[:COEFFICIENTS], np.ones(width)]).T.reshape(-1, 3, 4)
    for number, matrix in enumerate(matrices, 1):
        strengths = np.linalg.svd(matrix[: 2 + matrix[2, :3].any(), :3], compute_uv=False)
        if strengths[-1] <= max(strengths[0], 1 / LARGEST) / LARGEST:
            raise PoseappError(f"{path.name}: column {number} is no camera; calibrate it again")
    particulars = {f"cam{n}": Particulars(dlt=each) for n, each in enumerate(matrices, 1)}
    return CalibrationFile(dict.fromkeys(particulars, BLANK), tuple(notes), particulars, None, True)


def write(path: Path, matrices: Sequence[Floats]) -> None:
    """matrices: (3, 4) each, in MATLAB's pixels."""
    columns = [(matrix / matrix[2, 3]).ravel()[:COEFFICIENTS] for matrix in matrices]
    with writing_text(path) as stream:
        np.savetxt(stream, np.transpose(columns), fmt="%.15g", delimiter=",")


def from_matlab(origin: str, height: int) -> Floats:
    """(3, 3): takes pixels that count from 1 at the "top" or the "bottom" to ours."""
    down = [0, 1, -1] if origin == "top" else [0, -1, height]
    return np.array([[1, 0, -1], down, [0, 0, 1]], dtype=float)


def moved(pixels: Floats, matrix: Floats) -> Floats:
    return pixels @ matrix[:2, :2].T + matrix[:2, 2]


def camera_of(matrix: Floats, size: tuple[int, int]) -> Camera:
    """The camera of a (3, 4) projection. It looks the way that makes its axes right-handed."""
    from scipy.linalg import rq

    if not matrix[2, :3].any():
        return Camera.from_affine(matrix[:2] / matrix[2, 3], size)
    matrix = matrix * np.sign(np.linalg.det(matrix[:, :3]))
    inner, rotation = (np.asarray(each, float) for each in rq(matrix[:, :3]))
    signs = np.sign(np.diag(inner))
    inner, rotation = inner * signs, signs[:, None] * rotation
    return Camera(size, inner / inner[2, 2], rotation, np.linalg.solve(inner, matrix[:, 3]))


def intersect(matrices: Floats, pixels: Floats) -> tuple[Floats, Floats]:
    """DLT's own linear triangulation, which also finds points behind a camera.

    matrices: (camera, 3, 4). pixels: (camera, point, 2), each point in two cameras or more.
    Returns the points (point, 3) and their errors (camera, point) in pixels.
    """
    rows = pixels[..., None] * matrices[:, None, 2:] - matrices[:, None, :2]
    rows = np.where(known(pixels)[..., None, None], rows, 0.0)
    rows = rows.swapaxes(0, 1).reshape(pixels.shape[1], 2 * len(matrices), 4)
    points = -(np.linalg.pinv(rows[..., :3]) @ rows[..., 3:])[..., 0]
    seen = points @ matrices[..., :3].mT + matrices[:, None, :, 3]
    with np.errstate(all="ignore"):
        return points, np.linalg.norm(seen[..., :2] / seen[..., 2:] - pixels, axis=-1)


def handedness(matrices: Floats, scene: Floats | None) -> int:
    """1 if y down makes the world right-handed, -1 if y up does, 0 if the cameras do not tell.

    scene: a point in front of the cameras. Without it, that is where their axes meet, or else
        the world's origin.
    """
    matrices = matrices[matrices[:, 2, :3].any(axis=1)]
    if scene is None:
        cameras = [camera_of(matrix, (1, 1)) for matrix in matrices]
        across = np.array([each.rotation[:2] for each in cameras]).reshape(-1, 3)
        places = np.array([-each.translation[:2] for each in cameras]).ravel()
        # Axes within some ten degrees of each other may just as well meet behind the cameras.
        meet = len(cameras) > 1 and np.linalg.svd(across, compute_uv=False)[-1] > 0.15
        scene = np.linalg.lstsq(across, places)[0] if meet else np.zeros(3)
    depths = matrices[:, 2] @ np.append(scene, 1.0)
    return int(np.sign(np.sign(np.linalg.det(matrices[..., :3]) * depths).sum()))


def _are_numbers(cells: list[str]) -> bool:
    values = [parse_number(cell) for cell in cells if cell]
    return bool(values) and None not in values


def _table(name: str, lines: list[str], notes: tuple[str, ...]) -> Table | None:
    """The rows from the first that holds only numbers. MATLAB may put spaces between them."""
    if (found := find_header(lines, _are_numbers)) is None:
        lines = ["\t".join(line.split()) for line in lines]
        starts = (n for n, s in enumerate(lines[: MOST_TITLE_LINES + 1]) if _are_numbers(s.split()))
        if (start := next(starts, None)) is None:
            return None
        found = start, "\t"
    start, delimiter = found
    filled = [n for n in range(start, len(lines)) if lines[n].strip(f' \t"{delimiter}')]
    rows = [lines[n].replace('"', "") for n in filled]
    return Table(name, delimiter, [*rows], [n + 1 for n in filled], notes)
