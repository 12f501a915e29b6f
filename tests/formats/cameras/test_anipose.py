import tomllib
from dataclasses import replace

import cv2
import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.base.text import read_head
from poseapp.formats.cameras import anipose
from poseapp.geometry.camera import Camera, Model

TABLE = {
    "name": "left",
    "size": [1920.0, 1080.0],
    "matrix": [[1000, 0, 950], [0, 1010, 530], [0, 0, 1]],
    "distortions": [-0.1, 0.02, 0.001, -0.002],
    "rotation": [0.3, -1.2, 0.5],
    "translation": [0.1, -0.2, 5],
}
SKEWED = [[1000, 8, 950], [0, 1010, 530], [0, 0, 1]]
POINTS = np.random.default_rng(0).uniform(-1, 1, (20, 3))
CAMERA = Camera.looking_at(np.array([4.0, 1, 2]), np.zeros(3), 1000, (1920, 1080))


def document(**changes):
    table = {key: value for key, value in (TABLE | changes).items() if value is not None}
    return tomli_w.dumps({"cam_0": table})


def opencv_pixels(table, points=POINTS):
    project = cv2.fisheye.projectPoints if table.get("fisheye") else cv2.projectPoints
    keys = "rotation", "translation", "matrix", "distortions"
    return project(points[:, None], *(np.array(table[key], float) for key in keys))[0][:, 0]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("anipose") / "rig.toml"


@pytest.fixture(scope="module")
def read(path):
    def read_content(content):
        path.write_text(content, encoding="utf-8")
        return anipose.read(path)

    return read_content


@pytest.mark.parametrize(
    "changes",
    [
        *[{"distortions": np.linspace(0.03, -0.02, count).tolist()} for count in (4, 5, 8, 12)],
        {"distortions": [0.01] * 12 + [0, 0]},
        {"distortions": [[0.1, 0, 0, 0, 0]], "translation": [[0], [0], [5]]},
        {"fisheye": True},
        {"matrix": SKEWED},
        {"matrix": SKEWED, "fisheye": True},
        {"rotation": cv2.Rodrigues(np.array(TABLE["rotation"]))[0].tolist()},
    ],
)
def test_a_camera_projects_as_in_opencv(read, changes):
    calibration = read(document(**changes))
    camera = calibration.cameras["left"]
    assert_allclose(camera.project(POINTS), opencv_pixels(TABLE | changes), rtol=0, atol=1e-6)
    assert camera.size == (1920, 1080)
    assert ["skew" in note for note in calibration.notes] == [True] * ("matrix" in changes)


def test_other_tables_are_skipped_and_the_order_is_the_files(read):
    tables = {"cam_2": TABLE | {"name": 7}, "cam_10": TABLE, "lights": {"count": 2}}
    tables |= {title: {"size": 3} for title in anipose.OTHER_TABLES}
    calibration = read(tomli_w.dumps(tables))
    assert list(calibration.cameras) == ["7", "left"]
    assert ["[lights]" in note for note in calibration.notes] == [True]


def test_a_camera_without_a_name_takes_its_tables(read):
    assert list(read(document(name=None)).cameras) == ["cam_0"]


def test_keys_may_be_in_another_case(read):
    assert read(document(FishEye=True)).cameras["left"].model is Model.FISHEYE


def test_a_scaled_size_is_rounded_with_a_note(read):
    calibration = read(document(size=[639.9, 360.0]))
    assert calibration.cameras["left"].size == (640, 360)
    assert "rounded" in calibration.notes[0]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *[(key, None) for key in TABLE if key not in ("name", "size")],
        ("size", [0, 1080]),
        ("size", [True, True]),
        ("size", "1920x1080"),
        ("matrix", [[1000, 0, 950], [0, 1010], [0, 0, 1]]),
        ("matrix", np.transpose(TABLE["matrix"]).tolist()),
        ("matrix", [[-1000, 0, 950], [0, 1010, 530], [0, 0, 1]]),
        ("distortions", [0.1, 0.1, 0.1]),
        ("distortions", [0.01] * 14),
        ("rotation", [0, float("nan"), 0]),
        ("rotation", [0, 0, 0, 1]),
        ("rotation", np.diag([1, 1, -1]).tolist()),
        ("translation", [0, 0, float("inf")]),
        ("translation", [0, 0, 10**400]),
        ("translation", [0, 0, "5"]),
        ("fisheye", "false"),
    ],
)
def test_a_bad_field_is_named_with_its_file_and_camera(read, key, value):
    with pytest.raises(PoseappError, match=rf"^rig\.toml, camera left[,:] {key}"):
        read(document(**{key: value}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document(fisheye=True, distortions=[0.1] * 5), "4 numbers for a fisheye"),
        (document(name=""), r"\[cam_0\], name: expected"),
        (document(Size=[1, 1]), "size is given twice"),
        (tomli_w.dumps({"a": TABLE, "b": TABLE}), r'\[a\] and \[b\] both have the name "left"'),
        (tomli_w.dumps({"cameras": {"0": TABLE}}), "holds cameras within it"),
        (tomli_w.dumps(TABLE), "belongs to no camera"),
        (document() + "[cam_1]\n", "camera cam_1: matrix is missing"),
        ("[metadata]\n", "holds no camera"),
    ],
)
def test_a_bad_layout_is_refused(read, content, message):
    with pytest.raises(PoseappError, match=message):
        read(content)


@given(
    st.sampled_from([*TABLE, "fisheye"]),
    st.recursive(
        st.floats() | st.integers() | st.text("a1 \n", max_size=3) | st.booleans(),
        lambda inner: st.lists(inner, max_size=4),
        max_leaves=9,
    ),
)
def test_any_value_gives_a_finite_camera_or_one_line(read, key, value):
    try:
        (camera,) = read(document(**{key: value})).cameras.values()
    except PoseappError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(camera.pack()).all()


def test_only_top_level_camera_tables_are_recognised():
    assert anipose.recognises(document())
    others = ["", "matrix = 1", "[metadata]\nmatrix = 1", tomli_w.dumps({"cameras": {"0": TABLE}})]
    assert not any(map(anipose.recognises, others))


@settings(max_examples=40)
@given(
    name=st.text('aö膝"\\.1', min_size=1),
    turn=st.tuples(*[st.floats(-4, 4)] * 3),
    distortion=st.lists(st.floats(-0.05, 0.05), max_size=12),
    fisheye=st.booleans(),
)
def test_a_written_camera_is_the_same_for_opencv_and_for_us(path, name, turn, distortion, fisheye):
    camera = replace(
        CAMERA,
        rotation=cv2.Rodrigues(np.array(turn))[0],
        distortion=np.array(distortion[:4] if fisheye else distortion),
        model=Model.FISHEYE if fisheye else Model.PERSPECTIVE,
    )
    anipose.write(path, {name: camera}, {})
    table = tomllib.loads(path.read_text(encoding="utf-8"))["cam_0"]
    assert_allclose(opencv_pixels(table), camera.project(POINTS), rtol=0, atol=1e-6)
    assert_allclose(anipose.read(path).cameras[name].pack(), camera.pack(), atol=1e-12)


def test_many_cameras_keep_their_order_when_tables_are_sorted_as_text(path):
    names = [f"view {index}" for index in range(12)]
    metadata = {"units": "m", "adjusted": False, "error": np.float64(0.5)}
    anipose.write(path, dict.fromkeys(names, CAMERA), metadata)
    tables = tomllib.loads(path.read_text())
    assert tables.pop("metadata") == metadata
    assert [tables[title]["name"] for title in sorted(tables)] == names


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": Model.AFFINE}, "is affine"),
        ({"matrix": np.array(SKEWED)}, "has a skew"),
        ({"translation": np.full(3, np.nan)}, "has values that are not finite"),
    ],
)
def test_a_camera_that_the_format_cannot_hold_is_not_written(tmp_path, changes, message):
    with pytest.raises(PoseappError, match=f"camera b {message}"):
        anipose.write(tmp_path / "rig.toml", {"a": CAMERA, "b": replace(CAMERA, **changes)}, {})
    assert not list(tmp_path.iterdir())


def test_real_files_project_as_in_opencv(shared):
    samples = [
        "mouse/calibration.toml",
        "lab/Calib_qualisys.toml",
        "formats/pose2sim_Calib_scene.toml",
        "charuco/config.toml",
    ]
    paths = [
        *(shared / "data" / name for name in samples),
        *shared.glob("cases/*/calibration.toml"),
    ]
    for path in paths:
        assert anipose.recognises(read_head(path))
        tables = tomllib.loads(path.read_text())
        expected = {table.get("name", key): table for key, table in tables.items() if "cam" in key}
        cameras = anipose.read(path).cameras
        assert list(cameras) == list(expected)
        for camera, table in zip(cameras.values(), expected.values(), strict=True):
            ahead = POINTS + camera.centre + 8 * camera.rotation[2]
            assert_array_equal(camera.size, table["size"])
            assert_allclose(camera.project(ahead), opencv_pixels(table, ahead), rtol=0, atol=1e-6)
