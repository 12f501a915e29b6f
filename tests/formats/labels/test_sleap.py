import json

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.labels import sleap
from poseapp.formats.registry import READERS, reader_for

POINT = [("x", "f8"), ("y", "f8"), ("visible", "?")]
FRAME = ["video", "frame_idx", "instance_id_start", "instance_id_end"]
INSTANCE = ["instance_type", "skeleton", "track", "from_predicted", "score"]
INSTANCE += ["point_id_start", "point_id_end"]


def pose(x, score=None, track=0, origin=-1, visible=True):
    """The nose at (x, 1) and the tail at (x, 2); a user's unless it has a score."""
    return x, score, track, origin, visible


def project(folder, frames, tracks=("a", "b"), version=1.2):
    """frames: {(video, frame): poses}."""
    rows, instances, points = [], [], ([], [])
    for place, poses in frames.items():
        rows.append((*place, len(instances), len(instances) + len(poses)))
        for x, score, track, origin, visible in poses:
            kind, extra = (0, ()) if score is None else (1, (score,))
            start = len(points[kind])
            instances.append((kind, 0, track, origin, score or 0, start, start + 2))
            points[kind].extend([(x, 1, True, *extra), (x, 2, visible, *extra)])
    metadata = {
        "nodes": [{"name": "tail"}, {"name": "nose"}],
        "skeletons": [{"nodes": [{"id": 1}, {"id": 0}]}],
    }
    path = folder / "take.slp"
    with h5py.File(path, "w") as file:
        file.create_group("metadata").attrs.update(format_id=version, json=json.dumps(metadata))
        file["frames"] = np.array(rows, [(name, "u8") for name in FRAME])
        file["instances"] = np.array(
            instances, [(n, "f4" if n == "score" else "i8") for n in INSTANCE]
        )
        file["points"] = np.array(points[0], POINT)
        file["pred_points"] = np.array(points[1], [*POINT, ("score", "f8")])
        file["tracks_json"] = np.array([json.dumps([0, name]).encode() for name in tracks])
    return path


def test_user_instances_are_hand_labels_in_the_skeletons_order(tmp_path):
    content = sleap.read(project(tmp_path, {(0, 7): [pose(5, visible=False)], (0, 3): [pose(4)]}))
    (found,) = content.individuals
    assert (found.individual, found.joints, found.confidence) == ("a", ("nose", "tail"), None)
    assert_array_equal(content.frames, [3, 7])
    assert_array_equal(found.pixels, [[[4, 1], [4, 2]], [[5, 1], [np.nan, np.nan]]])


@pytest.mark.parametrize("correction", [pose(9), pose(9, origin=0), pose(9, track=-1, origin=0)])
def test_a_correction_wins_and_is_certain_among_predictions(tmp_path, correction):
    frames = {(0, 0): [pose(5, 0.5), correction], (0, 1): [pose(6, 0.25)]}
    content = sleap.read(project(tmp_path, frames))
    (found,) = content.individuals
    assert_array_equal(found.pixels[:, 0, 0], [9, 6])
    assert_array_equal(found.confidence[:, 0], [1, 0.25])
    assert "2 points placed by hand" in content.notes[0]


def test_tracks_of_one_name_stay_apart_and_strays_are_noted(tmp_path):
    poses = [pose(1, 0.5), pose(2, 1.2), pose(3, track=1), pose(4, 0.5, track=-1)]
    content = sleap.read(project(tmp_path, {(0, 0): poses}, tracks=("a", "a")))
    first, second = content.individuals
    assert (first.individual, first.pixels[0, 0, 0], first.confidence[0, 0]) == ("a", 2, 1)
    assert (second.individual, second.confidence) == ("a (2)", None)
    assert len(content.notes) == 2


def test_one_untracked_animal_is_read_but_two_are_refused(tmp_path):
    path = project(tmp_path, {(0, 0): [pose(1, 0.5, -1), pose(2, track=-1)]}, tracks=())
    (found,) = sleap.read(path).individuals
    assert (found.individual, found.pixels[0, 0, 0]) == (None, 2)
    with pytest.raises(PoseappError, match="assign tracks"):
        sleap.read(project(tmp_path, {(0, 0): [pose(1, track=-1), pose(2, track=-1)]}))


@pytest.mark.parametrize(("version", "x"), [(1.0, 4.5), (1.1, 5)])
def test_old_clicks_count_from_pixel_corners(tmp_path, version, x):
    path = project(tmp_path, {(0, 0): [pose(5), pose(5, 0.5, 1)]}, version=version)
    assert [each.pixels[0, 0, 0] for each in sleap.read(path).individuals] == [x, 5]


def test_each_labelled_video_is_a_camera(tmp_path):
    assert_array_equal(sleap.read(project(tmp_path, {(0, 0): [], (1, 4): [pose(1)]})).frames, [4])
    parts = sleap.read(project(tmp_path, {(0, 3): [pose(1)], (1, 3): [pose(2)]}))
    found = [(part.camera, *part.frames, part.individuals[0].pixels[0, 0, 0]) for part in parts]
    assert found == [("video1", 3, 1), ("video2", 3, 2)]


def test_the_format_is_told_by_its_bytes(tmp_path):
    path = project(tmp_path, {(0, 0): [pose(1)]}).rename(tmp_path / "take.csv")
    assert reader_for(path) is READERS["sleap"]


def test_deeplabcuts_h5_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_group("df_with_missing").attrs["pandas_type"] = "frame_table"
    with pytest.raises(PoseappError, match="--format deeplabcut-h5"):
        sleap.read(tmp_path / "a.h5")


@pytest.mark.parametrize("kind", ["external", "soft", "raw", "virtual", "huge"])
def test_tables_stored_elsewhere_or_too_large_are_refused(tmp_path, kind):
    path, other = project(tmp_path, {(0, 0): [pose(1)]}), str(tmp_path / "other")
    with h5py.File(path, "a") as file:
        file.move("points", "moved")
        if kind == "raw":
            file.create_dataset("points", (2,), POINT, external=[(other, 0, 34)])
        elif kind == "virtual":
            layout = h5py.VirtualLayout((2,), POINT)
            layout[:] = h5py.VirtualSource(other, "points", (2,))
            file.create_virtual_dataset("points", layout)
        elif kind == "huge":
            file.create_dataset("points", (10**12,), POINT, chunks=(8,))
        else:
            soft = kind == "soft"
            file["points"] = h5py.SoftLink("/moved") if soft else h5py.ExternalLink(other, "points")
    with pytest.raises(PoseappError, match="1 GB" if kind == "huge" else "not followed"):
        sleap.read(path)


def test_a_cut_an_absent_and_a_text_file_each_get_their_message(tmp_path):
    path = project(tmp_path, {(0, 0): [pose(1)]})
    for data, message in (path.read_bytes()[:2000], "damaged"), (b"hello", "not HDF5"):
        path.write_bytes(data)
        with pytest.raises(PoseappError, match=message):
            sleap.read(path)
    with pytest.raises(PoseappError, match="does not exist"):
        sleap.read(tmp_path / "absent.slp")


@pytest.mark.parametrize("camera", ["back", "mid", "side", "top"])
def test_a_real_project_agrees_with_its_analysis_file(shared, camera):
    stem = shared / "data" / "mouse" / f"minimal_{camera}_proofread"
    one, other = (sleap.read(stem.with_suffix(suffix)) for suffix in (".slp", ".analysis.h5"))
    assert_array_equal(one.frames, other.frames)
    (one,), (other,) = one.individuals, other.individuals
    assert one.joints == other.joints == load_skeleton("mouse15").names
    assert one.individual == other.individual
    assert_allclose(one.pixels, other.pixels)
    assert_allclose(one.confidence, other.confidence)


def test_sleaps_own_samples(shared):
    folder = shared / "data" / "formats" / "sleap"
    assert [each.individual for each in sleap.read(folder / "typical.slp").individuals] == [
        "1",
        "2",
    ]
    parts = sleap.read(folder / "multiview.slp")
    assert len(parts) == 8 and parts[0].camera == "min_session_topL"
    assert_array_equal(parts[0].frames, [0, 1, 2])
