"""Bones and labels, in the window's colours and shapes. Pictures are RGB."""

from collections.abc import Mapping
from itertools import chain, count
from typing import Literal, TypeAlias

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, known
from poseapp.body.skeleton import SIDE_COLOURS, Skeleton
from poseapp.formats.drawing.lettering import (
    GROUND,
    INK,
    PADDING,
    TAG_HEIGHT,
    Colour,
    tag,
    text_width,
)
from poseapp.project.labels import Records, Source, State, by_model

Shape: TypeAlias = Literal["circle", "diamond", "square", "cross"]

SUBJECT_COLOURS = (
    *((61, 220, 151), (229, 131, 240), (245, 230, 99), (255, 122, 122)),
    *((169, 155, 255), (127, 240, 234), (201, 162, 126), (180, 224, 90)),
)
OUTLINE = (0, 0, 0)
SUBPIXEL = 4  # Bits of fraction in OpenCV's drawing.
FAR_OUT = 2e4  # Pixels. OpenCV misdraws coordinates much larger.
DASH, MOST_DASHES, LEAST_MISS = 5.0, 200, 4.0
_TURN = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_CORNERS = {
    "circle": 4.2 * np.column_stack([np.cos(_TURN), np.sin(_TURN)]),
    "diamond": 5.5 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]),
    "square": 3.8 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]),
}


def _fixed(pixels: Floats) -> list[list[int]]:
    fixed: list[list[int]] = np.rint(pixels * 2**SUBPIXEL).astype(int).tolist()
    return fixed


def _drawable(pixels: Floats) -> bool:
    return bool((np.abs(pixels) < FAR_OUT).all())


def line(picture: Image, ends: Floats, colour: Colour, width: int = 1) -> None:
    """ends: (2, 2). Nothing is drawn if one is unknown."""
    if _drawable(ends):
        start, end = _fixed(ends)
        cv2.line(picture, start, end, colour, width, cv2.LINE_AA, SUBPIXEL)


def dashed_line(picture: Image, ends: Floats, colour: Colour) -> None:
    if _drawable(ends):
        dashes = min(int(np.linalg.norm(ends[1] - ends[0]) / (2 * DASH)) + 1, MOST_DASHES)
        for dash in np.linspace(ends[0], ends[1], 2 * dashes).reshape(-1, 2, 2):
            line(picture, dash, colour)


def mark(picture: Image, at: Floats, shape: Shape, colour: Colour, hollow: bool = False) -> None:
    if not _drawable(at):
        return
    if shape == "cross":
        for ink, width in ((OUTLINE, 2), (colour, 1)):
            for arm in 5 * np.eye(2):
                line(picture, np.array([at - arm, at + arm]), ink, width)
        return
    corners = np.array(_fixed(at + _CORNERS[shape]), np.int32)
    cv2.fillConvexPoly(picture, corners, OUTLINE if hollow else colour, cv2.LINE_AA, SUBPIXEL)
    cv2.polylines(picture, [corners], True, colour if hollow else OUTLINE, 1, cv2.LINE_AA, SUBPIXEL)


def draw_pose(picture: Image, skeleton: Skeleton, pixels: Floats) -> None:
    """The bones between pixels (joint, 2)."""
    for ends, side in zip(pixels[skeleton.bone_ends], skeleton.bone_sides, strict=True):
        line(picture, ends, SIDE_COLOURS[side], 2)


def draw_labels(
    picture: Image, skeleton: Skeleton, records: Records, labels: Floats, images: Floats
) -> None:
    """One pose. labels, images: (joint, 2), where its records and its reprojection lie here."""
    there = known(labels)
    shown = np.where(there[:, None], labels, images)
    for ends, side in zip(skeleton.bone_ends, skeleton.bone_sides, strict=True):
        if there[ends].all():
            line(picture, shown[ends], SIDE_COLOURS[side])
        else:
            dashed_line(picture, shown[ends], SIDE_COLOURS[side])
    for missed in np.flatnonzero(np.linalg.norm(labels - images, axis=1) > LEAST_MISS):
        line(picture, np.array([labels[missed], images[missed]]), INK)
    from_3d, model = (
        np.isin(records["source"], [Source.REPROJECTED, Source.POSED]),
        by_model(records),
    )
    for number, joint in enumerate(skeleton.joints):
        shape: Shape = "diamond" if model[number] else "square" if from_3d[number] else "circle"
        shape, hollow = (
            shape if there[number] else "cross",
            records["state"][number] == State.OCCLUDED,
        )
        mark(picture, shown[number], shape, SIDE_COLOURS[joint.side], hollow)


def draw_names(picture: Image, names: Mapping[int, str], poses: Floats) -> None:
    """Names, by subject, above those of the poses (subject, joint, 2) that are in sight."""
    taken: list[tuple[float, float, int]] = []
    for (subject, name), pixels in zip(names.items(), poses, strict=True):
        inside = pixels[((pixels >= 0) & (pixels < picture.shape[1::-1])).all(axis=1)]
        if not len(inside):
            continue
        (x, y), half = inside[inside[:, 1].argmin()], text_width(name) / 2 + PADDING
        first = max(round(y) - 2 * TAG_HEIGHT, 0)
        beside = [top for middle, other, top in taken if abs(middle - x) < half + other]
        tops = chain(range(first, -1, -TAG_HEIGHT), count(first, TAG_HEIGHT))
        top = next(at for at in tops if all(abs(at - other) >= TAG_HEIGHT for other in beside))
        taken.append((x, half, top))
        colour = SUBJECT_COLOURS[subject % len(SUBJECT_COLOURS)]
        tag(picture, name, (round(x - half), top), GROUND, colour)
