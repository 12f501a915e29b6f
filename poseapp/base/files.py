"""Writing files whole or not at all, and finding the ones that ship with the program."""

import secrets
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


def resource(*parts: str) -> Path:
    """A file under `resources`: beside the package in a checkout, inside it in a wheel."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "resources"
    return (inside if inside.is_dir() else package.parent / "resources").joinpath(*parts)
