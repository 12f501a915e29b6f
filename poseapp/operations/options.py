"""Options, declared once: the command line makes flags of them and the window makes forms.

A set of options is a frozen dataclass whose fields come from `option`.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Spec:
    """label: its name in the window. help: a sentence, for both fronts.

    parse: turns typed text into the value, or raises ValueError saying what was expected.
    choices: the values, each with its words in the window.
    positional, many, flag: how the command line takes it; `flag` if not the field's name.
    in_a_row: several values may follow one flag.
    """

    label: str
    help: str
    parse: Callable[[str], Any] = str
    choices: Mapping[str, str] | None = None
    metavar: str | None = None
    positional: bool = False
    many: bool = False
    flag: str | None = None
    in_a_row: bool = False


def option(spec: Spec, default: object = MISSING) -> Any:
    return field(default=default, metadata={"spec": spec})


def declared(options: type[Any]) -> list[tuple[str, Spec, Any]]:
    """Each option's name, declaration and default (dataclasses.MISSING if it is required)."""
    return [(each.name, each.metadata["spec"], each.default) for each in fields(options)]


def number(low: float, high: float, unit: str) -> Callable[[str], float]:
    """A parser that also takes a decimal comma, and a fraction such as 30000/1001."""

    def parse(text: str) -> float:
        above, _, below = text.replace(",", ".").partition("/")
        try:
            value = float(above) / float(below or 1)
        except (ValueError, ZeroDivisionError):
            value = math.nan
        if not low <= value <= high:
            raise ValueError(f'expected {unit} from {low:g} to {high:g}, found "{text}"')
        return value

    return parse


def count(high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.strip().isdecimal() and 1 <= float(text) <= high):
            raise ValueError(f'expected a whole number from 1 to {high:,}, found "{text}"')
        return int(text)

    return parse


def whole_number(text: str) -> int:
    if not (text.strip().isdecimal() and len(text) < 19):
        raise ValueError(f'expected a whole number, found "{text}"')
    return int(text)


def picture_size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*([1-9]\d{0,4})\s*[xX×]\s*([1-9]\d{0,4})\s*", text)
    if found is None:
        raise ValueError(f'expected a width and a height such as 1920x1080, found "{text}"')
    return int(found[1]), int(found[2])


def frame_range(text: str) -> range:
    found = re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–:]\s*(\d{1,9})\s*)?", text)
    if found is None or int(found[1]) > int(found[2] or found[1]):
        raise ValueError(f'expected the first and the last frame, such as 10-50, found "{text}"')
    return range(int(found[1]), int(found[2] or found[1]) + 1)


def name(text: str) -> str:
    if not text.strip() or not text.replace("\u00a0", " ").replace("\u3000", " ").isprintable():
        raise ValueError(f"expected a name on one line, found {text!r}")
    return text.strip()
