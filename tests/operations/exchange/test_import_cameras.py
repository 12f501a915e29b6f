import json
import re
import tomllib
from dataclasses import replace

import cv2
import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.cameras import anipose
from poseapp.formats.registry import READERS, reader_for
from poseapp.geometry.camera import Model
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.project.model import Project, View
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by

POINTS = motion().reshape(-1, 3)
DISTORTION = np.array([-0.2, 0.05, 0.004, -0.003, 0.01])
CAMERAS = [replace(each, distortion=DISTORTION) for each in cameras_round(motion(), distance=6)]
EMPTY = project_of(CAMERAS, calibrated=False)


def blank(names, size=(1280, 720)):
    return Project.empty(SKELETON, tuple(View(name, size, np.arange(3) / 25) for name in names))


def imported(project, *files, **options):
    edit = import_files(project, ImportOptions(files, **options), Progress())
    return edit.applied(project), edit


def values(camera):
    rvec = cv2.Rodrigues(camera.rotation)[0]
    return camera.matrix, camera.distortion[None], rvec, camera.translation[:, None]


def store(path, **entries):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for key, value in entries.items():
        storage.write(key, value)
    storage.release()
    return path


def stored(path, camera, keys=("camera_matrix", "dist_coeffs", "rvec", "tvec"), **more):
    return store(path, **dict(zip(keys, values(camera), strict=False)), **more)


def assert_projects_like(camera, matrix, distortion, rotation, translation):
    rotation, translation = np.array(rotation, float), np.ravel(translation).astype(float)
    turn = rotation if rotation.size == 9 else cv2.Rodrigues(rotation)[0]
    ahead = np.random.default_rng(0).uniform([-0.2, -0.2, 1], [0.2, 0.2, 2], (20, 3))
    points = (ahead * np.linalg.norm(translation) - translation) @ turn
    arguments = cv2.Rodrigues(turn)[0], translation, np.array(matrix), np.array(distortion)
    assert_allclose(
        camera.project(points), cv2.projectPoints(points, *arguments)[0][:, 0], atol=1e-3
    )


def assert_same(project, cameras=CAMERAS):
    for number, camera in enumerate(cameras):
        assert_allclose(project.path(number).first.pack(), camera.pack(), atol=1e-9)


@pytest.mark.parametrize(
    ("file", "names", "truth"),
    [
        ("charuco/camera_array.toml", "cam_0 cam_1 cam_2 cam_3", None),
        ("charuco/config.toml", "cam_0 cam_1 cam_2 cam_3", None),
        ("formats/pose2sim_Calib_scene.toml", "cam01 cam02 cam03 cam04", None),
        ("mouse/calibration.toml", "back mid side top", None),
        ("lab/Calib.qca.txt", "cam01 cam02 cam03 cam04", "lab/Calib_qualisys.toml"),
        ("lab-two-people/Calib.qca.txt", "c1 c2 c3 c4", "lab-two-people/Calib_qualisys.toml"),
    ],
)
def test_real_files_project_as_opencv_does_with_their_values(shared, file, names, truth):
    tables = tomllib.loads((shared / "data" / (truth or file)).read_text())
    tables = [
        t for t in tables.get("cameras", tables).values() if type(t) is dict and "matrix" in t
    ]
    project, edit = imported(blank(names.split()), shared / "data" / file)
    assert not edit.warnings and len(tables) == 4
    for number, table in enumerate(tables):
        if truth:  # Pose2Sim, which made these, divides the distortion as if it were in pixels.
            table["distortions"] = [64 * each for each in table["distortions"]]
        camera, keys = (
            project.path(number).first,
            ("matrix", "distortions", "rotation", "translation"),
        )
        assert_projects_like(camera, *(table[key] for key in keys))
        assert list(camera.size) == table["size"]


def test_the_courts_files_add_up_and_its_landmarks_stay_landmarks(shared):
    names, folder = ["cam_2", "cam_5", "cam_8", "cam_13"], shared / "data/court/calib"
    project, edit = imported(blank(names, (3840, 2160)), *sorted(folder.iterdir()))
    for number, name in enumerate(names):
        data = json.loads((folder / f"{name}.json").read_text())
        keys = ("mtx", "dist", "rvecs", "tvecs")
        assert_projects_like(project.path(number).first, *(data[key] for key in keys))
    assert project.landmarks and project.path(0).first.size == (3840, 2160)
    assert ["--units mm" in text for text in edit.warnings if "calibration" in text] == [True]


def test_files_called_config_are_named_by_their_folders(shared):
    files = sorted((shared / "data/seated").glob("*/config.xml"), reverse=True)
    empty = blank(["cam1", "cam2", "cam3", "cam4"], (644, 486))
    project, _ = imported(empty, *files)
    for number, file in enumerate(files[::-1]):
        storage = cv2.FileStorage(str(file), cv2.FILE_STORAGE_READ)
        keys = ("CameraMatrix", "DistortionCoeffs", "RotationVector", "TranslationVector")
        assert_projects_like(project.path(number).first, *(storage.getNode(k).mat() for k in keys))
    upright, edit = imported(empty, *files, units="mm", up="-z")
    assert not edit.warnings and len(edit.notes) == 1
    assert all(0.5 < path.first.centre[2] < 3 for path in upright.calibrated.values())


@pytest.mark.parametrize("given", [["intri"], ["extri"], ["extri", "intri"]])
def test_either_of_easymocaps_files_brings_the_other(shared, given):
    folder = shared / "data/formats/easymocap"
    intri, extri = (cv2.FileStorage(str(folder / f"{n}.yml"), 0) for n in ("intri", "extri"))
    names = ["7", "9", "11", "12", "13", "15", "17", "19", "25", "27", "31"]
    empty = blank([f"cam{name}" for name in [*names, "1"]], (1920, 1080))
    project, edit = imported(empty, *(folder / f"{name}.yml" for name in given))
    for number, name in enumerate(names):
        nodes = [(intri, "K"), (intri, "dist"), (extri, "R"), (extri, "T")]
        matrices = [file.getNode(f"{key}_{name}").mat() for file, key in nodes]
        assert_projects_like(project.path(number).first, *matrices)
    assert project.path(11) is None and project.lenses[11].matrix[0, 0] == 1692.723941
    assert "only the lens of cam1 " in edit.notes[-1] and not edit.warnings


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_what_opencv_writes_adds_up_to_one_calibration(tmp_path, suffix, encoding):
    files = [
        stored(tmp_path / f"calib_cam{n}{suffix}", camera, when="a: b # c", error=0.5)
        for n, camera in enumerate(CAMERAS, 1)
    ]
    for file in files:
        file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    project, edit = imported(EMPTY, *files[::-1])
    assert_same(project)
    assert edit.notes == ("3 calibration files: calibrated cam1, cam2, cam3.",)
    assert not edit.warnings


def test_a_lens_alone_is_known_and_a_pose_can_follow(tmp_path):
    lens = stored(tmp_path / "cam2.yml", CAMERAS[1], ("K", "D"), image_width=1280, image_height=720)
    _, _, rvec, tvec = values(CAMERAS[1])
    pose = store(tmp_path / "cam2_pose.yml", rvec=rvec, tvec=tvec)
    with pytest.raises(PoseappError, match="pose of cam2 but not its lens"):
        imported(EMPTY, pose)
    known, _ = imported(EMPTY, lens)
    assert known.calibration is None
    assert_allclose(known.lenses[1].distortion, DISTORTION)
    for project, _ in imported(known, pose), imported(EMPTY, pose, lens):
        assert_allclose(project.path(1).first.pack(), CAMERAS[1].pack(), atol=1e-9)


def test_poses_of_a_board_and_pose2sims_zeros_are_no_poses(tmp_path):
    data = {"mtx": CAMERAS[0].matrix.tolist(), "dist": [0] * 5, "rvecs": [[[1], [2], [3]]] * 3}
    (tmp_path / "cam1.json").write_text(json.dumps(data | {"tvecs": data["rvecs"]}))
    zeros = [replace(each, rotation=np.eye(3), translation=np.zeros(3)) for each in CAMERAS]
    anipose.write(
        tmp_path / "int.toml", {f"int_cam0{n}_img": c for n, c in enumerate(zeros, 1)}, {}
    )
    for name, count in ("cam1.json", 1), ("int.toml", 3):
        project, _ = imported(EMPTY, tmp_path / name)
        assert project.calibration is None and len(project.lenses) == count


def test_a_stereo_pair_stands_in_its_first_cameras_world(tmp_path):
    a, b = CAMERAS[:2]
    turn = b.rotation @ a.rotation.T
    lenses = {"M1": a.matrix, "D1": DISTORTION, "M2": b.matrix, "D2": DISTORTION}
    file = store(tmp_path / "s.yml", **lenses, R=turn, T=b.translation - turn @ a.translation)
    project, _ = imported(EMPTY, file)
    for number, camera in enumerate([a, b]):
        seen = project.path(number).first.project(POINTS @ a.rotation.T + a.translation)
        assert_allclose(seen, camera.project(POINTS), atol=1e-6)


ROS = """# By hand
image_width: 1280
image_height: 720
camera_name: cam3
camera_matrix:
  rows: 3
  cols: 3
  data: [500., 0, 640,
     0, 5.1e+2, 360, 0, 0, 1]
distortion_model: equidistant
distortion_coefficients:
- - 0.1
  - 0.01
  - 0
  - -0.002
projection: {rows: 1, cols: 1, data: [1]}
"""


def test_plain_yaml_is_read_with_its_lens_model(tmp_path):
    (tmp_path / "ost.yaml").write_text(ROS)
    lens = imported(EMPTY, tmp_path / "ost.yaml")[0].lenses[2]
    assert lens.model is Model.FISHEYE and lens.matrix[1].tolist() == [0, 510, 360]
    assert lens.distortion.tolist() == [0.1, 0.01, 0, -0.002]


def caliscope_file(path, turns=0, **more):
    keys = ("matrix", "distortions", "rotation", "translation")
    tables = {
        str(n): {k: v.squeeze().tolist() for k, v in zip(keys, values(camera), strict=True)}
        | {"size": [1280, 720], "rotation_count": turns}
        for n, camera in enumerate(CAMERAS)
    }
    path.write_text(tomli_w.dumps({"cameras": tables | more}))
    return path


@pytest.mark.parametrize("turns", [1, -1, 3])
def test_rotation_count_turns_a_camera_only_if_its_video_is_turned(tmp_path, turns):
    file, names = caliscope_file(tmp_path / "a.toml", turns), ["cam_0", "cam_1", "cam_2"]
    assert_same(imported(blank(names), file)[0])
    camera = imported(blank(names, (720, 1280)), file)[0].path(0).first
    x, y = CAMERAS[0].project(POINTS).T
    expected = (719 - y, x) if turns == 1 else (y, 1279 - x)
    assert_allclose(camera.project(POINTS).T, expected, atol=1e-6)


def test_uncalibrated_cameras_are_named_and_counting_from_zero_is_not_mistaken(tmp_path):
    file = caliscope_file(tmp_path / "a.toml", **{"3": {"size": [4, 3], "matrix": "null"}})
    project, edit = imported(EMPTY, file)
    assert_same(project)
    assert "cam_0 as cam1" in edit.warnings[0]
    views = [replace(v, media=tmp_path / f"cam_{n}.mp4") for n, v in enumerate(EMPTY.views)]
    project, edit = imported(replace(EMPTY, views=tuple(views)), file)
    assert_same(project)
    assert ["cam_3: left out" in text for text in edit.warnings] == [True]


def test_the_bodys_size_tells_centimetres_from_millimetres(tmp_path):
    scaled = {f"cam{n}": c.in_world(np.eye(3), 100) for n, c in enumerate(CAMERAS, 1)}
    anipose.write(tmp_path / "c.toml", scaled, {})
    assert "--units mm or --units cm" in imported(EMPTY, tmp_path / "c.toml")[1].warnings[0]
    labelled = project_of(CAMERAS, seen_by(CAMERAS, motion()), calibrated=False)
    project, edit = imported(labelled, tmp_path / "c.toml")
    assert re.search(r"1\d\d units tall.*with --units cm\.$", edit.warnings[0])
    assert_same(project, scaled.values())


def test_a_file_must_tell_its_camera_and_only_one_may(tmp_path):
    file = stored(tmp_path / "left.yml", CAMERAS[0])
    with pytest.raises(PoseappError, match="give --camera"):
        imported(EMPTY, file)
    assert_same(imported(EMPTY, file, camera="cam1")[0], CAMERAS[:1])
    with pytest.raises(PoseappError, match="both calibrate cam1"):
        imported(EMPTY, file, stored(tmp_path / "cam1.xml", CAMERAS[1]), camera="cam1")
    assert "another size" in imported(blank(["left"], (3840, 2160)), file)[1].warnings[0]


QCA = """<?xml version='1.0' encoding='ASCII'?><calibration><cameras>
<camera active="1" model="Miqus M3" serial="20"/>
<camera active="1" model="Miqus Video" serial="21" video_resolution="540p">
<fov_video left="8" top="0" right="1927" bottom="1079"/>
<transform x="0" y="0" z="3000" r11="1" r12="0" r13="0" r21="0" r22="1" r23="0"
 r31="0" r32="0" r33="1"/>
<intrinsic focalLengthU="64000" focalLengthV="64000" centerPointU="61952" centerPointV="34560"
 radialDistortion1="0" radialDistortion2="0" tangentalDistortion1="0" tangentalDistortion2="0"/>
</camera></cameras></calibration>
"""


def test_qualisys_gives_its_video_cameras_in_metres_at_their_resolution(tmp_path):
    (tmp_path / "a.qca.txt").write_text(QCA)
    camera = imported(blank(["cam21", "other"]), tmp_path / "a.qca.txt")[0].path(0).first
    assert camera.size == (960, 540)
    assert_allclose(camera.project(np.array([0.3, 0.6, 0])), [480 + 50, 270 - 100])


def test_qualisys_distorts_as_opencv_does_with_the_files_own_coefficients(tmp_path):
    (tmp_path / "a.qca.txt").write_text(QCA.replace('lDistortion1="0" r', 'lDistortion1="-0.2" r'))
    camera = imported(blank(["cam21"]), tmp_path / "a.qca.txt")[0].path(0).first
    assert_allclose(camera.project(np.array([1.5, 0, 0])), [480 + 250 * (1 - 0.2 / 4), 270])


def test_a_qualisys_sensor_of_1440_lines_is_not_enlarged(tmp_path):
    sensor = '<fov_marker_max left="0" top="0" right="1919" bottom="1439"/><fov_video'
    text = QCA.replace("540p", "1440p").replace("1079", "1439").replace("<fov_video", sensor)
    (tmp_path / "a.qca.txt").write_text(text)
    camera = imported(blank(["cam21"]), tmp_path / "a.qca.txt")[0].path(0).first
    assert camera.size == (1920, 1440) and camera.matrix[0, 0] == 1000


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("cam1.yml", "%YAML:1.0\nK: [1, 2\n", "line 2: expected the bracket to be closed"),
        ("cam1.yml", "%YAML:1.0\nK: 1\nK: 2\n", "line 3: expected K only once"),
        ("cam1.yml", "%YAML:1.0\nK: " + "[" * 9999 + "]" * 9999, "too deeply nested"),
        ("cam1.yml", "K: !!python/name:math.pi\n", "K: expected 3 rows of 3 numbers"),
        ("cam1.xml", '<!DOCTYPE a [<!ENTITY b "c">]>\n<opencv_storage/>', "line 1: .* no DOCTYPE"),
        ("cam1.xml", "<opencv_storage>\n<K></D>", "line 2: not valid XML"),
        ("cam1.json", '{"mtx": [1,\n}', "line 2: not valid JSON"),
        ("cam1.json", '{"K": [1,0,1,0,1,1,0,0,1], "rvec": [0,0,0]}', "tvec is missing"),
        ("a.qca.txt", QCA.replace('z="3000"', 'z="far"'), "camera 21: expected a number for z"),
        ("a.toml", "[cameras.0]\nsize = [1, 1]\n", "no calibrated camera"),
    ],
    ids=lambda value: value[:12],
)
def test_a_broken_file_says_where_and_what(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(PoseappError, match=f"^{name}.*{message}"):
        imported(EMPTY, tmp_path / name)


def test_a_dataset_with_cameras_in_it_is_no_calibration():
    assert not READERS["opencv"].recognises('{"images": [], "cameras": [{"K": [], "R": []}]}')
    assert not READERS["opencv"].recognises('{"pose": [{"rotation": [], "translation": []}]}')


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cameras")
    files = [stored(folder / f"cam1.{suffix}", CAMERAS[0]) for suffix in ("yml", "xml", "json")]
    files += [stored(folder / "rig.yml", CAMERAS[0], ("K_1", "dist_1", "R_1", "T_1"))]
    texts = {file.name: file.read_text() for file in [*files, caliscope_file(folder / "a.toml")]}
    texts |= {"ost.yaml": ROS, "cam1.qca.txt": QCA}
    return folder, texts


def test_formats_are_told_by_content(samples):
    folder, texts = samples
    found = []
    for text in texts.values():
        (folder / "unknown.dat").write_text(text)
        found.append(reader_for(folder / "unknown.dat").title.split()[0])
    assert found == [*["OpenCV"] * 3, "EasyMocap", "Caliscope", "OpenCV", "Qualisys"]


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_file_gives_finite_cameras_or_one_line(samples, data):
    folder, texts = samples
    name = data.draw(st.sampled_from(sorted(texts)))
    start = data.draw(st.integers(0, len(texts[name])))
    stop = start + data.draw(st.sampled_from([0, 1, 3, 40, 9999]))
    junk = data.draw(st.text('[]{}<>"-:,#! \n019e.é', max_size=4))
    (folder / name).write_text(texts[name][:start] + junk + texts[name][stop:], encoding="utf-8")
    try:
        project, _ = imported(blank(["cam1", "cam_0", "cam3"]), folder / name)
    except PoseappError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert project.lenses
        assert all(np.isfinite(path.rows).all() for path in project.calibrated.values())


def test_aniposelib_projects_as_we_do(tmp_path, peer):
    lenses = [
        {"distortion": DISTORTION},
        {"distortion": np.array([0.05, -0.02, 0.01, 0.003]), "model": Model.FISHEYE},
        {"distortion": np.r_[DISTORTION, 0.1, 0.02, 0.01]},
        {},
    ]
    ring = cameras_round(motion(), np.arange(12) * 30, distance=5)
    cameras = [replace(camera, **lenses[n % 4]) for n, camera in enumerate(ring)]
    project = project_of(cameras)
    export(project, ExportOptions(tmp_path / "rig.toml", "anipose"), Progress())
    np.save(tmp_path / "points.npy", POINTS)
    script = """
        import json, sys, numpy as np
        from aniposelib.cameras import CameraGroup
        group = CameraGroup.load(sys.argv[1])
        pixels = np.asarray(group.project(np.load(sys.argv[2])))
        print(json.dumps([group.get_names(), pixels.tolist()]))
    """
    names, pixels = peer(script, tmp_path / "rig.toml", tmp_path / "points.npy")
    assert names == project.camera_names
    assert_allclose(pixels, seen_by(cameras, POINTS), atol=1e-6, equal_nan=False)
