import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.geometry.ellipsoids import radius95
from poseapp.project.labels import Layer, Source, State, by_model, pixels_of, placed
from poseapp.project.model import Motion
from tests.labelled import blank, by_name, emptied, exported, imported, top, varied, with_images
from tests.takes import SKELETON, cameras_round, motion, project_of, read_rows, seen_by, with_labels

LABELLED = [0, 1, 3, 4, 5]
PAIRS = list(np.ndindex(2, 2))


@pytest.fixture
def project(tmp_path):
    return with_images(varied(), tmp_path)


def solved():
    points = motion(6)
    cameras = cameras_round(points)
    covariances = np.broadcast_to([1e-4, 1e-4, 1e-4, 0, 0, 0], (1, 6, 14, 6))
    project = project_of(cameras, seen_by(cameras, points))
    result = Motion("spline", points[None], project.inputs, "calibration", covariances)
    return replace(project, motion=result)


def test_pycocotools_reads_the_labels_and_scores_them_as_perfect(project, tmp_path, peer):
    exported(project, out := tmp_path / "out", "coco")
    script = """
        import json, sys, numpy as np
        from pycocotools.coco import COCO
        from pycocotools.cocoeval import COCOeval
        truth = COCO(sys.argv[1])
        poses = truth.loadAnns(truth.getAnnIds(catIds=truth.getCatIds(["person"])))
        keys = "image_id", "category_id", "keypoints"
        results = truth.loadRes([{"score": 1, **{k: each[k] for k in keys}} for each in poses])
        scoring = COCOeval(truth, results, "keypoints")
        scoring.params.kpt_oks_sigmas = np.full(14, 0.05)
        scoring.evaluate(), scoring.accumulate(), scoring.summarize()
        print(json.dumps([scoring.stats[0], [[truth.imgs[p["image_id"]], p] for p in poses]]))
    """
    score, poses = peer(script, out / "annotations.json")
    assert score == pytest.approx(1) and len(poses) == 20
    for image, pose in poses:
        camera, subject = project.camera_number(image["camera"]), pose["track_id"] - 1
        records, points = top(project, subject, camera)[image["frame"]], pose["keypoints"]
        assert_array_equal(np.reshape(points, (14, 3))[:, :2], records["xy"])
        assert_array_equal(points[2::3], np.take([0, 2, 1], records["state"]))
        assert [bool(each) for each in pose["model_labelled"]] == by_model(records).tolist()
        assert (out / image["file_name"]).resolve().is_relative_to(out.resolve())
        data = np.frombuffer((out / image["file_name"]).read_bytes(), np.uint8)
        assert cv2.imdecode(data, 0).mean() == pytest.approx(40 * image["frame"], abs=2)
    assert by_name(imported(emptied(project), out)) == by_name(project)


def test_cocos_3d_projects_onto_its_keypoints_through_its_cameras(tmp_path):
    notes = exported(project := solved(), tmp_path / "out", "coco")
    assert "no video of cam1, cam2, cam3" in notes[-1]
    document = json.loads((tmp_path / "out" / "annotations.json").read_text())
    for image, pose in zip(document["images"], document["annotations"], strict=True):
        camera = image["calibration"]
        seen = pose["keypoints_3d"] @ np.transpose(camera["rotation"]) + camera["translation"]
        pixels = (seen / seen[:, 2:]) @ np.transpose(camera["matrix"])
        assert_allclose(pixels[:, :2], np.reshape(pose["keypoints"], (14, 3))[:, :2], atol=0.01)
        assert_allclose(pose["radius95"], radius95(project.motion.covariances[0, 0]), atol=1e-6)


def test_pandas_reads_deeplabcuts_tables_of_one_subject_and_of_several(project, tmp_path, peer):
    exported(project, tmp_path / "two", "deeplabcut")
    exported(project, tmp_path / "one", "deeplabcut", subject="Bö\t2", camera="cam1")
    script = """
        import json, sys, pathlib, numpy as np, pandas as pd, yaml
        found = []
        for path in sorted(pathlib.Path(sys.argv[1]).glob("*/labeled-data/*/*.h5")):
            table = pd.read_hdf(path)
            header = list(range(table.columns.nlevels))
            text = pd.read_csv(path.with_suffix(".csv"), header=header, index_col=[0, 1, 2])
            assert np.array_equal(text, table, equal_nan=True) and text.index.equals(table.index)
            assert all(path.parents[2].joinpath(*row).is_file() for row in table.index)
            config = yaml.safe_load((path.parents[2] / "config.yaml").read_text("utf-8"))
            assert path.parent.name in [pathlib.Path(each).stem for each in config["video_sets"]]
            own = table[config["scorer"]]
            own = own[config["individuals"][1]] if config["multianimalproject"] else own
            joints = config.get("multianimalbodyparts", config["bodyparts"])
            values = [own[joint][["x", "y"]].values.tolist() for joint in joints]
            found.append([table.columns.names, values])
        print(json.dumps(found))
    """
    found = peer(script, tmp_path)
    assert [len(levels) for levels, _ in found] == [3, 4, 4]
    assert found[1][0] == ["scorer", "individuals", "bodyparts", "coords"]
    for (_, values), camera in zip(found, (0, 1, 0), strict=True):
        assert_array_equal(np.swapaxes(values, 0, 1), pixels_of(top(project, 1, camera))[LABELLED])
    for suffix in ("csv", "h5"):
        back = imported(emptied(project), *(tmp_path / "two").glob(f"labeled-data/*/*.{suffix}"))
        assert back.subjects == project.subjects
        for pair in PAIRS:
            assert_array_equal(pixels_of(top(back, *pair)), pixels_of(top(project, *pair)))


@pytest.mark.parametrize("files", ["Collected*.csv", "*.h5", "*.csv"])
def test_deeplabcuts_tables_come_back_with_who_made_each_label(project, tmp_path, files):
    exported(project, tmp_path / "out", "deeplabcut")
    back = imported(emptied(project), *(tmp_path / "out").glob(f"labeled-data/*/{files}"))
    assert by_name(back) == by_name(project)


def test_only_what_was_moved_or_added_in_deeplabcut_becomes_a_hand_label(tmp_path):
    pixels, kind = np.full((2, 14, 2), 10.0), (Layer.DETECTION, Source.DETECTED)
    pixels[1, 0] = np.nan
    project = with_labels(blank(["a"]), 0, pixels, *kind, confidence=0.5)
    exported(project, tmp_path / "out", "deeplabcut")
    (table,) = (tmp_path / "out").glob("*/*/Collected*.csv")
    edited = table.read_text().replace("img0.png,10.0", "img0.png,12.0")
    table.write_text(edited.replace("img1.png,,", "img1.png,10.0,10.0"))
    back = top(imported(blank(["a"]), table))[:2]
    assert placed(back).all() and np.argwhere(~by_model(back)).tolist() == [[0, 0], [1, 0]]
    assert_array_equal(back["confidence"], np.where(by_model(back), 0.5, 1))

    next(table.parent.glob("sources*")).unlink()
    imported(blank(["a"]), table, said=(said := []))
    assert any("count as hand labels" in words for words in said)


def test_deeplabcut_is_not_given_a_models_wild_guesses(tmp_path):
    confidence = np.array([[0.01], [0.9]])
    pixels, kind = np.ones((2, 14, 2)), (Layer.DETECTION, Source.DETECTED)
    project = with_labels(blank(), 0, pixels, *kind, confidence=confidence)
    assert "Left out 14 labels" in exported(project, tmp_path / "out", "deeplabcut")[2]
    back = imported(blank(), *(tmp_path / "out").glob("*/*/*.h5"))
    assert back.labels.labelled_frames(0, 0).tolist() == [1]


def test_sleap_io_reads_the_users_labels_and_the_models_apart(project, tmp_path, peer):
    exported(project, tmp_path / "a.slp", None)
    script = """
        import json, sys, sleap_io
        labels = sleap_io.load_slp(sys.argv[1])
        poses = [
            [
                labels.videos.index(frame.video), int(frame.frame_idx), each.track.name,
                isinstance(each, sleap_io.PredictedInstance), int(frame.image.mean()),
                each.points["xy"].tolist(), each.points["visible"].tolist(),
            ]
            for frame in labels for each in frame.instances
        ]
        body = labels.skeleton
        print(json.dumps([body.node_names, body.edge_inds, len(body.symmetries), poses]))
    """
    nodes, edges, symmetries, poses = peer(script, tmp_path / "a.slp")
    assert (tuple(nodes), edges, symmetries) == (SKELETON.names, SKELETON.bone_ends.tolist(), 6)
    count = 0
    for camera, frame, name, predicted, grey, pixels, visible in poses:
        records = top(project, project.subject_number(name), camera)[frame]
        own = placed(records) & (by_model(records) == predicted)
        assert_array_equal(pixels, np.where(own[:, None], records["xy"], np.nan))
        assert_array_equal(visible, own & (records["state"] == State.VISIBLE))
        assert grey == 40 * frame
        count += own.sum()
    assert count == sum(placed(top(project, *pair)).sum() for pair in PAIRS)


def test_a_sleap_export_comes_back_to_its_cameras(tmp_path):
    project = solved()
    exported(project, tmp_path / "a.slp", None)
    exported(project, tmp_path / "b.slp", None, camera="cam2")
    assert_array_equal(
        top(imported(emptied(project), tmp_path / "a.slp"), 0, 2)["xy"], top(project, 0, 2)["xy"]
    )
    assert [t.camera for t in imported(emptied(project), tmp_path / "b.slp").labels.tracks] == [1]


@pytest.mark.parametrize("format", ["labels", "reprojected"])
def test_tables_hold_the_wanted_camera_in_its_own_frames(tmp_path, format):
    project = solved()
    views = (project.views[0], replace(project.views[1], offset=0.04), project.views[2])
    options = {"camera": "cam2", "subject": "subject1", "frames": range(2, 4)}
    exported(replace(project, views=views), tmp_path / "a.csv", format, **options)
    found = {(row["camera"], row["frame"]) for row in read_rows(tmp_path / "a.csv")}
    assert found == {("cam2", "1"), ("cam2", "2")}


@pytest.mark.parametrize("format", ["coco", "deeplabcut", "sleap"])
def test_an_empty_or_cancelled_export_leaves_nothing(project, tmp_path, format):
    before = set(tmp_path.iterdir())
    with pytest.raises(PoseappError, match="no labels to export; leave out"):
        exported(project, tmp_path / "out", format, frames=range(2, 3))
    progress = Progress(lambda done, _: done > 0.05 and progress.cancel())
    with pytest.raises(Cancelled):
        exported(
            varied(cameras="abc") if format == "sleap" else project,
            tmp_path / "out",
            format,
            progress,
        )
    assert set(tmp_path.iterdir()) == before
