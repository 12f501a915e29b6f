from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.body.skeleton import Joint, Skeleton
from poseapp.formats.registry import reader_for
from poseapp.project.labels import Method, placed
from tests.labelled import blank, imported, top


def table(folder, cameras, joints=("head",), name="points.csv"):
    """The x of each camera's points is its place in the file, from 1."""
    rows = [f"0,{camera},{j},{n},1" for n, camera in enumerate(cameras, 1) for j in joints]
    (folder / name).write_text("\n".join(["frame,camera,joint,x,y", *rows, ""]))
    return folder / name


def places(project):
    return [top(project, 0, camera)["xy"][0, 13, 0] for camera in range(len(project.views))]


@pytest.mark.parametrize(
    ("theirs", "ours", "expected", "warning"),
    [
        ("B a", "a b", [2, 1], None),
        ("take_top take_topL", "topL top", [2, 1], None),
        ("cam2 cam1", "left right", [2, 1], "cam1 as left, cam2 as right, by number"),
        ("cam0 cam1", "left right", [1, 2], "cam0 as left"),
        ("out13 out2", "cam_2 cam_13", [2, 1], "out2 as cam_2"),
        ("cam1 cam2", "gopro2 gopro7", [1, 2], "cam1 as gopro2"),
        ("cam1 cam2", "cam5 cam2", [0, 2], "left out the cameras cam1"),
    ],
)
def test_cameras_go_by_name_and_then_by_number(tmp_path, theirs, ours, expected, warning):
    said = []
    project = imported(blank(ours.split()), table(tmp_path, theirs.split()), said=said)
    assert places(project) == expected
    assert warning in said[-1] if warning else len(said) == 2


def test_a_camera_is_known_by_its_videos_name(tmp_path):
    project = blank()
    videos = zip(project.views, ("north/a.mp4", "south/a.mp4"), strict=True)
    project = replace(project, views=tuple(replace(v, media=Path(name)) for v, name in videos))
    assert places(imported(project, table(tmp_path, ["south/a", "north/a"]))) == [2, 1]


def test_one_of_several_cameras_can_be_picked_and_a_sole_one_sent_anywhere(tmp_path):
    both = table(tmp_path, ["cam1", "cam2"])
    assert places(imported(blank(), both, camera="cam2")) == [0, 2]
    assert places(imported(blank(["left", "right"]), both, camera="cam2")) == [0, 2]
    assert places(imported(blank(), table(tmp_path, ["cam2"]))) == [0, 1]
    assert places(imported(blank(), table(tmp_path, ["cam2"]), camera="cam1")) == [1, 0]


def test_cameras_that_cannot_be_told_are_refused(tmp_path):
    with pytest.raises(PoseappError, match=r"none of its cameras \(a, b\).*--map-camera"):
        imported(blank(), table(tmp_path, "ab"))
    with pytest.raises(PoseappError, match="could each be cam1"):
        imported(blank(), table(tmp_path, ["a cam1", "b cam1"]))
    with pytest.raises(PoseappError, match="holds the labels of cam2; settle it with --camera"):
        imported(blank(), table(tmp_path, ["cam2"], name="cam1.csv"))


def test_other_spellings_are_listed_and_strangers_get_the_cure(tmp_path):
    said = []
    imported(blank(), table(tmp_path, ["cam1"], ["RKnee", "Head", "RHand"]), said=said)
    assert said[0] == "points.csv: took RKnee as right_knee."
    assert "left out RHand" in said[-1] and "--map-joint" in said[-1]
    with pytest.raises(PoseappError, match="RKnee and knee_r could each be right_knee"):
        imported(blank(), table(tmp_path, ["cam1"], ["RKnee", "knee_r"]))


def test_every_sample_of_deeplabcut_and_sleap_imports_with_its_method(shared):
    for tool, method, count in (("deeplabcut", Method.DEEPLABCUT, 8), ("sleap", Method.SLEAP, 2)):
        paths = list((shared / "data" / "formats" / tool).rglob("*.*"))
        assert len(paths) == count
        for path in paths:
            parts = reader_for(path).read(path)
            parts = parts if isinstance(parts, list) else [parts]
            everyone = [each for part in parts for each in part.individuals]
            joints = dict.fromkeys(name for each in everyone for name in each.joints)
            skeleton = Skeleton("theirs", tuple(map(Joint, joints)), ())
            cameras = [(part.camera or "a").rpartition("_")[2] for part in parts]
            labels = imported(blank(cameras, 3000, skeleton), path).labels
            records = np.concatenate([c for t in labels.tracks.values() for c in t.values()])
            assert set(records["method"][placed(records)]) == {method}
            total = sum(np.nansum(each.pixels) for each in everyone)
            assert records["xy"].sum(dtype=float) == pytest.approx(total)
