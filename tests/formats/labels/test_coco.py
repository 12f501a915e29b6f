import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.labels import coco
from poseapp.formats.labels.coco_names import shots_of
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.project.labels import Method, Source, State, placed
from tests.labelled import blank, imported, top
from tests.takes import cameras_round, motion, project_of

HEAD = 13


def coco_file(folder, poses, name="cam1.json"):
    """poses: the image's number, the head's x, y and v, and more fields."""
    document = {
        "images": [{"id": 9 - n, "file_name": f"img{n}.jpg"} for n in range(3)],
        "categories": [{"id": 1, "name": "person", "keypoints": ["head"]}],
        "annotations": [
            {"image_id": 9.0 - n, "category_id": 1, "keypoints": point, **more}
            for n, point, more in poses
        ],
    }
    (folder / name).write_text(json.dumps(document))
    return folder / name


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["d/cam1/0.jpg", "d\\cam2\\10.jpg"], [("cam1", 0), ("cam2", 10)]),
        (["0001_cam2.png", "0002_cam3.png"], [("cam2", 0), ("cam3", 1)]),
        (["train/a_5.png", "val/a_6.png", "val/b_5.png"], [("a", 5), ("a", 6), ("b", 5)]),
        (["out5_frame_0016_png.rf.0c1f.jpg", "out2_frame_0001.png"], [("out5", 15), ("out2", 0)]),
        (["left/a.png", "left/b.png"], [("left", -1), ("left", -1)]),
    ],
)
def test_camera_and_frame_come_from_the_images_names(paths, expected):
    assert [shot[:2] for shot in shots_of("a.json", paths, [])] == expected


def test_one_is_occluded_and_zero_is_missing_even_under_a_name_like_openposes(tmp_path):
    poses = [(n, [5 + n, 6, n], {}) for n in range(3)]
    records = top(imported(blank(), coco_file(tmp_path, poses, "cam1_keypoints.json")))[:3, HEAD]
    assert records["state"].tolist() == [State.EMPTY, State.OCCLUDED, State.VISIBLE]
    assert records[2].tolist()[3:] == (Source.IMPORTED, Method.COCO)


def test_people_go_by_their_track_or_else_by_nearness(tmp_path):
    places = [(0, 40), (0, 10), (1, 12), (1, 38), (2, 36)]
    for tracked, names in ((False, ["person1", "person2"]), (True, ["person0", "person1"])):
        poses = [(n, [x, 6, 2], {"track_id": x // 30} if tracked else {}) for n, x in places]
        project = imported(blank(), coco_file(tmp_path, poses), said=(said := []))
        xs = {s.name: top(project, n)["xy"][:3, HEAD, 0] for n, s in enumerate(project.subjects)}
        assert_array_equal([xs[name] for name in names], [[10, 12, 0], [40, 38, 36]])
        assert any("check who is who" in each for each in said) != tracked


def test_a_detectors_results_are_detections_of_cocos_joints(tmp_path):
    result = {"image_id": "0.jpg", "category_id": 1, "keypoints": [3, 4, 0.5] * 17, "score": 2.9}
    (tmp_path / "cam1.json").write_text(json.dumps([result]))
    records = top(imported(blank(), tmp_path / "cam1.json"))[0]
    assert placed(records).sum() == 12
    assert records[0].tolist()[1:4] == (0.5, State.VISIBLE, Source.DETECTED)


@pytest.mark.parametrize(
    ("pose", "message"),
    [
        ((0, [1, 2], {}), "annotation 1: expected 3 numbers for 1 keypoints, found 2"),
        ((0, [1, "2", 2], {}), "annotation 1: expected 3 numbers"),
        ((0, [1, 10**400, 2], {}), "far outside"),
        ((0, [1, 2, 7], {}), "expected 0, 1, 2 or a confidence"),
        ((5, [1, 2, 2], {}), "annotation 1: no image has the id 4"),
        ((0, [0, 0, 0], {}), "holds no keypoints"),
    ],
)
def test_a_broken_annotation_is_named(tmp_path, pose, message):
    with pytest.raises(PoseappError, match=message):
        coco.read(coco_file(tmp_path, [pose]))


def test_the_courts_clicks_land_in_their_cameras_and_frames(shared):
    path, numbers = shared / "data/court/annotations.coco.json", (2, 5, 8, 13)
    empty, said = blank([f"cam_{n}" for n in numbers], 48, size=(3840, 2160)), []
    imported(empty, path, said=said)
    for words in ("count from 1", "out13 as cam_13", "RKnee as right_knee", "RHand", "--map-joint"):
        assert words in " ".join(said)
    project = imported(empty, path, joints=[("RHand", "right_wrist"), ("LHand", "left_wrist")])
    document = json.loads(path.read_text())
    names = {image["id"]: image["file_name"] for image in document["images"]}
    columns = [3, 2, 1, 5, 6, 7, 14, 13, 12, 15, 16, 17, 10, 11]
    for each in document["annotations"]:
        camera, image = map(int, re.findall(r"\d+", names[each["image_id"]])[:2])
        pose = project.labels.pose(0, numbers.index(camera), image - 1)
        assert_allclose(pose["xy"], np.reshape(each["keypoints"], (-1, 3))[columns, :2], atol=1e-3)


def test_cocos_own_sample_keeps_every_person(shared):
    path = shared / "data/formats/coco/test_coco.json"
    project = imported(blank(["a"], 200_000, load_skeleton("coco17"), (640, 480)), path)
    assert len(project.subjects) == 5
    for each in json.loads(path.read_text())["annotations"]:
        points = np.reshape(each["keypoints"], (17, 3))
        poses = [project.labels.pose(n, 0, each["image_id"]) for n in range(5)]
        states = np.take([State.EMPTY, State.OCCLUDED, State.VISIBLE], points[:, 2])
        same = [(p["xy"] == points[:, :2]).all() and (p["state"] == states).all() for p in poses]
        assert any(same) or not points.any()


def test_the_user_can_say_which_number_is_the_first_frame(tmp_path):
    path = coco_file(tmp_path, [(1, [5, 6, 2], {})])
    path.write_text(path.read_text().replace("img0", "img3"))
    project = project_of(cameras_round(motion(1))[:1])

    def frames(**options):
        edit = import_files(project, ImportOptions([path], **options), Progress())
        return edit.applied(project).labels.labelled_frames(0, 0).tolist()

    assert (frames(), frames(first_frame=0), frames(first_frame=1)) == ([0], [1], [0])
    with pytest.raises(PoseappError, match="frame 1, which is before --first-frame 2"):
        frames(first_frame=2)
