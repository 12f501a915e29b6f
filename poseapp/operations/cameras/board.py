"""Calibrating from a ChArUco board or a chessboard, in the project's videos or in others."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.progress import Progress
from poseapp.geometry.worlds import UNITS
from poseapp.operations import options as parse
from poseapp.operations.cameras.replacing import WITHOUT, chosen_cameras, moves
from poseapp.operations.options import Spec, option
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.timing import usual_interval

if TYPE_CHECKING:
    from poseapp.operations.cameras.board_footage import Footage

MOST_SQUARES = 40


def squares(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,2})\s*[xX×*]\s*(\d{1,2})\s*", text)
    if found is None or not all(2 <= int(each) <= MOST_SQUARES for each in found.groups()):
        raise ValueError(f'expected columns and rows up to {MOST_SQUARES}, as 4x5, found "{text}"')
    return int(found[1]), int(found[2])


def length(text: str) -> float:
    """Metres, unless a unit follows. A bare 25 is refused, as it may be mm or cm."""
    found = re.fullmatch(rf"\s*(\d*[.,]?\d+)\s*({'|'.join(UNITS)})?\s*", text.lower())
    metres = float(found[1].replace(",", ".")) * UNITS[found[2] or "m"] if found else 0.0
    if not 1e-4 <= metres < (5 if found and found[2] else 1):
        raise ValueError(f'expected a length with its unit, such as 54mm or 0.054m, found "{text}"')
    return metres


def video(text: str) -> tuple[str, Path]:
    camera, _, file = text.partition("=")
    if not file:
        raise ValueError(f'expected a camera and its video, as cam1=board1.mp4, found "{text}"')
    return parse.name(camera), Path(file).expanduser()


@dataclass(frozen=True)
class BoardOptions:
    square_size: float = option(
        Spec("Side of a square", "A square's side as printed, as 54mm.", length, metavar="LENGTH")
    )
    kind: str | None = option(
        Spec(
            "Board",
            "The kind of board; by default it is found out.",
            choices={"charuco": "ChArUco", "chessboard": "Chessboard"},
        ),
        None,
    )
    squares: tuple[int, int] | None = option(
        Spec(
            "Squares",
            "Its squares or inner corners, either way round, as 4x5. Only a chessboard needs them.",
            squares,
            metavar="COLUMNSxROWS",
        ),
        None,
    )
    marker_size: float | None = option(
        Spec(
            "Side of a marker",
            "A marker's side, as 40mm; by default it is measured.",
            length,
            metavar="LENGTH",
        ),
        None,
    )
    marker_share: float | None = option(
        Spec(
            "Marker's share",
            "A marker's side over a square's, instead of its size.",
            parse.number(0.2, 0.99, "a share"),
            metavar="SHARE",
        ),
        None,
    )
    dictionary: str | None = option(
        Spec(
            "Dictionary",
            "The markers' dictionary, as 4x4_50; by default it is found out.",
            parse.name,
            metavar="NAME",
        ),
        None,
    )
    videos: Sequence[tuple[str, Path]] | None = option(
        Spec(
            "Videos",
            "A camera's video or image folder of the board, if that is not in the project's own. "
            "Repeat it for each camera; they must start at the same instant.",
            video,
            metavar="CAMERA=FILE",
            many=True,
            flag="video",
        ),
        None,
    )
    keep_lenses: bool = option(
        Spec("Keep known lenses", "Keep the lenses that are known, and only place them."), False
    )
    samples: int = option(
        Spec("Frames", "How many instants to look at first.", parse.count(2000), metavar="N"), 100
    )
    without: Sequence[str] | None = option(WITHOUT, None)


def calibrate_board(project: Project, options: BoardOptions, progress: Progress) -> Edit:
    # Loading OpenCV and the codecs takes time that most commands need not spend.
    from poseapp.calibration.board.adjustment import Sightings
    from poseapp.calibration.board.rig import calibrate_rig
    from poseapp.calibration.board.trial import Hints, identify_board
    from poseapp.operations.cameras.board_footage import sample_corners, trial_pictures
    from poseapp.operations.cameras.board_outcome import board_edit, described

    hints = Hints(options.kind, options.squares, options.dictionary, _marker_share(options))
    chosen = chosen_cameras(project, options.without)
    with ExitStack() as stack:
        opened = _open(project, options, chosen, stack, progress.part(0, 0.05))
        footage = list(opened.values())
        board = identify_board(trial_pictures(footage, progress.part(0.05, 0.15)), hints)
        pixels, times = sample_corners(footage, board, options.samples, progress.part(0.15, 0.8))
    # The mathematics counts only the cameras that have footage.
    numbers = list(opened)
    sizes = [project.views[camera].size for camera in numbers]
    result = calibrate_rig(
        Sightings(board.corners * options.square_size, board.orders, pixels, times, sizes),
        {index: project.lenses[c] for index, c in enumerate(numbers) if c in project.lenses},
        progress.part(0.8, 1),
        options.keep_lenses,
        [index for index, camera in enumerate(numbers) if moves(project, camera)],
    )
    edit = board_edit(project, chosen, numbers, result)
    damage = (
        f"{project.views[camera].name}: {counted(len(each.damaged), 'frame')} could not be read."
        for camera, each in opened.items()
        if each.damaged
    )
    note = described(board, options.square_size, options.squares)
    return replace(edit, notes=(note, *edit.notes), warnings=(*edit.warnings, *damage))


def _marker_share(options: BoardOptions) -> float | None:
    if options.marker_size is None:
        return options.marker_share
    if options.marker_share is not None:
        raise PoseappError("give either --marker-size or --marker-share")
    if not 0.2 <= (share := options.marker_size / options.square_size) < 1:
        raise PoseappError(
            f"a marker must be somewhat smaller than its square, but is {share:.0%} of it; "
            "check --marker-size and --square-size"
        )
    return share


def _open(
    project: Project, options: BoardOptions, chosen: list[int], stack: ExitStack, progress: Progress
) -> dict[int, "Footage"]:
    from poseapp.media.opening import open_media
    from poseapp.operations.cameras.board_footage import Footage

    given = {project.camera_number(name): path for name, path in options.videos or ()}
    if len(given) < len(options.videos or ()):
        raise PoseappError("--video names a camera twice; give one video for each")
    own = {camera: view.media for camera, view in enumerate(project.views) if view.media}
    paths = {camera: path for camera, path in sorted((given or own).items()) if camera in chosen}
    if not paths:
        raise PoseappError("there is no video to look for the board in; give --video CAMERA=FILE")
    opened = {}
    for done, (camera, path) in enumerate(paths.items()):
        view, usual = project.views[camera], project.views[0].interval
        part = progress.part(done / len(paths), (done + 1) / len(paths))
        media = stack.enter_context(open_media(path, 1 / usual, part))
        if media.info.size != view.size:
            raise PoseappError(
                "{} is {}x{}, but {} is {}x{}; film the board with the same settings".format(
                    path, *media.info.size, view.name, *view.size
                )
            )
        times = media.info.times
        if given:
            opened[camera] = Footage(media, times, usual_interval(times) if times[-1] else usual)
        else:
            opened[camera] = Footage(media, view.times[: len(times)] + view.offset, view.interval)
    return opened
