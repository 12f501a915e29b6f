"""Finding the other files of a format that has several."""

from contextlib import suppress
from pathlib import Path


def inside(folder: Path, name: str) -> Path | None:
    """The entry of that name, in any letter case."""
    with suppress(OSError, ValueError):
        if (folder / name).exists():
            return folder / name
        return next((p for p in folder.iterdir() if p.name.casefold() == name.casefold()), None)
    return None


def beside(path: Path, name: str) -> Path | None:
    return inside(path.parent, name)
