import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.skeleton import Joint, Skeleton
from poseapp.formats.points import c3d, points3d, trc
from poseapp.formats.points.marker_sets import joint_centres
from poseapp.formats.registry import READERS, reader_for
from poseapp.geometry.worlds import UNITS, UP_AXES, to_ours
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.project.labels import Layer, Method, Source
from poseapp.project.model import Calibration
from tests.results import RADIUS, exported, imported, with_result
from tests.takes import (
    FPS,
    SKELETON,
    cameras_round,
    following,
    motion,
    project_of,
    read_points,
    read_rows,
    seen_by,
    with_labels,
)

SUFFIXES = (".csv", ".trc", ".c3d", ".npz")
TRC = (
    "PathFileType\t4\t(X/Y/Z)\ta.trc\n"
    "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\n"
    "150\t150\t3\t2\tmm\n"
    "Frame#\tTime\tA\t\t\tB\t\t\n"
    "\t\tX1\tY1\tZ1\tX2\tY2\tZ2\n\n"
    "1\t0.000\t1.5\t2\t3\t4\t5\t6\n"
    "2\t0.007\t\t\t\t4\t5\t7\n"
    "3\t0.013\t1.5\t2\t4\t0\t0\t0\n"
)


@pytest.fixture(scope="module")
def gappy():
    points = motion(12)
    points[3:5, 2] = points[0, 13] = points[7] = np.nan
    return with_result(points)


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def test_points3d_has_its_columns_and_a_row_for_each_known_point(gappy, tmp_path):
    lines = exported(gappy, tmp_path / "a.csv").read_text().splitlines()
    assert lines[0] == "frame,subject,joint,x,y,z,radius95,time,scale,path,library"
    x, y, z = gappy.motion.points[0, 11, 13]
    assert lines[-1].startswith(f"11,anna,head,{x:.6f},{y:.6f},{z:.6f},0.027")
    assert lines[-1].endswith(",0.440000,calibration,known,0")
    assert len(lines) == 1 + 11 * 14 - 3


def test_points3d_heeds_rate_units_axis_subject_and_frames(tmp_path):
    project = with_result(motion(30) + 5, motion(30))
    options = {"units": "mm", "up": "y", "subject": "björn", "frames": range(10, 21)}
    path = exported(project, tmp_path / "a.csv", fps=50.0, **options)
    x, y, z = 1000 * motion(41, fps=50)[20:].T
    assert_allclose(read_points(path, 41)[20:], np.array([x, z, -y]).T, atol=15)
    rows = read_rows(path)
    assert {row["subject"] for row in rows} == {"björn"}
    assert float(rows[0]["radius95"]) == pytest.approx(1000 * RADIUS, rel=0.01)
    own = read_rows(exported(project, path, **options))
    assert (own[0]["frame"], own[-1]["frame"], own[0]["x"]) == ("10", "20", rows[0]["x"])


@settings(max_examples=40)
@given(
    st.sampled_from(SUFFIXES),
    st.sampled_from(list(UNITS)),
    st.sampled_from(list(UP_AXES)),
    st.sampled_from([("anna",), ("=a b", "björn 李")]),
    st.integers(0, 4),
    st.integers(0, 1000),
)
def test_round_trips(tmp_path_factory, suffix, units, up, names, first, seed):
    random = np.random.default_rng(seed)
    points = random.normal(0, 3, (len(names), 6, 14, 3))
    points[:, :5][random.random((len(names), 5, 14)) < 0.1] = np.nan
    path = tmp_path_factory.getbasetemp() / f"round{suffix}"
    exported(with_result(*points, names=names), path, units=units, up=up, frames=range(first, 6))
    found = reader_for(path).read(path)
    assert len(names) == 1 or set(found.subjects) == set(names)
    assert found.units in (None, units)
    rows = [found.subjects.index(name) for name in names] if len(names) > 1 else [0]
    columns = [found.joints.index(name) for name in SKELETON.names]
    back = to_ours(found.points[rows][:, :, columns], units, up)
    assert_allclose(back, points[:, first:], atol=2e-6)
    assert_allclose(found.times, np.arange(first, 6) / FPS, atol=1e-6)


@pytest.fixture(scope="module")
def files(gappy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    return [exported(gappy, folder / f"a{suffix}", frames=range(3)) for suffix in SUFFIXES]


@settings(max_examples=300)
@given(st.integers(0, 3), st.integers(0, 10**6), st.sampled_from(["cut", "bytes", "digits", "gap"]))
def test_damaged_files_give_only_our_errors(gappy, files, which, seed, harm):
    random, data = np.random.default_rng(seed), bytearray(files[which].read_bytes())
    places = random.integers(0, min(len(data), random.choice([24, 1100, 10**6])), 3)
    for at in places.tolist():
        if harm == "cut":
            del data[at:]
        elif harm == "gap":
            del data[at : at + 5]
        else:
            data[at] = (
                random.integers(256) if harm == "bytes" else random.choice(list(b"09-e\t,\n"))
            )
    path = files[which].with_stem("damaged")
    path.write_bytes(data)
    try:
        assert imported(gappy, path)[0].reference.points.shape == (1, 12, 14, 3)
    except PoseappError as error:
        assert "damaged" in str(error)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_cancelled_export_leaves_nothing(gappy, tmp_path, suffix):
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        export(gappy, ExportOptions(tmp_path / f"a{suffix}"), progress)
    assert not list(tmp_path.iterdir())


def test_formats_are_told_by_content(files, tmp_path):
    for path, name in zip(files[:3], ("points3d", "trc", "c3d"), strict=True):
        (tmp_path / "a.dat").write_bytes(path.read_bytes())
        assert reader_for(tmp_path / "a.dat") is READERS[name]


@pytest.mark.parametrize(
    "text", [TRC, TRC.replace("\t", ";").replace("1.5", "1,5").replace("0.0", "0,0")]
)
def test_trc_has_gaps_as_blanks_or_zeros_and_rounded_times(tmp_path, text):
    found = trc.read(written(tmp_path / "a.trc", text))
    gap = [np.nan] * 3
    wanted = [[[1.5, 2, 3], [4, 5, 6]], [gap, [4, 5, 7]], [[1.5, 2, 4], gap]]
    assert_array_equal(found.points[0], wanted)
    assert_allclose(found.times, np.arange(3) / 150)
    assert (found.joints, found.units, found.up) == (("A", "B"), "mm", "y")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5\t7", "five\t7", 'line 8: expected a number for B y, found "five"'),
        ("\t0\t0\t0\n", "\n", "line 9: .* cut short"),
        ("\t5\t6", "\t6", "line 7: expected 8 cells"),
        ("150\t3", "150\t30", "after 3 of 30 frames"),
        ("150\t150", "0\t150", "line 3: expected DataRate"),
        ("3\t0.013", "2\t0.013", "line 9: .*Frame#"),
        ("0.013", "0.002", "line 9: expected a Time"),
    ],
)
def test_a_broken_trc_names_the_line(tmp_path, old, new, message):
    with pytest.raises(PoseappError, match=message):
        trc.read(written(tmp_path / "a.trc", TRC.replace(old, new)))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,head,4,5,6,0", "an earlier row"),
        ("1.5,head,4,5,6,1", "expected a frame's number"),
        ("1,,4,5,6,1", "expected a joint's name"),
        ("1,head,4,5,6,0", "expected one time"),
    ],
)
def test_a_broken_csv_names_the_line(tmp_path, row, message):
    text = f"frame,joint,x,y,z,time\n0,head,1,2,3,0\n{row}\n"
    with pytest.raises(PoseappError, match=f"line 3: {message}"):
        points3d.read(written(tmp_path / "a.csv", text))


def built_c3d(processor, floating, values, long=False):
    """values: (frame, 2, 4) in steps of 0.5 mm. Each frame also has three analog samples."""
    order = ">" if processor == c3d.MIPS else "<"

    def floats(*numbers):
        if processor != c3d.DEC:
            return np.array(numbers, f"{order}f4").tobytes()
        data = b""
        for number in numbers:
            # Sign, an exponent in excess of 128, and a fraction of 0.1xxx; the high word first.
            fraction, exponent = np.frexp(abs(number))
            bits = (number < 0) << 31 | (int(exponent) + 128) << 23 | int(fraction * 2**24) - 2**23
            data += struct.pack("<2H", *divmod(int(bits) if number else 0, 2**16))
        return data

    def words(*numbers):
        return np.array(numbers).astype(f"{order}i2").tobytes()

    def entry(name, group, body):
        return struct.pack("bb", len(name), group) + name + words(len(body) + 3) + body + b"\0"

    scale, last = -0.5 if floating else 0.5, min(len(values), 0xFFFF)
    header = b"\x02P" + words(2, 3, 1, last, 0) + floats(scale) + words(3, 1) + floats(50)
    section = bytes([1, 80, 1, processor]) + entry(b"POINT", -1, b"")
    section += entry(b"LABELS", 1, b"\xff\x02\x04\x02LKNEC7  ") + entry(b"UNITS", 1, b"\xff\1\2mm")
    section += entry(b"RATE", 1, b"\4\0" + floats(50)) + entry(b"FRAMES", 1, b"\2\0" + words(last))
    section += entry(b"LONG_FRAMES", 1, b"\4\0" + floats(len(values))) * long
    values = values * [0.5, 0.5, 0.5, 1] if floating else values
    rows = np.column_stack([values.reshape(-1, 8), np.full((len(values), 3), 9)]).ravel()
    data = floats(*rows) if floating else words(*rows)
    return header.ljust(512, b"\0") + section.ljust(512, b"\0") + data + bytes(-len(data) % 512)


@pytest.mark.parametrize("floating", [False, True])
@pytest.mark.parametrize("processor", [c3d.INTEL, c3d.DEC, c3d.MIPS])
def test_c3d_of_every_processor(tmp_path, processor, floating):
    values = np.array([[[1, -2, 30001, 0], [4, 0, 6, 300]], [[7, 8, 9, -1], [-3000, 2, 1, 1]]])
    (path := tmp_path / "a.c3d").write_bytes(built_c3d(processor, floating, values))
    found = c3d.read(path)
    assert_array_equal(found.points[0], np.where(values[..., 3:] < 0, np.nan, values[..., :3] / 2))
    assert (found.joints, found.units, found.times[1]) == (("LKNE", "C7"), "mm", 0.02)


def test_c3d_is_read_past_65535_frames_and_refused_if_cut(tmp_path):
    data = built_c3d(c3d.INTEL, False, np.ones((70_000, 2, 4)), long=True)
    (path := tmp_path / "a.c3d").write_bytes(data)
    assert c3d.read(path).points.shape == (1, 70_000, 2, 3)
    path.write_bytes(data[:-2000])
    with pytest.raises(PoseappError, match="of 70,000 frames, so it was cut short"):
        c3d.read(path)


def test_c3d_refuses_more_frames_than_it_counts(tmp_path):
    with pytest.raises(PoseappError, match=r"too many for C3D.*--frames"):
        exported(with_result(motion(170)), tmp_path / "a.c3d", fps=10_000.0)
    assert not list(tmp_path.iterdir())


def test_opensim_and_ezc3d_read_our_files(gappy, peer, tmp_path):
    two = with_result(gappy.motion.points[0], motion(12) + 1, names=("an na", "björn"))
    many = np.random.default_rng(0).normal(size=(4, 300, 3))
    wide = Skeleton("wide", tuple(Joint(f"j{n}") for n in range(300)), ())
    crowd = with_result(many, project=project_of(cameras_round(many), frames=4, skeleton=wide))
    one = Skeleton("one", (Joint("a"),), ())
    few = np.linspace(1, 2, 303).reshape(101, 1, 3)
    long = with_result(few, project=project_of(cameras_round(few), frames=101, skeleton=one))
    found = peer(
        """
        import json, sys
        import ezc3d, opensim
        table, found = opensim.TimeSeriesTableVec3(sys.argv[1]), []
        flat = table.flatten()
        found.append({
            "names": table.getColumnLabels(), "times": table.getIndependentColumn(),
            "units": table.getTableMetaDataAsString("Units"),
            "points": flat.getMatrix().to_numpy().tolist(),
        })
        for path in sys.argv[2:]:
            file = ezc3d.c3d(path)
            point, data = file["parameters"]["POINT"], file["data"]
            lists = [point[k]["value"] for k in ("LABELS", "LABELS2") if k in point]
            found.append({
                "names": sum(lists, []), "units": point["UNITS"]["value"],
                "header": file["header"]["points"],
                "points": data["points"][:3, :, -12:].T.tolist(),
                "residuals": data["meta_points"]["residuals"][0, :, -12:].T.tolist(),
            })
        print(json.dumps(found))
        """,
        exported(two, tmp_path / "two.trc"),
        exported(two, tmp_path / "two.c3d", frames=range(2, 12)),
        exported(crowd, tmp_path / "crowd.c3d"),
        exported(long, tmp_path / "long.c3d", fps=10_000.0),
    )
    names = [f"{who}:{joint}" for who in ("an na", "björn") for joint in SKELETON.names]
    points = np.hstack(list(two.motion.points))
    assert found[0]["names"] == found[1]["names"] == names
    assert (found[0]["units"], found[1]["units"]) == ("m", ["mm"])
    assert_allclose(found[0]["times"], np.arange(12) / FPS)
    y_up = points[..., [0, 2, 1]] * [1, 1, -1]
    assert_allclose(np.reshape(found[0]["points"], (12, 28, 3)), y_up, atol=1e-6)
    assert_allclose(found[1]["points"], 1000 * points[2:], atol=1e-3)
    assert (found[1]["header"]["first_frame"], found[1]["header"]["frame_rate"]) == (2, FPS)
    assert_array_equal(np.less(found[1]["residuals"], 0), np.isnan(points[2:, :, 0]))
    assert found[2]["names"] == list(wide.names)
    assert_allclose(found[2]["points"], 1000 * many, atol=1e-3)
    assert found[3]["header"]["last_frame"] == 40_000
    assert_allclose(found[3]["points"][-1], 1000 * few[-1], atol=1e-3)


def test_c3d_residuals_are_radius95(gappy, tmp_path):
    # By the C3D manual, in the low byte. ezc3d 1.7 takes the high one from Intel's floats.
    data = exported(gappy, tmp_path / "a.c3d").read_bytes()
    scale, block = struct.unpack_from("<fH", data, 12)
    fourth = struct.unpack_from("<4f", data, 512 * (block - 1))[3]
    assert (int(fourth) & 0xFF) * -scale == pytest.approx(1000 * RADIUS, rel=0.01)


def test_real_c3d_files_are_read_as_ezc3d_reads_them(shared, peer, tmp_path):
    paths = sorted((shared / "data").rglob("*.c3d"))
    rates = peer(
        """
        import json, sys
        import ezc3d, numpy
        files = [ezc3d.c3d(path) for path in sys.argv[2:]]
        numpy.savez(sys.argv[1], *(file["data"]["points"][:3].T for file in files))
        print(json.dumps([file["header"]["points"]["frame_rate"] for file in files]))
        """,
        tmp_path / "theirs.npz",
        *paths,
    )
    with np.load(tmp_path / "theirs.npz") as theirs:
        for number, path in enumerate(paths):
            found = c3d.read(path)
            assert_allclose(found.points[0], theirs[f"arr_{number}"], rtol=1e-6)
            assert found.times[1] == pytest.approx(1 / rates[number], rel=3e-3)
    assert len(paths) == 3 and c3d.read(paths[0]).joints[22] == "R.Knee.Medial"


def test_real_trc_files_have_the_values_of_their_rows(shared):
    paths = sorted((shared / "data").rglob("*.trc"))
    for path in paths:
        lines, found = path.read_text().splitlines(), trc.read(path)
        rows = [line.split("\t")[2 : 2 + 3 * len(found.joints)] for line in lines[5:] if line]
        values = np.array([[float(cell or "nan") for cell in row] for row in rows])
        values = values.reshape(len(rows), -1, 3)
        values[(values == 0).all(axis=-1)] = np.nan
        assert_array_equal(found.points[0], values)
        assert found.joints[:21] == tuple(lines[3].split()[2:23])
        assert_allclose(found.times, np.arange(len(rows)) / float(lines[2].split()[0]), atol=1e-9)
    assert len(paths) == 4


def test_plug_in_gait_markers_give_joint_centres():
    # Facing +x, so the left is +y. The ASIS are 0.25 apart.
    markers = {
        **{"LASI": (0, 0.125, 1), "RASI": (0, -0.125, 1), "LPSI": (-0.2, 0.04, 1)},
        **{"RPSI": (-0.2, -0.04, 1), "LKNE": (0, 0.15, 0.5), "LKNM": (0, 0.05, 0.5)},
        **{"RKNE": (0, -0.15, 0.5), "RKNM": (np.nan,) * 3, "LELB": (0, 0.3, 1.2)},
        **{"LEJC": (0, 0.27, 1.2), "LWRA": (0.02, 0.3, 0.9), "LWRB": (-0.02, 0.3, 0.9)},
    }
    found = joint_centres(list(markers), np.array([list(markers.values())]))
    wanted = {
        "left_hip": (-0.0475, 0.09, 0.925),
        "right_hip": (-0.0475, -0.09, 0.925),
        "mid_hip": (-0.0475, 0, 0.925),
        "left_knee": (0, 0.1, 0.5),
        "right_knee": (0, -0.15, 0.5),
        "left_elbow": (0, 0.27, 1.2),
        "left_wrist": (0, 0.3, 0.9),
    }
    assert set(found) == set(wanted)
    assert_allclose([found[name].points[0] for name in wanted], list(wanted.values()), atol=1e-12)
    assert [name for name, each in found.items() if each.on_skin] == ["right_knee"]


def test_npz_cameras_project_its_points_onto_its_labels(tmp_path):
    points = motion(8)
    paths = following(points, FPS)
    project = project_of([path.first for path in paths], pixels := seen_by(paths, points))
    project = replace(project, calibration=Calibration((*paths[:2], None)))
    model = {"subject": 1, "confidence": 0.5, "method": Method.NETWORK}
    project = with_labels(project, 1, pixels[1], Layer.PROPOSAL, Source.PROPOSED, **model)
    project = with_result(points, points, project=project)
    path = exported(project, tmp_path / "a.npz", units="cm", up="y", frames=range(2, 8))
    with np.load(path, allow_pickle=False) as archive:
        file = dict(archive)
    assert file["frames"].tolist() == file["camera_frames"][1].tolist() == list(range(2, 8))
    seen = file["points"][0] @ file["camera_rotation"].mT + file["camera_translation"][:, :, None]
    image = seen @ file["camera_matrix"].mT
    assert_allclose((image[..., :2] / image[..., 2:])[:2], file["labels"][0, :2], atol=1e-3)
    assert_allclose(file["labels"][0], pixels[:, 2:], atol=1e-3)
    assert file["camera_model"].tolist() == ["perspective", "perspective", ""]
    assert np.isnan(file["camera_matrix"][2]).all() and np.isnan(file["labels"][1, 0]).all()
    assert_allclose(file["radius95"], 100 * RADIUS, rtol=0.01)
    assert file["source_names"][file["label_source"][:, 1, 0, 0]].tolist() == [
        "clicked",
        "proposed",
    ]
    assert file["method_names"][file["label_method"][:, 1, 0, 0]].tolist() == ["none", "network"]
    assert file["label_by_model"][:, 1, 0, 0].tolist() == [False, True]
