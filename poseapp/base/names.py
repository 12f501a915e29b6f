"""Comparing and ordering the names that people give to joints, cameras and files."""

import re
import unicodedata
from collections.abc import Sequence


def plain(name: str) -> str:
    """A name without case, separators or leading zeros: `Cam_01` and `cam1` come out alike."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    unpadded = re.sub(r"(?<!\d)0+(?=\d)", "", folded)
    return re.sub(r"[\s_.\-]+", "", unpadded)


def find_name(name: str, names: Sequence[str]) -> int | None:
    """The position of `name`, spelled exactly or else like just one of `names`."""
    if name in names:
        return names.index(name)
    alike = [index for index, other in enumerate(names) if plain(other) == plain(name)]
    return alike[0] if len(alike) == 1 else None


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts `img2` before `img10`."""
    parts = re.split(r"(\d+)", name.casefold())
    return [(int(part), "") if index % 2 else (0, part) for index, part in enumerate(parts)]


def file_names(names: Sequence[str]) -> list[str]:
    """For each name one that is safe as a file's on any system, and unlike the others there."""
    found: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^\w\-+ .]", "_", unicodedata.normalize("NFC", name))[:60].strip(" .")
        if not safe or re.match(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)|-", safe, re.IGNORECASE):
            safe = f"_{safe}"
        tries = (safe if n == 1 else f"{safe}-{n}" for n in range(1, len(names) + 2))
        safe = next(each for each in tries if each.casefold() not in found)
        found[safe.casefold()] = safe
    return list(found.values())


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    """`1 label`, `1,200 labels`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(message: str) -> str:
    """A message for the command line, as the window shows it. Names keep their case."""
    first = message.split(" ", 1)[0]
    text = message[0].upper() + message[1:] if first in _OPENERS else message
    return text if text.endswith((".", "?")) else f"{text}."


_OPENERS = ("a", "cannot", "expected", "give", "no", "only", "this", "the", "there")
