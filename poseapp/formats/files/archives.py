"""Reading NumPy's .npz archives without pickles, and without filling the memory."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poseapp.base.errors import PoseappError, os_reason

MOST_ARRAYS = 256
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    MemoryError,
    RuntimeError,
    ValueError,
)


def holds(path: Path, name: str) -> bool:
    """Whether it is an archive with that array. False for what cannot be read."""
    if not (path.suffix.lower() == ".npz" and path.is_file()):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{name}.npy" in archive.namelist()
    except (OSError, *_DAMAGE):
        return False


def read_arrays(
    path: Path, most_bytes: int, names: Sequence[str] | None = None
) -> dict[str, NDArray[Any]]:
    """most_bytes: of those arrays together, unpacked. names: by default all."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [archive.getinfo(f"{n}.npy") for n in names] if names else archive.infolist()
            if len(members) > MOST_ARRAYS or sum(each.file_size for each in members) > most_bytes:
                raise PoseappError(
                    f"{path.name} is too large: over {MOST_ARRAYS} arrays, "
                    f"or {most_bytes >> 20:,} MB once unpacked"
                )
        with np.load(path, allow_pickle=False) as file:
            return {name: np.asarray(file[name]) for name in names or file.files}
    except OSError as error:
        raise PoseappError(f"cannot read {path}: {os_reason(error)}") from error
    except _DAMAGE as error:
        raise PoseappError(
            f"{path.name} is damaged, or is not poseapp's plain arrays; export it again"
        ) from error
