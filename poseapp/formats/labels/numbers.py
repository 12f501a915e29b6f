"""The numbers in files of labels: how frames are written, and what values are plausible."""

import re
from pathlib import PurePosixPath

from poseapp.base.text import quoted
from poseapp.formats.files.table import parse_number

LAST_FRAME = 2**31 - 1
# No picture is this large, but a number that lost its decimal point in a spreadsheet is.
MOST_PIXELS = 1_000_000
# A network's score is not a true probability and can overshoot 1 a little.
MOST_LIKELIHOOD = 1.5
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def frame_number(cell: str, otherwise: str = "") -> int:
    """Raises ValueError with what to tell the user. otherwise: what else the cell may hold."""
    if cell.isdecimal() and len(cell) < 10:
        return int(cell)
    # "1.000" and "1,000" are frame 1 in one country and frame 1000 in the next.
    if _GROUPED.fullmatch(cell):
        raise ValueError(f"write the frame number {quoted(cell)} in digits only")
    number = parse_number(cell)
    if number is None or not 0 <= number <= LAST_FRAME or not number.is_integer():
        wanted = f"a whole frame number from 0 to {LAST_FRAME:,}{otherwise}"
        raise ValueError(f"expected {wanted}, found {quoted(cell)}")
    return int(number)


def last_number(image: str) -> int:
    """-1 where the name has none that could be a frame's."""
    numbers = re.findall(r"[0-9]+", PurePosixPath(image).stem)
    return int(float(numbers[-1])) if numbers and float(numbers[-1]) <= LAST_FRAME else -1
