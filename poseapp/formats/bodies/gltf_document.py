"""A glTF 2.0 document while it is put together, and its two kinds of file."""

import base64
import json
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poseapp import __version__
from poseapp.base.arrays import Floats
from poseapp.base.files import replacing

VERTICES, INDICES = 34962, 34963
_COMPONENTS = {"<u2": 5123, "<u4": 5125, "<f4": 5126}
_TYPES = {(): "SCALAR", (3,): "VEC3", (4,): "VEC4", (4, 4): "MAT4"}


class Document:
    """One scene, one animation and one buffer."""

    def __init__(self, name: str, extras: dict[str, Any]) -> None:
        self._lists: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._asset = {"version": "2.0", "generator": f"poseapp {__version__}", "extras": extras}
        self._buffer = bytearray()
        self._animation: dict[str, Any] = {"name": name, "samplers": [], "channels": []}
        self.roots: list[int] = []

    def add(self, kind: str, **fields: Any) -> int:
        """Returns its number among those of its kind."""
        self._lists[kind].append(fields)
        return len(self._lists[kind]) - 1

    def adopt(self, parent: int, child: int) -> None:
        self._lists["nodes"][parent].setdefault("children", []).append(child)

    def accessor(
        self,
        values: NDArray[Any],
        dtype: str = "<f4",
        target: int | None = None,
        bounds: bool = False,
    ) -> int:
        stored = np.ascontiguousarray(values, dtype)
        view = {"byteOffset": len(self._buffer), "byteLength": stored.nbytes}
        self._buffer += stored.tobytes() + bytes(-stored.nbytes % 4)
        flat = stored.reshape(len(stored), -1)
        return self.add(
            "accessors",
            bufferView=self.add(
                "bufferViews", buffer=0, **view, **({"target": target} if target else {})
            ),
            componentType=_COMPONENTS[dtype],
            count=len(stored),
            type=_TYPES[stored.shape[1:]],
            **({"min": flat.min(0).tolist(), "max": flat.max(0).tolist()} if bounds else {}),
        )

    def animate(self, node: int, path: str, clock: int, values: Floats) -> None:
        """clock: the accessor of the times."""
        samplers, target = self._animation["samplers"], {"node": node, "path": path}
        self._animation["channels"].append({"sampler": len(samplers), "target": target})
        samplers.append({"input": clock, "output": self.accessor(values)})

    def write(self, path: Path, binary: bool) -> None:
        buffer: dict[str, Any] = {"byteLength": len(self._buffer)}
        if not binary:
            encoded = base64.b64encode(self._buffer).decode()
            buffer["uri"] = f"data:application/octet-stream;base64,{encoded}"
        whole = {
            "asset": self._asset,
            "scene": 0,
            "scenes": [{"nodes": self.roots}],
            **self._lists,
            "animations": [self._animation],
            "buffers": [buffer],
        }
        text = json.dumps(whole, separators=(",", ":"), allow_nan=False).encode()
        with replacing(path) as scratch, scratch.open("wb") as stream:
            if not binary:
                stream.write(text)
                return
            text += b" " * (-len(text) % 4)
            stream.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + len(self._buffer)))
            for kind, chunk in ((b"JSON", text), (b"BIN\0", self._buffer)):
                stream.write(struct.pack("<I4s", len(chunk), kind))
                stream.write(chunk)
