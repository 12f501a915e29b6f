import json

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.formats.labels import openpose
from poseapp.formats.labels.openpose_layouts import LAYOUTS, layout_of
from poseapp.formats.registry import READERS, importable, reader_for
from tests.takes import SKELETON, cameras_round, motion

POSE = [float(n % 3 == 2 or n + 1) for n in range(75)]


def text_of(*poses, **more):
    people = [{"pose_keypoints_2d": pose} if pose else {} for pose in poses]
    return json.dumps({"version": 1.3, "people": people}, **more)


def folder_of(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_frames_come_from_the_names_and_strays_are_passed_over(tmp_path):
    files = {
        "c1_10.json": text_of(POSE, None, POSE),
        "c1_9.json": text_of(),
        "c1_2.json": text_of(POSE),
    }
    strays = {"settings.json": "{}", "._c1_2.json": "x", "notes.txt": "x"}
    content = openpose.read(folder_of(tmp_path, files | strays))
    (series,) = content.series
    assert series.frames.tolist() == [2, 9, 10]
    assert series.rows.tolist() == [0, 2, 2]
    assert series.pixels[0, 1].tolist() == [4, 5]
    assert "settings.json" in content.notes[0]


def test_zeros_nulls_and_nans_are_missing(tmp_path):
    pose = [0, 0, 0, None, None, None, np.nan, np.nan, 0.5, 0, 7, 1.2, *POSE[12:]]
    (series,) = openpose.read(folder_of(tmp_path, {"0.json": text_of(pose, [0] * 75)})).series
    assert np.isnan(series.pixels[..., 0]).tolist() == [[True] * 3 + [False] * 22]
    assert series.confidence[0, :4].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_any_unicode_is_read(tmp_path, encoding):
    (tmp_path / "0.json").write_text(text_of(POSE), encoding=encoding)
    assert reader_for(tmp_path / "0.json") is READERS["openpose"]
    assert openpose.read(tmp_path).series[0].pixels[0, 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (text_of(POSE, indent=1)[:60], "line 5: not valid JSON"),
        (text_of(POSE, ["x", *POSE[1:]], indent=1), 'line 84: expected .* numbers, found "x"'),
        (text_of(POSE[:-1]), "line 1: expected .* found 74 numbers"),
        (text_of(POSE[:54]), "expected 25 points a person"),
        (text_of([1e30, *POSE[1:]]), "numbers up to 1,000,000"),
        (text_of(*[POSE] * 101), "at most 100 people"),
        ('{"people": [3]}', 'expected "pose_keypoints_2d"'),
        ("[]", 'a list "people"'),
        ("[" * 100_000, "too deeply nested"),
        ("", "is empty"),
    ],
    ids=range(10),
)
def test_a_broken_file_is_named_with_what_was_expected(tmp_path, text, words):
    folder = folder_of(tmp_path / "cam1", {"0.json": text_of(POSE), "1.json": text})
    with pytest.raises(PoseappError, match=f"cam1.1.json.*{words}"):
        openpose.read(folder)


def test_what_goes_to_import_and_what_is_footage(tmp_path):
    folder_of(tmp_path / "pose" / "cam1", {"0.json": text_of(POSE)})
    folder_of(tmp_path / "images", {"0.png": "", "info.json": "{}"})
    folder_of(tmp_path / "images" / "json", {"0.json": text_of(POSE)})
    assert all(importable(tmp_path / name) for name in ("pose", "pose/cam1", "a.CSV", "a.toml"))
    assert not any(importable(tmp_path / name) for name in ("images", "a.mp4", "gone", "."))
    with pytest.raises(PoseappError, match="holds no OpenPose files"):
        openpose.read(tmp_path)


def body_in(layout):
    """(frame, point, 2) of a runner, with a face and feet added."""
    points = motion()
    joints = dict(zip(SKELETON.names, points.swapaxes(0, 1), strict=True))
    joints["nose"] = joints["head"] + np.r_[0.1, 0, -0.05]
    joints["mid_hip"] = (joints["left_hip"] + joints["right_hip"]) / 2
    for side, y in (("left", 1), ("right", -1)):
        joints[f"{side}_eye"] = joints["nose"] + np.r_[-0.02, 0.03 * y, 0.03]
        joints[f"{side}_ear"] = joints["nose"] + np.r_[-0.1, 0.07 * y, 0]
        for part, x in (("big_toe", 0.17), ("small_toe", 0.13), ("heel", -0.05)):
            joints[f"{side}_{part}"] = joints[f"{side}_ankle"] + np.r_[x, 0, -0.06]
    body = np.stack([joints[name] for name in LAYOUTS[layout].joints], axis=1)
    return cameras_round(points)[0].project(body)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_proportions_tell_the_layout_also_of_longer_files(layout):
    body = body_in(layout)
    assert layout_of(body, body.shape[1]) == layout
    face = np.repeat(body[:, :1], 26 - body.shape[1], axis=1)
    assert layout_of(np.concatenate([body, face], axis=1), 137) == layout


@pytest.mark.parametrize("layout", ["body25", "body25b"])
def test_the_upper_body_is_enough(layout):
    body, names = body_in(layout), LAYOUTS[layout].joints
    body[:, [name.endswith(("knee", "ankle", "toe", "heel")) for name in names]] = np.nan
    assert layout_of(body, 25) == layout


def test_points_that_make_no_body_have_no_layout():
    assert layout_of(body_in("body25")[:, np.random.default_rng(0).permutation(25)], 25) is None
    assert layout_of(body_in("coco18")[:, :17], 17) is None
