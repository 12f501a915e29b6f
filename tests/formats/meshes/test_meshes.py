"""Reading OBJ and glTF meshes."""

import base64
import json
import struct

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.meshes import gltf_mesh
from poseapp.formats.meshes.reading import read_mesh

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], "<f4")
OBJ = """mtllib a.mtl
v 0 0 0
v 1 0 0 0.5 0.5 0.5
v 1 1 0 # top
v 0 1 0
vt 0 0
f 1/1 2/1 \\
3//1 -1
"""
# Each vertex is followed by four bytes of something else.
DATA = np.pad(SQUARE, ((0, 0), (0, 1))).tobytes() + bytes([0, 1, 2, 0, 2, 3])


def read(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_mesh(path, Progress())


def area(mesh):
    return np.linalg.norm(mesh.spans(), axis=1).sum() / 2


def document(**changes):
    position = {"attributes": {"POSITION": 0}}
    return {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"translation": [10, 0, 0], "scale": [2, 2, 2], "children": [1, 2]},
            {"mesh": 0, "rotation": [0.5**0.5, 0, 0, 0.5**0.5]},
            {"mesh": 1, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 3, 0, 1]},
        ],
        "meshes": [
            {"primitives": [position | {"indices": 1}, position | {"mode": 1}]},
            {"primitives": [position | {"mode": 6}]},
        ],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"},
            {"bufferView": 1, "componentType": 5121, "count": 6, "type": "SCALAR"},
        ],
        "bufferViews": [{"buffer": 0, "byteStride": 16}, {"buffer": 0, "byteOffset": 64}],
        "buffers": [{"uri": "data:;base64," + base64.b64encode(DATA).decode()}],
    } | changes


def binary():
    text = json.dumps(document(buffers=[{}])).encode()
    body = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(DATA), b"BIN\0")
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body) + len(DATA)) + body + DATA


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_obj_polygons_with_textures_colours_and_relative_numbers(tmp_path, encoding):
    mesh = read(tmp_path / "a.OBJ", OBJ.replace("\n", "\r\n").encode(encoding))
    assert sorted(mesh.vertices.tolist()) == sorted(SQUARE.tolist()) and area(mesh) == 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("v 0 1 0", "v 0 1", "line 5: expected three numbers"),
        ("v 0 1 0", "v 0 nan 0", "line 5: expected three numbers"),
        ("-1", "9", "line 8: a face has vertex 9"),
        ("-1", "-9", "line 8: expected three or more"),
        ("f 1", "l 1", "no faces"),
    ],
)
def test_a_broken_obj_is_named_with_its_line(tmp_path, old, new, words):
    with pytest.raises(PoseappError, match=words):
        read(tmp_path / "a.obj", OBJ.replace(old, new))


def test_gltf_nodes_place_their_primitives_wherever_the_buffer_is(tmp_path):
    (tmp_path / "my data.bin").write_bytes(DATA)
    expected = np.vstack([SQUARE[:, [0, 2, 1]], SQUARE + np.array([0, 3, 0])]) * 2 + (10, 0, 0)
    for name, content in (
        ("a.gltf", json.dumps(document())),
        ("b.gltf", json.dumps(document(buffers=[{"uri": "my%20data.bin"}]))),
        ("c.glb", binary()),
    ):
        mesh = read(tmp_path / name, content)
        assert sorted(mesh.vertices.round(6).tolist()) == sorted(expected.tolist())
        assert area(mesh) == pytest.approx(8)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"buffers": [{"uri": "../data.bin"}]}, "not a file beside it"),
        ({"buffers": [{"uri": "absent.bin"}]}, 'needs "absent.bin"'),
        ({"buffers": [{"uri": "data:;base64,AAAA"}]}, "too short"),
        ({"nodes": [{"children": [0]}]}, "twice"),
        ({"nodes": [{"mesh": 7}]}, "among its meshes"),
        ({"nodes": [{"mesh": 0, "scale": "big"}]}, "does not allow"),
        ({"meshes": [{}, {}]}, '"primitives" is missing'),
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "without compression"),
        ({"asset": {"version": "1.0"}}, "version 2"),
        ({"nodes": [{}]}, "no faces"),
    ],
)
def test_a_broken_gltf_is_named_with_the_cause(tmp_path, changes, words):
    (tmp_path / "data.bin").write_bytes(DATA)
    (tmp_path / "in").mkdir()
    with pytest.raises(PoseappError, match=words):
        read(tmp_path / "in" / "a.gltf", json.dumps(document(**changes)))


def test_cut_and_oversized_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(PoseappError, match="cut short"):
        read(tmp_path / "a.glb", binary()[:-9])
    with pytest.raises(PoseappError, match="line 2: not valid JSON"):
        read(tmp_path / "a.gltf", '{\n"asset": ')
    monkeypatch.setattr(gltf_mesh, "MOST_TRIANGLES", 3)
    with pytest.raises(PoseappError, match="more than 3 triangles"):
        read(tmp_path / "a.glb", binary())
    monkeypatch.setattr(gltf_mesh, "MOST_BYTES", 10)
    with pytest.raises(PoseappError, match="larger than"):
        read(tmp_path / "a.obj", OBJ)
