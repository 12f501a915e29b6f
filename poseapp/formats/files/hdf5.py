"""Reading HDF5 files without following links, loading plug-ins or filling the memory.

What is amiss inside a file is raised as ValueError, which `opened` words for the user.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from poseapp.base.errors import PoseappError
from poseapp.base.text import read_head, shown

if TYPE_CHECKING:
    import h5py

# Compression lets a small file declare a table of any size.
MOST_BYTES = 1_000_000_000

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# gzip, shuffle, checksum, szip, n-bit, scale-offset, LZF. For others HDF5 would load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_DAMAGE = (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError, OverflowError)


def is_hdf5(path: Path) -> bool:
    """By its first bytes. False for what cannot be read."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_SIGNATURE)) == _SIGNATURE
    except (OSError, ValueError):
        return False


@contextmanager
def opened(path: Path, tool: str) -> Iterator[h5py.File]:
    """tool: the program that should have written it."""
    if not is_hdf5(path):
        read_head(path)  # Says why, if the file is absent, empty or unreadable.
        raise PoseappError(f"{path.name} is not HDF5; expected a file as {tool} saves it")
    import h5py

    try:
        # Locking fails on many network drives, and while the tool has the file open.
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except _DAMAGE as error:
        raise PoseappError(
            f"{path.name} is damaged or not as {tool} writes it ({shown(str(error), 120)}); "
            f"save it again from {tool}"
        ) from error


def member(group: h5py.Group, name: str) -> Any:
    import h5py

    link = group.get(name, getlink=True)
    if link is None:
        raise ValueError(f"it has no {name}")
    # A soft link can lead to an external one.
    if not isinstance(link, h5py.HardLink):
        raise ValueError(f"{name} is a link, and links are not followed")
    return group[name]


def dataset(group: h5py.Group, name: str) -> h5py.Dataset:
    """A table that is stored in this file and is small enough to load."""
    import h5py

    table = member(group, name)
    if not isinstance(table, h5py.Dataset):
        raise ValueError(f"{name} is not a table")
    storage = table.id.get_create_plist()
    if table.is_virtual or storage.get_external_count():
        raise ValueError(f"{name} is a link, and links are not followed")
    if {storage.get_filter(i)[0] for i in range(storage.get_nfilters())} - _BUILT_IN_FILTERS:
        raise ValueError(f"{name} is compressed in an unknown way")
    count = max(math.prod(max(n, 1) for n in shape) for shape in (table.shape, table.chunks or ()))
    bound(Path(group.file.filename), count * max(table.dtype.itemsize, 8))
    return table


def bound(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise PoseappError(
            f"{path.name} needs more than {MOST_BYTES / 1e9:g} GB for one table; "
            "delete spare tracks, or export fewer frames"
        )


def array(group: h5py.Group, name: str, kinds: str = "biuf") -> NDArray[Any]:
    """A table whose fields are all of these kinds, as NumPy calls them."""
    table = dataset(group, name)
    fields = [table.dtype[field] for field in table.dtype.names or ()] or [table.dtype]
    if any(field.base.kind not in kinds for field in fields):
        raise ValueError(f"{name} does not hold numbers")
    return np.asarray(table[()])
