"""Writing files whole or not at all, and finding the ones that ship with the program."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from poseapp.base.errors import PoseappError, os_reason


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    if path.is_dir():
        raise PoseappError(f"{path} is a folder; give the name of a file")
    scratch = path.with_name(f".{secrets.token_hex(6)}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise PoseappError(f"cannot write {path}: {os_reason(error)}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def scratches_in(folder: Path) -> list[Path]:
    """The files that `replacing` is writing there, or was when its process was killed."""
    return list(folder.glob(f".{'[0-9a-f]' * 12}.part*"))


def flush_to_disk(path: Path) -> None:
    """So that a power cut after renaming the file cannot leave it empty."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def cache_folder() -> Path:
    """The user's own, for what can be made or fetched again."""
    variable, usual = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("", "Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", ".cache"))
    caches = Path(os.environ.get(variable, ""))
    return (caches if caches.is_absolute() else Path.home() / usual) / "poseapp"


def resource(*parts: str) -> Path:
    """A file under `resources`: beside the package in a checkout, inside it in a wheel."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "resources"
    return (inside if inside.is_dir() else package.parent / "resources").joinpath(*parts)


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """Yield a scratch folder that becomes `path` if the block succeeds.

    Only an empty folder is replaced, since another may hold what is not ours to delete.
    """
    scratch = path.absolute().parent / f".{secrets.token_hex(6)}.part"
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise PoseappError(f"{path} exists already; give a new or an empty folder")
        scratch.mkdir(parents=True)
        yield scratch
        if path.exists():
            path.rmdir()
        scratch.replace(path)
    except OSError as error:
        raise PoseappError(f"cannot write {path}: {os_reason(error)}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
