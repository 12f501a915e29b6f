"""Turning what a board gave into an edit, and into words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.calibration.board.adjustment import Found
from poseapp.calibration.board.pattern import Board
from poseapp.calibration.board.rig import GOOD_FOCAL_DEVIATION, BoardResult, Fault
from poseapp.calibration.known_points.fit import at_origin
from poseapp.operations.cameras.replacing import check_none_lost, static_paths
from poseapp.project.edits import Edit
from poseapp.project.model import Calibration, Project

DOUBTFUL_ERROR = 0.001  # Of the picture's diagonal.
CAUSES: dict[Fault, str] = {
    "unseen": "it never sees the board; hold it nearer to that camera",
    "untilted": "it sees the board only face on or too small, which cannot tell distance from "
    "zoom; bring it near and tilt it in several directions",
    "misfit": "no lens fits its corners; use a flat, stiff board, and do not zoom",
    "moving": "it moves, and a board places only static cameras",
    "alone": "it never sees the board together with the others; show it to two cameras at once",
    "disagrees": "it and the others do not see the board in the same place at the same time; "
    "check that the videos are synchronized and not mirrored",
    "ambiguous": "the board's pose can be read in two ways; turn and tilt it while two cameras "
    "see it, or use a large ChArUco board",
}


def described(board: Board, side: float, stated: tuple[int, int] | None) -> str:
    markers, size = board.markers, (board.columns, board.rows)
    parts = [f"{'ChArUco board' if markers else 'chessboard'} of {size[0]}x{size[1]} squares"]
    parts[0] += f" of {1000 * side:.4g} mm"
    if stated is not None and stated != size:
        inner = sorted(stated) == [each - 1 for each in sorted(size)]
        remark = "{}x{} counts its inner corners" if inner else "not {}x{} as stated"
        parts[0] += f" ({remark.format(*stated)})"
    if markers is not None:
        family = markers.dictionary.removeprefix("DICT_").removesuffix("_1000")
        parts.append(f"with {family} markers about {markers.share:.0%} as wide")
        parts += ["printed inverted"] * markers.inverted + [
            "in the legacy pattern"
        ] * markers.legacy
    return f"Found a {', '.join(parts)}."


def board_edit(
    project: Project, chosen: list[int], numbers: list[int], result: BoardResult
) -> Edit:
    """numbers: the project's number for each camera of the result."""
    names = project.camera_names
    found = {numbers[index]: each for index, each in sorted(result.found.items())}
    causes = {numbers[index]: CAUSES[fault] for index, fault in sorted(result.faults.items())}
    if len(numbers) == 1 and result.faults.get(0) == "alone":
        causes[numbers[0]] = "one camera alone is placed only by a board that lies on the floor"
    lenses = {camera: at_origin(each.camera) for camera, each in found.items() if not each.kept}
    placed = {camera: each.camera for camera, each in found.items() if each.placed}
    if len(placed) == 1 < len(chosen):
        placed = {}
        causes[numbers[0]] = "no other camera has a video of the board"
    if not placed and not lenses:
        raise PoseappError("; ".join(_grouped(names, causes)))
    notes = [f"{names[camera]}: {_summary(each)}." for camera, each in found.items()]
    doubts = [f"{names[c]}: {doubt}." for c, each in found.items() for doubt in _doubts(each)]
    if not placed:
        notes.append(
            f"Only the lens of {listed([names[camera] for camera in lenses], 16)} was kept, for "
            "calibrating from the labels or from known points. The calibration is unchanged."
        )
        return Edit(
            "Find lenses from a board",
            lambda current: replace(current, lenses={**current.lenses, **lenses}),
            tuple(notes),
            (*(f"Not placed: {text}." for text in _grouped(names, causes)), *doubts),
        )
    causes |= {camera: "it has no video of the board" for camera in chosen if camera not in numbers}
    check_none_lost(project, causes)
    errors = np.concatenate([found[camera].errors for camera in placed])
    notes.append(f"Median error over all {len(errors):,} corners: {np.median(errors):.2f} px.")
    notes.append(
        "The board lay still and level, so it was taken for the floor and the origin."
        if result.on_floor
        else "Up is judged from the cameras, and Z = 0 is the lowest that the board was held."
    )
    calibration = Calibration(
        static_paths(project, placed), "calibration", doubts=tuple(doubts), origin="board"
    )
    return Edit(
        "Calibrate from a board",
        lambda now: replace(now, calibration=calibration, lenses={**now.lenses, **lenses}),
        tuple(notes),
        tuple(f"Not calibrated: {text}." for text in _grouped(names, causes)),
    )


def _grouped(names: list[str], causes: dict[int, str]) -> Iterator[str]:
    for cause in dict.fromkeys(causes.values()):
        sharing = [names[camera] for camera in causes if causes[camera] == cause]
        yield f"{'each of ' * (len(sharing) > 1)}{listed(sharing, 16)}: {cause}"


def _summary(found: Found) -> str:
    text = f"{counted(found.views, 'view')}, median error {np.median(found.errors):.2f} px"
    if np.isnan(found.held_out):
        text += " (too few to hold any out)"
    else:
        text += f", or {found.held_out:.2f} px on frames held out"
    focal = f"focal length {found.camera.matrix[0, 0]:.0f} px"
    return f"{text}; {'its known lens was kept' if found.kept else focal}"


def _doubts(found: Found) -> Iterator[str]:
    if (error := np.median(found.errors)) > DOUBTFUL_ERROR * np.hypot(*found.camera.size):
        yield (
            f"the board's corners are missed by {error:.1f} px; check that the videos are "
            "synchronized, and move a flat board slowly"
        )
    if found.focal_deviation > GOOD_FOCAL_DEVIATION:
        yield (
            f"its focal length is uncertain by {found.focal_deviation:.0%}; "
            "show it the board nearer, and tilted in more directions"
        )
