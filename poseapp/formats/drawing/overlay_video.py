"""An MP4 of the cameras' panes beside the 3D view."""

from collections.abc import Iterator, Mapping
from math import ceil
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats, Image, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.base.text import shown
from poseapp.body.skeleton import SIDE_COLOURS
from poseapp.formats.drawing.lettering import FAINT_INK, GROUND, INK, can_draw, text_width, write
from poseapp.formats.drawing.marks import Shape, mark
from poseapp.formats.drawing.panes import Pane
from poseapp.formats.drawing.stage import Stage
from poseapp.formats.kinds import Notes, Wishes
from poseapp.formats.sampling import ON_A_FRAME
from poseapp.media.reading import Pictures
from poseapp.media.writing import write_video
from poseapp.project.model import Project

WIDTH, HEIGHT, STAGE_WIDTH, LEGEND_HEIGHT, GAP = 1600, 900, 600, 32, 2
MOST_FRAMES, LONGEST_NAME = 2_000_000, 40
_LEGEND: tuple[tuple[str, Shape, tuple[int, int, int], bool], ...] = (
    ("left", "circle", SIDE_COLOURS["left"], False),
    ("right", "circle", SIDE_COLOURS["right"], False),
    ("label", "circle", INK, False),
    ("model-labelled", "diamond", INK, False),
    ("label from 3D", "square", INK, False),
    ("occluded", "circle", INK, True),
    ("reprojection", "cross", INK, False),
)


def write_overlays(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
    fps = wishes.fps or 1 / project.views[0].interval
    times, motion, notes = _times(project, wishes, fps), project.motion, list[str]()
    cameras = _named(project.camera_names, wishes.camera, "camera", notes)
    subjects = _named([each.name for each in project.subjects], wishes.subject, "subject", notes)
    solved = [] if motion is None else [known(each).any() for each in motion.points]
    posed = {n: name for n, name in subjects.items() if n < len(solved) and solved[n]}
    stage, height = None, HEIGHT - LEGEND_HEIGHT
    if motion is not None and posed:
        beside = next((n for n in cameras if project.path(n)), min(project.calibrated, default=0))
        stage = Stage(project, motion, beside, posed, times, (STAGE_WIDTH, height), progress)
    else:
        notes.append("There is no 3D to show beside the labels; run poseapp solve first.")
    boxes = _grid(len(cameras), WIDTH - (STAGE_WIDTH if stage else 0), height)
    panes = [
        (x, y, Pane(project, camera, name, subjects, times, size, progress))
        for (camera, name), (x, y, size) in zip(cameras.items(), boxes, strict=True)
    ]
    blank, numbers = _blank(), project.frames_near(times)
    scale = ",  scale assumed" if stage and motion and motion.scale == "assumed" else ""

    def frames(pictures: Pictures) -> Iterator[Image]:
        for index, time in enumerate(times):
            progress.report(index / len(times), "Drawing")
            picture = blank.copy()
            parts = [(x, y, pane.draw(index, pictures)) for x, y, pane in panes]
            parts += [(WIDTH - STAGE_WIDTH, 0, stage.draw(index))] if stage else []
            for x, y, part in parts:
                picture[y : y + part.shape[0], x : x + part.shape[1]] = part
            clock = f"frame {numbers[index]},  {time:.3f} s{scale}"
            write(picture, clock, (WIDTH - STAGE_WIDTH + 6, HEIGHT - 10))
            yield picture

    views = {camera: project.views[camera] for camera in cameras}
    media = {camera: (view.media, view.size) for camera, view in views.items() if view.media}
    with Pictures(media, progress) as pictures:
        write_video(path, frames(pictures), fps)
    notes += [
        f"{views[camera].name} is drawn without its video: {problem}"
        for camera, problem in sorted(pictures.problems.items())
    ]
    return [f"{counted(len(times), 'frame')} at {fps:.6g} fps, {WIDTH} × {HEIGHT}.", *notes]


def _times(project: Project, wishes: Wishes, fps: float) -> Floats:
    span = project.within(wishes.frames)
    first, last = project.times[[span[0], span[-1]]]
    if (count := int((last - first) * fps + ON_A_FRAME) + 1) > MOST_FRAMES:
        raise PoseappError(f"{count:,} frames are too many for a video; give a lower --fps")
    return np.asarray(first + np.arange(count) / fps)


def _named(names: list[str], only: int | None, kind: str, notes: list[str]) -> Mapping[int, str]:
    """By number, what to call those that are shown."""
    chosen = {number: name for number, name in enumerate(names) if only in (None, number)}
    if strange := {number: name for number, name in chosen.items() if not can_draw(name)}:
        notes.append(
            f"No font here has the letters of {listed(list(strange.values()))}, so the video "
            f"gives the {kind}'s number."
        )
    return {
        number: f"{kind} {number + 1}" if number in strange else shown(name, LONGEST_NAME)
        for number, name in chosen.items()
    }


def _grid(count: int, width: int, height: int) -> Iterator[tuple[int, int, tuple[int, int]]]:
    """The corner and size of each pane. They are as square as can be, and fill each row."""
    columns = max(range(1, count + 1), key=lambda n: min(width / n, height / ceil(count / n)))
    rows = ceil(count / columns)
    for number in range(count):
        row, column = divmod(number, columns)
        wide, high = width // min(columns, count - row * columns), height // rows
        yield column * wide, row * high, (wide - GAP, high - GAP)


def _blank() -> Image:
    picture, x = np.tile(np.array(GROUND, np.uint8), (HEIGHT, WIDTH, 1)), 14
    for text, shape, colour, hollow in _LEGEND:
        mark(picture, np.array([x, HEIGHT - 16.0]), shape, colour, hollow)
        write(picture, text, (x + 12, HEIGHT - 10), FAINT_INK)
        x += text_width(text) + 40
    return picture
