import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.cameras.dlt import intersect
from poseapp.formats.registry import importable
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.operations.project.new import view_of
from poseapp.project.labels import Layer, Method, Source, State, pixels_of
from poseapp.project.model import Calibration, Motion, Project, View
from tests.takes import (
    SKELETON,
    cameras_round,
    following,
    motion,
    project_of,
    seen_by,
    solved,
    with_labels,
)

TRUTH = motion(10)
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH)
EMPTY = project_of(CAMERAS, frames=10, calibrated=False)


def imported(project, *files, **options):
    edit = import_files(project, ImportOptions(files, **options), Progress())
    return edit.applied(project), edit


def exported(project, path, name, **options):
    return " ".join(export(project, ExportOptions(path, name, **options), Progress()).notes)


def finished(cameras=CAMERAS):
    project = project_of(cameras, seen_by(cameras, TRUTH))
    return replace(project, motion=Motion("triangulate", TRUTH[None], "", "calibration"))


def records(project):
    return np.array([project.labels.top(0, camera, np.arange(10)) for camera in range(3)])


def seen(project, points=TRUTH):
    return np.array([path.project(points) for path in project.calibrated.values()])


def table(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def dltdv_files(folder, origin, header="{}_cam{}_X,{}_cam{}_Y", shift=(0, 0, 0), world=(1, 1, 1)):
    """As MATLAB has them: the first pixel is 1."""
    theirs = np.array([[1, 0, 1], [0, 1, 1] if origin == "top" else [0, -1, 720], [0, 0, 1]])
    cameras = [replace(c, translation=c.translation + c.rotation @ shift) for c in CAMERAS]
    matrices = np.array([theirs @ c.matrix @ c.ideal_projection * [*world, 1] for c in cameras])
    coefficients = (matrices / matrices[:, 2:, 3:]).reshape(-1, 12).T[:11]
    np.savetxt(folder / "wand.csv", coefficients, delimiter=",")
    pixels = PIXELS @ theirs[:2, :2].T + theirs[:2, 2]
    names = [header.format(*[name, n] * 2) for name in SKELETON.names for n in (1, 2, 3)]
    rows = pixels.transpose(1, 2, 0, 3).reshape(10, -1)
    np.savetxt(folder / "a_xypts.csv", rows, "%.6f", ",", header=",".join(names), comments="")
    return folder / "a_xypts.csv", folder / "wand.csv"


def test_the_dltdv_sample_triangulates_to_its_own_xyzpts(shared, tmp_path):
    files = sorted((shared / "data/formats/dltdv").iterdir())
    views = tuple(View(f"cam{n}", (640, 512), np.arange(1500) / 25) for n in (1, 2, 3))
    with pytest.raises(PoseappError, match=r'joints = \["pt1"\] as points.toml .* --skeleton'):
        imported(Project.empty(SKELETON, views), *files)
    (tmp_path / "points.toml").write_text('joints = ["pt1"]')
    empty = Project.empty(load_skeleton(str(tmp_path / "points.toml")), views)
    project, edit = imported(empty, *files)
    assert sum("y counts from the bottom" in note for note in edit.notes) == 2
    first = project.labels.pose(0, 0, 0)[0]
    assert_allclose(first["xy"], [146.713207 - 1, 512 - 171.758752], atol=1e-4)
    assert (first["method"], first["source"]) == (Method.DLTDV, Source.IMPORTED)
    truth = table(next(file for file in files if "xyzpts" in file.name))
    assert_allclose(project.reference.points[0, :, 0], truth, atol=1e-6)
    points = solved(project, method="triangulate").motion.points[0, :, 0]
    assert (np.isnan(points) == np.isnan(truth)).all()
    misses = np.linalg.norm(points - truth, axis=1)
    assert np.nanmedian(misses) < 1e-4 and np.nanmax(misses) < 0.03
    # DLTdv solves linear equations, where we minimize pixels. Its way gives its points.
    cameras = [path.first for path in project.calibrated.values()]
    matrices = np.array([camera.matrix @ camera.ideal_projection for camera in cameras])
    rows = np.flatnonzero(np.isfinite(misses))
    pixels = np.array([pixels_of(project.labels.top(0, n, rows))[:, 0] for n in range(3)])
    assert_allclose(intersect(matrices / matrices[:, 2:, 3:], pixels)[0], truth[rows], atol=1e-5)


@pytest.mark.parametrize("origin", ["top", "bottom"])
@pytest.mark.parametrize("behind", [False, True])
@pytest.mark.parametrize("together", [False, True])
def test_the_origin_follows_from_handedness_and_reprojection(tmp_path, origin, behind, together):
    # With the world's origin behind the cameras, the coefficients change their sign.
    shift = np.array([0, 0, 200.0 * behind])
    points, coefficients = dltdv_files(tmp_path, origin, shift=shift)
    project = EMPTY if together else imported(EMPTY, coefficients)[0]
    project, edit = imported(project, points, *[coefficients] * together)
    assert_allclose(pixels_of(records(project)), PIXELS, atol=1e-3)
    assert_allclose(seen(project, TRUTH - shift), PIXELS, atol=1e-3)
    assert f"from the {origin}" in edit.notes[0] and not edit.warnings


@pytest.mark.parametrize(
    ("origin", "header"), [("top", "{}_cam{}_U,{}_cam{}_V"), ("bottom", "{}_cam_{}_x,{}_cam_{}_y")]
)
def test_a_header_that_tells_the_origin_reveals_a_left_handed_world(tmp_path, origin, header):
    project, edit = imported(EMPTY, *dltdv_files(tmp_path, origin, header, world=(-1, 1, 1)))
    assert_allclose(pixels_of(records(project)), PIXELS, atol=1e-3)
    assert_allclose(seen(project), PIXELS, atol=1e-3)
    assert ["left-handed" in text for text in edit.warnings] == [True]


def test_points_alone_warn_of_their_origin_until_it_is_stated(tmp_path):
    points, _ = dltdv_files(tmp_path, "top")
    assert "--pixel-origin top" in imported(EMPTY, points)[1].warnings[0]
    project, edit = imported(EMPTY, points, origin="top")
    assert_allclose(pixels_of(records(project)), PIXELS, atol=1e-3)
    assert not edit.warnings


def test_columns_are_cameras_in_order_though_a_name_fits_by_chance(tmp_path):
    views = [replace(v, name=f"cam{n}") for v, n in zip(EMPTY.views, (2, 5, 8), strict=True)]
    files, empty = dltdv_files(tmp_path, "bottom"), replace(EMPTY, views=tuple(views))
    project, edit = imported(empty, *files)
    assert "cam1 as cam2" in edit.warnings[0]
    assert_allclose([pixels_of(records(project)), seen(project)], [PIXELS] * 2, atol=1e-3)
    project, _ = imported(
        empty, *files, cameras=[("cam1", "cam8"), ("cam2", "cam5"), ("cam3", "cam2")]
    )
    assert_allclose([pixels_of(records(project)), seen(project)], [PIXELS[::-1]] * 2, atol=1e-3)


def test_offsets_move_labels_to_their_own_frames_and_shift_the_cameras(tmp_path):
    points, _ = dltdv_files(tmp_path, "bottom")
    rows = "cam1_offset,cam2_offset,cam3_offset\nNaN,NaN,NaN\n" + "0,-2,1.25\n" * 9
    (tmp_path / "a_offsets.csv").write_text(rows)
    project, edit = imported(EMPTY, points, tmp_path / "a_offsets.csv", origin="bottom")
    labels = pixels_of(records(project))
    assert_allclose(labels[1, :8], PIXELS[1, 2:], atol=1e-3)
    assert_allclose(labels[2, 1:], PIXELS[2, :9], atol=1e-3)
    assert_allclose([view.offset for view in project.views], [0, 2 / 25, -1.25 / 25])
    assert any("2 rows of camera 2" in text for text in edit.warnings)


def test_a_row_of_empty_cells_is_a_frame_and_an_empty_line_is_not(tmp_path):
    text = "Head Cam1 U;Head Cam1 V;Remarks\n1,5;2;\n;;\n\n3;4;good\n"
    (tmp_path / "a.csv").write_text(text, encoding="utf-16")
    labels = pixels_of(records(imported(EMPTY, tmp_path / "a.csv", camera="cam2")[0]))
    assert_allclose(labels[1, :3, 13], [[0.5, 1], [np.nan] * 2, [2, 3]])


@pytest.mark.parametrize("name", ["dltdv", "dltdv7"])
def test_exported_coefficients_take_xyzpts_to_xypts(tmp_path, name):
    exported(finished(), tmp_path / "out", name, units="mm", up="y")
    xy, xyz = (table(tmp_path / f"out/DLTdv_data_{kind}pts.csv") for kind in ("xy", "xyz"))
    xy, xyz = xy.reshape(10, 14, 3, 2), xyz.reshape(10, 14, 3)
    assert_allclose(xyz[..., 1], 1000 * TRUTH[..., 2], atol=1e-5)
    for camera, k in enumerate(np.loadtxt(tmp_path / "out/dltCoefs.csv", delimiter=",").T):
        u, v = ((xyz @ k[n : n + 3] + k[n + 3]) / (xyz @ k[8:] + 1) for n in (0, 4))
        assert_allclose(np.dstack([u, v]), xy[:, :, camera], atol=1e-3)
        x, y = PIXELS[camera].transpose(2, 0, 1)
        assert_allclose([u, v], [x + 1, y + 1 if name == "dltdv" else 720 - y], atol=1e-3)


@settings(max_examples=12)
@given(st.sampled_from(["dltdv", "dltdv7"]), st.integers(0, 99), st.floats(-0.2, 0))
def test_a_dltdv_round_trip_keeps_labels_sources_and_timing(tmp_path_factory, name, seed, offset):
    pixels = np.where(np.random.default_rng(seed).random((3, 10, 14, 1)) < 0.3, np.nan, PIXELS)
    project = project_of(CAMERAS, pixels[:1])
    project = with_labels(
        project, 1, pixels[1], Layer.DETECTION, Source.DETECTED, method=Method.NETWORK
    )
    project = with_labels(project, 2, pixels[2], state=State.OCCLUDED)
    project = replace(project, views=(*project.views[:2], replace(project.views[2], offset=offset)))
    folder = tmp_path_factory.mktemp("trip")
    exported(project, folder, name)
    files = list(folder.iterdir())
    back, _ = imported(
        EMPTY, *files, origin=None if offset > -0.01 else "top" if name == "dltdv" else "bottom"
    )
    start = project.timing.nearest[2, 0]
    for field in ("xy", "state", "source", "method"):
        assert_allclose(
            records(back)[field][:, start:], records(project)[field][:, start:], atol=1e-3
        )
    assert back.labels.tracks.keys() == project.labels.tracks.keys()
    assert back.views[2].offset == pytest.approx(offset, abs=1e-4)
    assert_allclose(seen(back), PIXELS, atol=1e-6)


def test_distortion_is_fitted_near_the_motion_and_its_rest_is_told(tmp_path):
    near = cameras_round(TRUTH, distance=3, scale=200)
    cameras = [replace(each, distortion=np.array([-0.3, 0.1, 0, 0])) for each in near]
    assert "px off" in exported(finished(cameras), tmp_path / "a.csv", "dlt")
    truth, fitted = seen_by(cameras, TRUTH), seen(imported(EMPTY, tmp_path / "a.csv")[0])
    assert np.abs(fitted - truth).max() < 0.7 * np.abs(seen_by(near, TRUTH) - truth).max()


def test_a_camera_at_the_origin_moves_the_origin(tmp_path):
    cameras = [
        replace(c, translation=c.translation + c.rotation @ CAMERAS[0].centre) for c in CAMERAS
    ]
    assert "moved" in exported(project_of(cameras), tmp_path / "a.csv", "dlt")
    centres = [
        path.first.centre for path in imported(EMPTY, tmp_path / "a.csv")[0].calibrated.values()
    ]
    assert_allclose(centres - centres[0], [c.centre for c in cameras], atol=1e-6)


def kth_folder(folder):
    """Written in the loops' order: frame, camera, and then joint or column."""
    random = np.random.default_rng(0)
    matrices = random.normal([[80, 0, 0, 600], [0, 0, -80, 400]], 30, (10, 3, 2, 4))
    pixels = np.einsum("fcij,fnj->fcni", matrices[..., :3], TRUTH) + matrices[:, :, None, :, 3]
    for name, values in ("positions2d", pixels), ("positions3d", TRUTH), ("cameras", matrices.mT):
        np.savetxt(folder / f"{name}.txt", values.ravel())
    return pixels.swapaxes(0, 1)


@pytest.mark.parametrize("whole", [True, False])
def test_a_kth_sequence_gives_labels_moving_cameras_and_a_reference(tmp_path, whole):
    pixels = kth_folder(tmp_path)
    project, _ = imported(EMPTY, *([tmp_path] if whole else sorted(tmp_path.iterdir())))
    assert importable(tmp_path) and not project.lenses
    assert_allclose([pixels_of(records(project)), seen(project)], [pixels] * 2, atol=1e-3)
    assert (records(project)["method"] == Method.KTH).all()
    assert_allclose(project.reference.points[0], TRUTH, atol=1e-6)


def test_a_kth_export_follows_moving_cameras_and_comes_back(tmp_path):
    paths = following(TRUTH, 25, bearings=(-100, 25, -40, 70))
    pixels = seen_by(paths, TRUTH)
    project = project_of([path.first for path in paths], pixels[:3])
    project = with_labels(
        project, 3, pixels[3], Layer.PROPOSAL, Source.PROPOSED, method=Method.FLOW
    )
    project = replace(project, calibration=Calibration(tuple(paths)), motion=finished().motion)
    assert "expect 3 cameras" in exported(project, tmp_path / "out", "kth", units="cm")
    xy, xyz, cameras = (
        np.loadtxt(tmp_path / f"out/{n}.txt") for n in ("positions2d", "positions3d", "cameras")
    )
    assert_allclose(xyz.reshape(10, 14, 3), 100 * TRUTH, atol=1e-5)
    through = np.insert(xyz.reshape(10, 1, 14, 3), 3, 1, axis=3) @ cameras.reshape(10, 4, 4, 2)
    assert_allclose(through, xy.reshape(10, 4, 14, 2), atol=2.5)
    back, _ = imported(Project.empty(SKELETON, project.views), tmp_path / "out", units="cm")
    assert_allclose(seen(back), through.swapaxes(0, 1), atol=1e-3)
    assert back.labels.tracks.keys() == project.labels.tracks.keys()
    assert (back.labels.pose(0, 3, 0)["method"] == Method.FLOW).all()


def test_kth_images_count_from_one_and_a_cancelled_export_leaves_nothing(tmp_path):
    (film := tmp_path / "film").mkdir()
    for frame in range(10):
        cv2.imwrite(str(film / f"{frame}.png"), np.full((36, 64, 3), (20 * frame, 0, 9), np.uint8))
    project = finished()
    project = replace(project, views=(view_of("ü", film, 25, Progress()), *project.views[1:]))
    assert "no images of cam2, cam3" in exported(
        project, tmp_path / "out", "kth", frames=range(3, 6)
    )
    images = sorted((tmp_path / "out/Camera 1").iterdir())
    assert [each.name for each in images] == ["00001.png", "00002.png", "00003.png"]
    assert cv2.imread(str(images[0]))[0, 0].tolist() == [60, 0, 9]
    progress = Progress(lambda done, _: done > 0.2 and progress.cancel())
    with pytest.raises(Cancelled):
        export(project, ExportOptions(tmp_path / "other", "kth"), progress)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["film", "out"]


def test_affine_cameras_survive_as_coefficients(tmp_path):
    cameras = [Camera.from_affine(c.ideal_projection[:2] * 100, c.size) for c in CAMERAS]
    exported(project_of(cameras), tmp_path / "a.csv", "dlt")
    back, _ = imported(EMPTY, tmp_path / "a.csv", origin="top")
    assert_allclose(seen(back), seen_by(cameras, TRUTH), atol=1e-6)
    moving = Calibration((CameraPath.of(cameras),) * 3)
    with pytest.raises(PoseappError, match="static cameras"):
        exported(replace(EMPTY, calibration=moving), tmp_path / "b.csv", "dlt")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("dltCoefs.csv", "1.5,2\n" * 10, "line 10: expected 11 rows"),
        ("dltCoefs.csv", "1.5,2\n" * 10 + "x,1\n", "line 11: expected a number for camera 1"),
        ("dltCoefs.csv", "0,0,0\n" * 11, "column 1 is no camera"),
        ("xypts.csv", "a_cam1_X,a_cam1_Y,a_cam2_X\n", 'line 1: .* y of "a" in camera 2'),
        ("xypts.csv", "a_cam1_X,a_cam1_Y\n1,2\n1,b\n", "line 3: expected a number for a_cam1_Y"),
        ("positions2d.txt", "1\n" * 85, "expected 84 numbers a frame"),
        ("positions2d.txt", "1\n2\nx\n", 'line 3: expected a number, found "x"'),
        ("cameras.txt", "1\n" * 24, "affine camera .* camera 1 in frame 0"),
    ],
    ids=lambda value: value[:12],
)
def test_a_broken_file_says_where_and_what(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(PoseappError, match=f"^{name}.*{message}"):
        imported(EMPTY, tmp_path / name)


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    for name in ("dltdv7", "kth"):
        exported(finished(), folder / name, name)
    return folder


@settings(max_examples=50)
@given(st.data())
def test_a_damaged_file_imports_or_gives_one_line(exports, tmp_path_factory, data):
    sound = data.draw(st.sampled_from(sorted(exports.glob("*/*.*"))))
    folder = shutil.copytree(sound.parent, tmp_path_factory.mktemp("damaged") / "copy")
    text = sound.read_text()
    start = data.draw(st.integers(0, len(text)))
    stop = start + data.draw(st.sampled_from([0, 1, 3, 40, 99999]))
    junk = data.draw(st.text('",;- \n019e.N', max_size=4))
    (folder / sound.name).write_text(text[:start] + junk + text[stop:])
    try:
        project, _ = imported(
            EMPTY, *([folder] if sound.parent.name == "kth" else folder.iterdir())
        )
    except PoseappError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(records(project)["xy"]).all()
        assert all(np.isfinite(path.rows).all() for path in project.calibrated.values())
