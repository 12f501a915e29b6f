"""pandas' tables of numbers in HDF5, in its fixed and its table layout, without pandas."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Floats
from poseapp.formats.files import hdf5
from poseapp.formats.files.pickles import Call, unpickled

if TYPE_CHECKING:
    import h5py

MOST_LEVELS = 8
MOST_COLUMNS = 100_000
MOST_ROWS = 10_000_000

# A row's or a column's name on each level of its axis.
Key: TypeAlias = tuple[str, ...]
_Block: TypeAlias = tuple[list[Key], NDArray[Any]]
_NONE = b"N."  # PyTables pickles what is neither text nor a number.


class DataFrame(NamedTuple):
    """levels: what the levels of the columns are called. values: (row, column)."""

    levels: Key
    columns: Sequence[Key]
    rows: Sequence[Key]
    values: Floats


def frames_in(file: h5py.File) -> list[str]:
    return [name for name in file if "pandas_type" in hdf5.member(file, name).attrs]


def read(file: h5py.File, name: str) -> DataFrame:
    """Raises what `hdf5.opened` catches."""
    group = hdf5.member(file, name)
    layout = _text(group.attrs["pandas_type"])
    if layout not in ("frame", "frame_table"):
        raise ValueError(f"expected a DataFrame, found a {layout}")
    levels, columns, rows, blocks = _fixed(group) if layout == "frame" else _table(group)
    places = {key: column for column, key in enumerate(columns)}
    if not columns or any(len(key) != len(levels) for key in columns):
        raise ValueError("its columns are not named on every level")
    hdf5.bound(Path(file.filename), 8 * len(rows) * len(columns))
    values, filled = np.empty((len(rows), len(columns))), list[int]()
    for keys, block in blocks:
        own = [places[key] for key in keys]
        if block.dtype.kind not in "iuf" or block.shape != (len(rows), len(own)):
            raise ValueError("expected a number for each row and column")
        values[:, own] = block
        filled += own
    if sorted(filled) != list(range(len(columns))):
        raise ValueError("a column is given twice or has no values")
    return DataFrame(levels, columns, rows, values)


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode()
    if not isinstance(value, str | int):
        raise ValueError("expected a name or a whole number")
    return str(value)


def _names(values: NDArray[Any]) -> list[str]:
    if values.ndim != 1 or len(values) > MOST_ROWS:
        raise ValueError(f"expected a list of up to {MOST_ROWS:,} names")
    return [each.decode() if isinstance(each, bytes) else str(each) for each in values.tolist()]


def _fixed(group: h5py.Group) -> tuple[Key, list[Key], list[Key], list[_Block]]:
    (levels, columns), (_, rows) = _axis(group, "axis0"), _axis(group, "axis1")
    blocks, room = [], len(columns)
    for number in range(int(group.attrs["nblocks"])):
        keys, name = _axis(group, f"block{number}_items")[1], f"block{number}_values"
        if (room := room - max(len(keys), 1)) < 0 or len(columns) > MOST_COLUMNS:
            raise ValueError("it has too many columns")
        table = hdf5.dataset(group, name)
        hdf5.bound(Path(group.file.filename), 8 * len(rows) * len(columns))
        if "shape" in table.attrs:  # Stands for an array without rows.
            block: NDArray[Any] = np.zeros((0, len(keys)))
        elif table.dtype.kind == "O":
            block = _objects(table[0].tobytes())
        else:
            block = hdf5.array(group, name)
        if block.size > len(rows) * len(keys):
            raise ValueError("expected a number for each row and column")
        blocks.append((keys, block if table.attrs.get("transposed") or not rows else block.T))
    return levels, columns, rows, blocks


def _axis(group: h5py.Group, axis: str) -> tuple[Key, list[Key]]:
    if _text(group.attrs[f"{axis}_variety"]) != "multi":
        if "shape" in hdf5.dataset(group, axis).attrs:
            return ("",), []
        return ("",), [(name,) for name in _names(hdf5.array(group, axis, "iufS"))]
    if (count := int(group.attrs[f"{axis}_nlevels"])) > MOST_LEVELS:
        raise ValueError(f"{axis} has {count} levels")
    titles, levels = [], []
    for level in range(count):
        names = _names(hdf5.array(group, f"{axis}_level{level}", "iufS"))
        codes = hdf5.array(group, f"{axis}_label{level}", "i")
        if len(codes) > MOST_ROWS:
            raise ValueError(f"it has more than {MOST_ROWS:,} rows")
        titles.append(_text(group[f"{axis}_level{level}"].attrs["name"]))
        levels.append([names[code] if code >= 0 else "" for code in codes.tolist()])
    return tuple(titles), list(zip(*levels, strict=True))


def _objects(pickle: bytes) -> Floats:
    """A pickled array of objects, as pandas leaves columns that were filled cell by cell."""
    _, shape, _, _, items = unpickled(pickle).state
    return np.array([_number(item) for item in items], float).reshape(tuple(map(int, shape)))


def _number(item: Any) -> float:
    if item is None:
        return math.nan
    if isinstance(item, Call) and item.name == "scalar":
        dtype, data = item.arguments
        code = {"f8": "d", "f4": "f", "i8": "q", "i4": "i"}[_text(dtype.arguments[0])]
        if dtype.state[1] == "<" and len(data) == struct.calcsize(code):
            return float(struct.unpack(f"<{code}", data)[0])
    if not isinstance(item, int | float):
        raise ValueError("a cell holds something other than a number")
    return item


def _table(group: h5py.Group) -> tuple[Key, list[Key], list[Key], list[_Block]]:
    table, fields = hdf5.array(group, "table", "iufS"), _unpickled(group, "values_cols")
    columns = _keys(_unpickled(group, "non_index_axes")[0][1])
    if len(fields) > len(table.dtype.names or ()):
        raise ValueError("it has too many columns")
    blocks = []
    for field in map(_text, fields):
        keys = _keys(_unpickled(group["table"], f"{field}_kind"))
        blocks.append((keys, table[field].reshape(len(table), len(keys))))
    titles = _unpickled(group, "info")[1]["names"][: MOST_LEVELS + 1]
    levels = tuple(_text(title or "") for title in titles)
    return levels, columns, [(name,) for name in _names(table["index"])], blocks


def _unpickled(node: h5py.HLObject, attribute: str) -> Any:
    value = node.attrs[attribute]
    if not isinstance(value, bytes):
        raise ValueError(f"{attribute} is not as pandas writes it")
    return unpickled(bytes(value))


def _keys(names: Any) -> list[Key]:
    if len(names) > MOST_COLUMNS:
        raise ValueError("it has too many columns")
    keys = (name if isinstance(name, tuple) else (name,) for name in names)
    return [tuple(map(_text, key[: MOST_LEVELS + 1])) for key in keys]


def write(path: Path, name: str, frame: DataFrame) -> None:
    """In the fixed layout. Both axes have several levels."""
    import h5py

    with h5py.File(path, "w", locking=False) as file:
        _describe(file, CLASS="GROUP", VERSION="1.0", PYTABLES_FORMAT_VERSION="2.1")
        group = file.create_group(name)
        _describe(group, CLASS="GROUP", VERSION="1.0", encoding="UTF-8", errors="strict")
        _describe(group, pandas_type="frame", pandas_version="0.15.2", ndim=2, nblocks=1)
        _write_axis(group, "axis0", frame.levels, frame.columns)
        _write_axis(group, "block0_items", frame.levels, frame.columns)
        _write_axis(group, "axis1", [_NONE] * len(frame.rows[0]), frame.rows)
        _write_array(group, "block0_values", frame.values.astype(float))


def _write_axis(
    group: h5py.Group, axis: str, titles: Sequence[str | bytes], keys: Sequence[Key]
) -> None:
    _describe(group, **{f"{axis}_variety": "multi"})
    _describe(group, **{f"{axis}_nlevels": len(titles)})
    for level, title in enumerate(titles):
        names, codes = np.unique([key[level].encode() for key in keys], return_inverse=True)
        _describe(_write_array(group, f"{axis}_level{level}", names), kind="string", name=title)
        _write_array(group, f"{axis}_label{level}", codes)


def _write_array(group: h5py.Group, name: str, values: NDArray[Any]) -> h5py.Dataset:
    table = group.create_dataset(name, data=values)
    _describe(table, CLASS="ARRAY", VERSION="2.4", FLAVOR="numpy", transposed=1)
    return table


def _describe(node: h5py.HLObject, **attributes: str | bytes | int) -> None:
    import h5py

    for name, value in attributes.items():
        if isinstance(value, str):
            # PyTables gives text only for this type, and bytes for the others.
            data = value.encode()
            node.attrs.create(name, data, dtype=h5py.string_dtype("utf-8", len(data)))
        else:
            node.attrs[name] = np.bytes_(value) if isinstance(value, bytes) else value
