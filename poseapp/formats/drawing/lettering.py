"""Text in any script that OpenCV's own font or one of the system's can draw."""

import os
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeAlias

import cv2
import numpy as np

from poseapp.base.arrays import Image

Colour: TypeAlias = tuple[int, int, int]

INK, FAINT_INK, GROUND = (235, 235, 235), (150, 155, 165), (24, 26, 31)
SIZE, WEIGHT, PADDING = 16, 450, 5
TAG_HEIGHT = SIZE + 2 * PADDING
# OpenCV's own has Latin, Cyrillic, Hebrew and Arabic letters.
_FONT_FILES = (
    *("DejaVuSans.ttf", "NotoSans-Regular.ttf", "segoeui.ttf", "Arial Unicode.ttf"),
    *("NotoSansCJK-Regular.ttc", "wqy-microhei.ttc", "wqy-zenhei.ttc", "DroidSansFallbackFull.ttf"),
    *("msyh.ttc", "YuGothR.ttc", "malgun.ttf", "Nirmala.ttf", "LeelawUI.ttf"),
)


def can_draw(text: str) -> bool:
    return _font_for(_printable(text)) is not None


def text_width(text: str) -> int:
    text = _printable(text)
    return int(cv2.getTextSize((0, 0), text, (0, 0), _font(_font_for(text)), SIZE, WEIGHT)[2])


def write(picture: Image, text: str, at: tuple[int, int], colour: Colour = INK) -> None:
    """at: the left end of its baseline."""
    text = _printable(text)
    cv2.putText(picture, text, at, colour, _font(_font_for(text)), SIZE, WEIGHT)


def tag(
    picture: Image, text: str, at: tuple[int, int], colour: Colour = INK, ground: Colour = GROUND
) -> None:
    """Text on a box. at: its top left corner, which moves to keep the box in the picture."""
    width, height = text_width(text) + 2 * PADDING, TAG_HEIGHT
    x = max(min(at[0], picture.shape[1] - width), 0)
    y = max(min(at[1], picture.shape[0] - height), 0)
    picture[y : y + height, x : x + width] = ground
    write(picture, text, (x + PADDING, y + SIZE + 2), colour)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", text))


@cache
def _font(name: str | None) -> cv2.FontFace:
    return cv2.FontFace(name or "sans")


@lru_cache(maxsize=1024)
def _font_for(text: str) -> str | None:
    def names() -> Iterator[str]:
        yield "sans"
        yield from _system_fonts()

    letters = {letter for letter in text if not letter.isascii()}
    return next((name for name in names() if all(_has(name, each) for each in letters)), None)


@cache
def _system_fonts() -> list[str]:
    folders = ["/usr/share/fonts", "/System/Library/Fonts", "/Library/Fonts"]
    folders += [f"{os.environ['WINDIR']}/Fonts"] if "WINDIR" in os.environ else []
    found = {file.name.casefold(): file for each in folders for file in Path(each).rglob("*.tt?")}
    files = [str(found[name.casefold()]) for name in _FONT_FILES if name.casefold() in found]
    return [file for file in files if cv2.FontFace().set(file)]


def _has(font: str, letter: str) -> bool:
    """OpenCV does not tell, but it draws a question mark for each letter that a font lacks."""
    drawn = np.zeros((2, 3 * SIZE, 3 * SIZE), np.uint8)
    for picture, each in zip(drawn, (letter, "\U0010fffd"), strict=True):
        cv2.putText(picture, each, (SIZE, 2 * SIZE), (255,), _font(font), SIZE, WEIGHT)
    return bool((drawn[0] != drawn[1]).any())
