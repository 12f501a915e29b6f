"""Finding out by trial which board the pictures show."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.calibration.board.pattern import Board, Markers, dictionary_named

# The smaller dictionaries of a family are the beginning of its largest.
DICTIONARIES = (
    *(f"DICT_{bits}X{bits}_1000" for bits in (4, 5, 6, 7)),
    *("DICT_ARUCO_ORIGINAL", "DICT_ARUCO_MIP_36H12"),
    *(f"DICT_APRILTAG_{code}" for code in ("16H5", "25H9", "36H10", "36H11")),
)
ENOUGH_PICTURES = 6
FEWEST_MARKERS = 5
MOST_COLUMNS = 40
_OUTLINE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


@dataclass(frozen=True)
class Hints:
    """What the user has said; None where nothing.

    squares: either way round, and perhaps counting inner corners instead.
    """

    kind: str | None = None
    squares: tuple[int, int] | None = None
    dictionary: str | None = None
    share: float | None = None


class _Layout(NamedTuple):
    dictionary: str
    inverted: bool
    columns: int
    legacy: bool


class _Match(NamedTuple):
    """The markers of one picture that lie as a layout has them."""

    numbers: Ints
    share: float


def identify_board(pictures: Iterable[Image], hints: Hints) -> Board:
    """Takes grey pictures only until it is sure. Raises PoseappError if none shows a board."""
    if hints.kind == "chessboard" and hints.squares is None:
        raise PoseappError("give the chessboard's squares, such as --squares 10x7")
    names = DICTIONARIES if hints.dictionary is None else (_dictionary(hints.dictionary),)
    detector = cv2.aruco.ArucoDetector([dictionary_named(name) for name in names])
    chessboards = []
    if hints.squares is not None and hints.kind != "charuco":
        sizes = [(hints.squares[0] + more, hints.squares[1] + more) for more in (0, 1)]
        chessboards = [Board(*size) for size in sizes if min(size) > 3]
    matches: dict[_Layout, list[_Match]] = defaultdict(list)
    votes: Counter[Board] = Counter()
    stray = False
    for grey in pictures:
        marked = () if hints.kind == "chessboard" else _markers(detector, names, grey)
        for name, inverted, numbers, outlines in marked:
            stray = True
            for columns, legacy, match in _layouts(numbers, outlines):
                matches[_Layout(name, inverted, columns, legacy)].append(match)
        if not matches:
            votes.update(board for board in chessboards if known(board.find(grey)).any())
        if max([*map(len, matches.values()), 2 * votes.total()]) >= ENOUGH_PICTURES:
            break
    if matches:
        layout = max(matches, key=lambda each: sum(len(m.numbers) for m in matches[each]))
        return _charuco(layout, matches[layout], hints)
    if votes:
        return votes.most_common(1)[0][0]
    raise PoseappError(_why_none(hints, stray))


def _dictionary(text: str) -> str:
    name = "DICT_" + text.strip().upper().replace("×", "X").removeprefix("DICT_")
    for full in name, f"{name}_1000":
        if hasattr(cv2.aruco, full):
            return full
    raise PoseappError(
        f'there is no dictionary "{text}"; give one such as 4x4_50, or none to have it found'
    )


def _markers(
    detector: cv2.aruco.ArucoDetector, names: Sequence[str], grey: Image
) -> Iterator[tuple[str, bool, Ints, Floats]]:
    """For each dictionary and print that has several: their numbers and outlines (marker, 4, 2)."""
    for inverted in False, True:
        outlines, numbers, _, sources = detector.detectMarkersMultiDict(
            255 - grey if inverted else grey
        )
        for index, name in enumerate(names if len(outlines) else ()):
            own = np.ravel(sources) == index
            if own.sum() >= FEWEST_MARKERS:
                shaped = np.array(outlines, float).reshape(-1, 4, 2)
                yield name, inverted, np.ravel(numbers).astype(int)[own], shaped[own]


def _centres(numbers: Ints, columns: int, legacy: bool) -> Floats:
    """Markers fill the white squares row by row, so every two rows hold `columns` of them."""
    pairs, rest = np.divmod(numbers, columns)
    in_first = (columns + legacy) // 2
    second = rest >= in_first
    x = 2 * (rest - second * in_first) + (second == legacy)
    return np.stack([x + 0.5, 2 * pairs + second + 0.5], axis=1, dtype=float)


def _layouts(numbers: Ints, outlines: Floats) -> Iterator[tuple[int, bool, _Match]]:
    """The layouts in which most of the markers have their neighbours where they should be."""
    # Each marker's own sides measure the way to its nearest neighbours, whatever the distortion.
    middles = outlines.mean(axis=1)
    sides = np.einsum("ka,mkp->mpa", _OUTLINE, outlines)
    steps = np.einsum("map,mnp->mna", np.linalg.pinv(sides), middles[None] - middles[:, None])
    lengths = np.linalg.norm(steps, axis=-1) + np.diag(np.full(len(numbers), np.inf))
    nearest = np.argsort(lengths, axis=1)[:, :3]
    own = np.arange(len(numbers))[:, None]
    steps, lengths = steps[own, nearest], np.maximum(lengths[own, nearest], 1e-9)
    for columns in range(3, MOST_COLUMNS + 1):
        for legacy in False, True:
            centres = _centres(numbers, columns, legacy)
            wanted = centres[nearest] - centres[own]
            shares = np.linalg.norm(wanted, axis=-1) / lengths
            fits = np.linalg.norm(steps * shares[..., None] - wanted, axis=-1) < 0.5
            fits &= (shares > 0.3) & (shares < 1.05)
            agreed = fits.all(axis=1)
            if agreed.sum() >= max(FEWEST_MARKERS - 1, 0.6 * len(numbers)):
                yield columns, legacy, _Match(numbers[agreed], float(np.median(shares[fits])))


def _charuco(layout: _Layout, matches: list[_Match], hints: Hints) -> Board:
    last = max(match.numbers.max() for match in matches)
    rows = max(int(_centres(np.array([last]), layout.columns, layout.legacy)[0, 1]) + 1, 3)
    if hints.squares is not None:
        # The last rows may have been hidden in these few pictures.
        a, b = hints.squares
        ways = (a, b), (b, a), (a + 1, b + 1), (b + 1, a + 1)
        rows = next((r for c, r in ways if c == layout.columns and r >= rows), rows)
    rows += layout.legacy and rows % 2
    share = hints.share or min(round(float(np.median([m.share for m in matches])), 2), 0.95)
    markers = Markers(layout.dictionary, share, layout.inverted, layout.legacy)
    if layout.columns * rows // 2 > len(dictionary_named(layout.dictionary).bytesList):
        raise PoseappError(
            f"{layout.dictionary} has too few markers for {layout.columns}x{rows} squares; "
            "check --squares and --dictionary, or leave them out"
        )
    return Board(layout.columns, rows, markers)


def _why_none(hints: Hints, stray: bool) -> str:
    if stray:
        return (
            "there are ArUco markers, but they do not lie as on a ChArUco board numbered from 0; "
            "print one that OpenCV draws"
        )
    marked = "ChArUco board" + (f" of {hints.dictionary}" if hints.dictionary else "")
    size = "{}x{}".format(*hints.squares) if hints.squares else ""
    plain = f"whole chessboard of {size} squares or inner corners"
    sought = {"charuco": marked, "chessboard": plain}.get(
        hints.kind or "", f"{marked} or {plain}" if size else marked
    )
    cure = "check its description" if size or hints.kind else "for a chessboard give --squares"
    return f"no {sought} was found; {cure}, or give --video with a large, sharp board in view"
