"""The triangles of a glTF 2.0 scene, as one mesh. Its own rig and materials are passed over."""

import base64
import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import Floats, Ints
from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.progress import Progress
from poseapp.base.text import quoted, read_text
from poseapp.formats.files.beside import beside
from poseapp.geometry.meshes import Mesh

MOST_BYTES, MOST_TRIANGLES = 500_000_000, 2_000_000
TRIANGLES, STRIP, FAN = 4, 5, 6
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_PACKED = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")


def read_gltf(path: Path, progress: Progress) -> Mesh:
    try:
        with np.errstate(all="ignore"):
            return _File(path).mesh(progress)
    except json.JSONDecodeError as error:
        raise PoseappError(
            f"{path.name}, line {error.lineno}: not valid JSON ({error.msg.lower()}); "
            "export the mesh again"
        ) from error
    except OSError as error:
        raise PoseappError(f"cannot read {error.filename or path}: {os_reason(error)}") from error
    except _Damaged as error:
        raise PoseappError(f"{path.name}: {error}; export the mesh again") from error
    except KeyError as error:
        raise PoseappError(
            f"{path.name}: the glTF entry {quoted(str(error.args[0]))} is missing or unknown; "
            "export the mesh again"
        ) from error
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise PoseappError(
            f"{path.name}: an entry has a value that glTF does not allow; export the mesh again"
        ) from error


class _Damaged(Exception):
    """With the cause, in words."""


class _File:
    def __init__(self, path: Path) -> None:
        self._path, self._chunk = path, b""
        self._buffers: dict[int, bytes] = {}
        data = path.read_bytes()
        binary = data.startswith(b"glTF") or path.suffix.lower() == ".glb"
        self._root = json.loads(self._unpack(data) if binary else read_text(path))
        if not str(self._root["asset"]["version"]).startswith("2"):
            raise _Damaged("it is not of glTF's version 2")
        if any(name in _PACKED for name in self._root.get("extensionsRequired", ())):
            raise PoseappError(
                f"{path.name} is compressed with Draco or meshopt; export it without compression"
            )

    def mesh(self, progress: Progress) -> Mesh:
        vertices: list[Floats] = [np.zeros((0, 3))]
        triangles: list[Ints] = [np.zeros((0, 3), int)]
        count = faces = 0
        placed = dict(self._walk())
        for number, matrix in placed.items():
            node = self._entry("nodes", number)
            parts = self._entry("meshes", node["mesh"])["primitives"] if "mesh" in node else ()
            for part in parts:
                progress.report(faces / MOST_TRIANGLES, "Reading the mesh")
                if part.get("mode", TRIANGLES) not in (TRIANGLES, STRIP, FAN):
                    continue
                points = self._values(part["attributes"]["POSITION"], "VEC3").astype(float)
                corners = self._corners(part, len(points))
                if "skin" in node and "JOINTS_0" in part["attributes"]:
                    points = self._skinned(points, part["attributes"], node["skin"], placed)
                else:
                    points = points @ matrix[:3, :3].T + matrix[:3, 3]
                    corners = corners[:, ::-1] if np.linalg.det(matrix) < 0 else corners
                # Primitives may share one long list of vertices.
                used, corners = np.unique(corners, return_inverse=True)
                vertices.append(points[used])
                triangles.append(corners.reshape(-1, 3) + count)
                count, faces = count + len(used), faces + len(triangles[-1])
                check_triangles(self._path, faces)
        return Mesh(np.concatenate(vertices), np.concatenate(triangles))

    def _unpack(self, data: bytes) -> bytes:
        """A .glb's JSON. Its binary chunk is kept."""
        if len(data) < 20 or not data.startswith(b"glTF"):
            raise _Damaged("it does not begin as a .glb file does")
        _, version, total, length, _ = struct.unpack_from("<4sIII4s", data)
        if version != 2:
            raise _Damaged("it is not of glTF's version 2")
        if total > len(data):
            raise _Damaged(f"it is cut short, at {len(data):,} of {total:,} bytes")
        self._chunk = data[28 + length : total]
        return data[20 : 20 + length].rstrip(b"\0")

    def _entry(self, kind: str, number: object) -> dict[str, Any]:
        entries = self._root.get(kind, ())
        if not (isinstance(number, int) and 0 <= number < len(entries)):
            raise _Damaged(f"there is no number {quoted(str(number))} among its {kind}")
        return dict(entries[number])

    def _walk(self) -> Iterator[tuple[int, Floats]]:
        """The scene's nodes, each with its (4, 4) to the world."""
        if self._root.get("scenes"):
            roots = self._entry("scenes", self._root.get("scene", 0)).get("nodes", [])
        else:
            nodes = self._root.get("nodes", ())
            children = {child for node in nodes for child in node.get("children", ())}
            roots = [number for number in range(len(nodes)) if number not in children]
        waiting, met = [(number, np.eye(4)) for number in roots], set()
        while waiting:
            number, outer = waiting.pop()
            node = self._entry("nodes", number)
            if number in met:
                raise _Damaged(f"node {number} hangs in the scene twice")
            met.add(number)
            own = np.reshape(node.get("matrix", np.eye(4)), (4, 4)).T.astype(float)
            if "matrix" not in node:
                turn = Rotation.from_quat(node.get("rotation", (0, 0, 0, 1))).as_matrix()
                own[:3, :3], own[:3, 3] = turn * node.get("scale", 1), node.get("translation", 0)
            yield number, outer @ own
            waiting += [(child, outer @ own) for child in node.get("children", ())]

    def _corners(self, part: dict[str, Any], count: int) -> Ints:
        indexed, mode = "indices" in part, part.get("mode", TRIANGLES)
        row = self._values(part["indices"], "SCALAR")[:, 0] if indexed else np.arange(count)
        if row.min() < 0 or row.max() >= count:
            raise _Damaged(f"a triangle has vertex {row.max()}, but there are only {count}")
        row = row.astype(int)
        if mode == TRIANGLES:
            return row[: len(row) // 3 * 3].reshape(-1, 3)
        k = np.arange(len(row) - 2)
        places = (0 * k, k + 1, k + 2) if mode == FAN else (k, k + 1 + k % 2, k + 2 - k % 2)
        return np.asarray(row[np.column_stack(places)])

    def _skinned(
        self, points: Floats, attributes: dict[str, int], number: int, placed: dict[int, Floats]
    ) -> Floats:
        """As its own rig holds them at rest. glTF ignores the place of a skinned mesh's node."""
        skin = self._entry("skins", number)
        matrices = np.array([placed.get(joint, np.eye(4)) for joint in skin["joints"]])
        if "inverseBindMatrices" in skin:
            inverses = self._values(skin["inverseBindMatrices"], "MAT4").reshape(-1, 4, 4)
            matrices = matrices @ inverses[: len(matrices)].mT
        owners = self._values(attributes["JOINTS_0"], "VEC4").astype(int)
        if owners.min() < 0 or owners.max() >= len(matrices):
            raise _Damaged("a vertex hangs from a joint that its rig lacks")
        weights = self._values(attributes["WEIGHTS_0"], "VEC4") + np.array([1e-9, 0, 0, 0])
        weights /= weights.sum(axis=1, keepdims=True)
        blend = sum(weights[:, k, None, None] * matrices[owners[:, k], :3] for k in range(4))
        return np.asarray(np.matvec(blend, np.column_stack([points, np.ones(len(points))])))

    def _values(self, number: int, kind: str) -> NDArray[Any]:
        """An accessor's, (count, width)."""
        accessor = self._entry("accessors", number)
        count, dtype = accessor["count"], np.dtype(_COMPONENTS[accessor["componentType"]])
        if accessor["type"] != kind or count < 1:
            raise _Damaged(f"accessor {number} should hold one {kind} or more")
        check_triangles(self._path, count // 3)
        shape = count, _WIDTHS[kind]
        stored = "bufferView" in accessor
        values = self._stored(accessor, dtype, shape) if stored else np.zeros(shape, dtype)
        if sparse := accessor.get("sparse"):
            some, rows = min(sparse["count"], count), sparse["indices"]
            at = self._stored(rows, np.dtype(_COMPONENTS[rows["componentType"]]), (some, 1))
            np.put_along_axis(
                values,
                at.astype(int).clip(0, count - 1),
                self._stored(sparse["values"], dtype, (some, shape[1])),
                axis=0,
            )
        return (
            np.maximum(values / np.iinfo(dtype).max, -1) if accessor.get("normalized") else values
        )

    def _stored(
        self, entry: dict[str, Any], dtype: np.dtype[Any], shape: tuple[int, int]
    ) -> NDArray[Any]:
        view, width = self._entry("bufferViews", entry["bufferView"]), dtype.itemsize * shape[1]
        data, stride = self._buffer(view["buffer"]), view.get("byteStride") or width
        start = view.get("byteOffset", 0) + entry.get("byteOffset", 0)
        if start < 0 or stride < width or start + stride * (shape[0] - 1) + width > len(data):
            raise _Damaged(f"buffer {view['buffer']} is too short for its contents")
        return np.ndarray(shape, dtype, data, start, (stride, dtype.itemsize)).copy()

    def _buffer(self, number: int) -> bytes:
        if number not in self._buffers:
            uri = self._entry("buffers", number).get("uri")
            self._buffers[number] = self._chunk if uri is None else self._fetch(uri)
        return self._buffers[number]

    def _fetch(self, uri: str) -> bytes:
        """Only from the file itself or its folder: a mesh must not make us read anything else."""
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        name, folder = unquote(uri).removeprefix("./"), self._path.parent.resolve()
        found = None if set(name) & set("/\\:") else beside(self._path, name)
        if found is None or not found.is_file() or found.resolve().parent != folder:
            raise PoseappError(
                f"{self._path.name} needs {quoted(name)}, which is not a file beside it; "
                "keep both in one folder, or export a .glb"
            )
        check_bytes(found, sum(map(len, self._buffers.values())) + found.stat().st_size)
        return found.read_bytes()


def check_bytes(path: Path, count: int) -> None:
    if count > MOST_BYTES:
        raise PoseappError(
            f"{path.name} is larger than {MOST_BYTES / 1e6:g} MB, the limit for a mesh; simplify it"
        )


def check_triangles(path: Path, count: int) -> None:
    if count > MOST_TRIANGLES:
        raise PoseappError(f"{path.name} has more than {MOST_TRIANGLES:,} triangles; simplify it")
