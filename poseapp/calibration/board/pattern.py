"""A printed board, and finding its corners in a grey picture with OpenCV."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image, Ints, known

FEWEST_CORNERS = 6
SEARCH_WIDTH = 1920  # A chessboard is sought at no more than this, then refined at full size.


@dataclass(frozen=True)
class Markers:
    """dictionary: OpenCV's name. share: a marker's side over a square's.

    legacy: the first square is white, as OpenCV before 4.6 drew an even number of rows.
    """

    dictionary: str
    share: float = 0.75
    inverted: bool = False
    legacy: bool = False


@dataclass(frozen=True)
class Board:
    """columns, rows: of squares. markers: None for a plain chessboard."""

    columns: int
    rows: int
    markers: Markers | None = None

    @cached_property
    def _grid(self) -> Ints:
        return np.arange((self.rows - 1) * (self.columns - 1)).reshape(self.rows - 1, -1)

    @cached_property
    def corners(self) -> Floats:
        """The inner corners (corner, 3), row by row, in squares. Z points into the print."""
        down, across = np.divmod(self._grid.ravel(), self.columns - 1)
        return np.column_stack([across, down, 0 * down]).astype(float)

    @cached_property
    def orders(self) -> Ints:
        """(order, corner): the numberings that a picture cannot tell apart, the plain one first."""
        if self.markers is not None or (self.columns + self.rows) % 2:
            return self._grid.reshape(1, -1)
        turns = (0, 1, 2, 3) if self.columns == self.rows else (0, 2)
        return np.array([np.rot90(self._grid, turn).ravel() for turn in turns])

    def fixes_pose(self, seen: Bools) -> bool:
        """Whether these corners (corner,) are enough, and not nearly all on one line."""
        points = self.corners[seen]
        if len(points) < FEWEST_CORNERS:
            return False
        # Of three points, two lie on any line that holds all but one.
        for a, b in (0, 1), (0, 2), (1, 2):
            if np.cross(points - points[a], points[b] - points[a]).any(axis=1).sum() < 2:
                return False
        return True

    def find(self, grey: Image) -> Floats:
        """Pixels (corner, 2); NaN where hidden, and all NaN unless they fix the board's pose."""
        if self.markers is None:
            return self._find_chessboard(grey)
        grey = 255 - grey if self.markers.inverted else grey
        pixels = self._find_charuco(grey)
        if not known(pixels).any():
            # A board with its mirror image on the back joins cameras that face each other.
            pixels = self._find_charuco(np.ascontiguousarray(grey[:, ::-1]))
            pixels[:, 0] = grey.shape[1] - 1 - pixels[:, 0]
        return pixels

    @cached_property
    def _detector(self) -> cv2.aruco.CharucoDetector:
        assert self.markers is not None
        codes = dictionary_named(self.markers.dictionary)
        board = cv2.aruco.CharucoBoard((self.columns, self.rows), 1.0, self.markers.share, codes)
        board.setLegacyPattern(self.markers.legacy)
        return cv2.aruco.CharucoDetector(board)

    def _nothing(self) -> Floats:
        return np.full((len(self.corners), 2), np.nan)

    def _find_charuco(self, grey: Image) -> Floats:
        pixels = self._nothing()
        found, numbers, _, _ = self._detector.detectBoard(grey)
        if numbers is not None and len(numbers):
            pixels[np.asarray(numbers, int).ravel()] = np.reshape(found, (-1, 2))
        return pixels if self.fixes_pose(known(pixels)) else self._nothing()

    def _find_chessboard(self, grey: Image) -> Floats:
        shrink = -(-max(grey.shape) // SEARCH_WIDTH)
        small = cv2.resize(grey, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
        there, found = cv2.findChessboardCornersSB(small, (self.columns - 1, self.rows - 1))
        if not there:
            return self._nothing()
        grid = (np.reshape(found, (*self._grid.shape, 2)).astype(float) + 0.5) * shrink - 0.5
        across, down = grid[0, -1] - grid[0, 0], grid[-1, 0] - grid[0, 0]
        if across[0] * down[1] < across[1] * down[0]:
            grid = grid[::-1]
        contrast = _first_square_contrast(grey, grid)
        if contrast == 0:
            return self._nothing()
        if contrast > 0 and len(self.orders) == 1:
            grid = grid[::-1, ::-1]
        side = min(np.linalg.norm(np.diff(grid, axis=axis), axis=-1).min() for axis in (0, 1))
        reach = int(np.clip(0.4 * side, 2, 11))
        until = (cv2.TERM_CRITERIA_EPS + cv2.TERM_CRITERIA_COUNT, 30, 0.01)
        start = np.array(grid.reshape(-1, 1, 2), np.float32)
        refined = cv2.cornerSubPix(grey, start, (reach, reach), (-1, -1), until)
        return np.asarray(refined, float).reshape(-1, 2)


def dictionary_named(name: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))


def _first_square_contrast(grey: Image, grid: Floats) -> float:
    """How much brighter the first square is than its neighbours; zero unless this is a whole board.

    OpenCV also returns grids of clutter, and parts of a larger board, whose place on it is unknown.
    """
    wide = grid
    for _ in range(2):
        wide = np.pad(wide, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    centres = (wide[1:, 1:] + wide[:-1, :-1] + wide[1:, :-1] + wide[:-1, 1:]) / 4
    x, y = np.clip(centres.round().astype(int), 0, np.array(grey.shape[::-1]) - 1).transpose(
        2, 0, 1
    )
    shades = grey[y, x].astype(float)
    signs = 1 - 2 * (np.indices(shades.shape).sum(axis=0) % 2)
    across, down = -np.diff(shades, axis=1) * signs[:, :-1], -np.diff(shades, axis=0) * signs[:-1]
    inner = np.concatenate([across[2:-2, 2:-2].ravel(), down[2:-2, 2:-2].ravel()])
    contrast = float(np.median(inner))
    if contrast == 0 or np.mean(inner / contrast > 0.2) < 0.95:
        return 0.0
    beyond = across[0, 1:-1], across[-1, 1:-1], down[1:-1, 0], down[1:-1, -1]
    return 0.0 if any(np.mean(side / contrast > 0.5) > 0.8 for side in beyond) else contrast
