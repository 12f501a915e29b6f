import hashlib
import json
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.dataset.contents import ORIGINS
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.media.writing import write_video
from poseapp.operations.dataset.publishing import (
    DatasetOptions,
    export_dataset,
    take_names,
    write_dataset,
)
from poseapp.operations.dataset.splits import split_takes
from poseapp.project.labels import Layer, Method, Source, State
from poseapp.project.model import Calibration, Motion, Subject
from poseapp.project.review import Mark
from poseapp.project.store import create_project_file
from tests import takes
from tests.takes import SKELETON, read_points, read_rows, with_labels

FRAMES, JOINTS, SIZE = 12, len(SKELETON.names), (320, 180)
POINTS = takes.motion(FRAMES)
CAMERAS = takes.cameras_round(POINTS, size=SIZE, scale=40)
PIXELS = takes.seen_by(CAMERAS, POINTS)


def with_truth(project, points=POINTS[None], **more):
    """Joint j has a deviation of j + 1 mm along each axis, so a radius95 of 2.8 times that."""
    variances = (0.001 * np.arange(1, JOINTS + 1)[:, None]) ** 2 * [1, 0, 0, 1, 0, 1]
    calibration = project.calibration
    motion = Motion(
        *("spline", points, project.inputs, calibration.scale),
        np.broadcast_to(variances, (*points.shape[:3], 6)),
        cameras=(0, 1, 2),
        world=calibration.fingerprint,
    )
    return replace(project, motion=replace(motion, **more))


def named(project, *people):
    project = replace(project, subjects=tuple(map(Subject, people)))
    for subject in range(1, len(people)):
        project = with_labels(project, 0, PIXELS[0] + 5, subject=subject)
    return project


def with_views(project, **changes):
    views = [
        replace(v, **{k: each[n] for k, each in changes.items()})
        for n, v in enumerate(project.views)
    ]
    return replace(project, views=tuple(views))


BARE = takes.project_of(CAMERAS, PIXELS)
SOLVED = with_truth(BARE)


def written(folder, projects, **options):
    out = folder / "set"
    edit = write_dataset(projects, DatasetOptions(out, **{"images": "none"} | options), Progress())
    return out, edit, json.loads((out / "manifest.json").read_text())


def coco_of(out, split="all"):
    return json.loads((out / "annotations" / f"{split}.json").read_text())


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    """Frame f of camera c has the red 20 f and the blue 100 c."""
    folder = tmp_path_factory.mktemp("videos")
    for camera in range(3):
        colours = ([20 * frame, 60, 100 * camera] for frame in range(FRAMES))
        pictures = (np.full((*SIZE[::-1], 3), colour, np.uint8) for colour in colours)
        write_video(folder / f"{camera}.mp4", pictures, takes.FPS)
    return with_views(SOLVED, media=sorted(folder.iterdir()))


@pytest.mark.parametrize(("images", "suffix"), [("jpeg", ".jpg"), ("png", ".png")])
def test_every_nth_picture_is_written_under_its_own_frame(tmp_path, filmed, images, suffix):
    out, edit, _ = written(tmp_path, {"gå": filmed}, images=images, every=5)
    rows = read_rows(out / "takes/gå/images.csv")
    assert [(row["camera"], row["frame"]) for row in rows] == [
        (f"cam{c}", str(f)) for c in (1, 2, 3) for f in (0, 5, 10)
    ]
    for row in rows:
        assert row["file"].endswith(suffix)
        picture = cv2.imdecode(np.fromfile(out / row["file"], np.uint8), cv2.IMREAD_UNCHANGED)
        colour = [100 * (int(row["camera"][-1]) - 1), 60, 20 * int(row["frame"])]
        assert picture.shape == (180, 320, 3)
        np.testing.assert_allclose(picture.mean(axis=(0, 1)), colour, atol=6)
    assert [each["file_name"] for each in coco_of(out)["images"]] == [row["file"] for row in rows]
    assert not edit.warnings


def test_checksums_cover_every_file_and_repeat_in_any_order_of_takes(tmp_path, filmed):
    projects = {"take 10": filmed, "täke 2": with_views(SOLVED)}
    out, *_ = written(tmp_path / "a", projects, images="jpeg", every=6)
    again, *_ = written(tmp_path / "b", dict(reversed(projects.items())), images="jpeg", every=6)
    text = (out / "SHA256SUMS").read_text("utf-8")
    assert text == (again / "SHA256SUMS").read_text("utf-8")
    files = [path for path in out.rglob("*") if path.is_file() and path.name != "SHA256SUMS"]
    assert set(text.splitlines()) == {
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(out).as_posix()}"
        for path in files
    }
    assert not any(filmed.views[0].media.parent.name.encode() in p.read_bytes() for p in files)
    if shutil.which("sha256sum"):
        subprocess.run(
            ["sha256sum", "-c", "--strict", "--quiet", "SHA256SUMS"], cwd=out, check=True
        )


def test_opencv_projects_the_tables_points_onto_their_labels(tmp_path):
    paths = takes.following(POINTS, takes.FPS)
    paths[0] = CameraPath.of(replace(paths[0].first, distortion=np.array([-3, 1, 0.01, 0.02])))
    project = takes.project_of([path.first for path in paths], takes.seen_by(paths, POINTS))
    project = with_truth(replace(project, calibration=Calibration(tuple(paths))))
    out, *_ = written(tmp_path, {"a": SOLVED, "b": project}, every=3)
    folder = out / "takes/b"
    cameras = {row["calibration_id"]: row for row in read_rows(folder / "cameras.csv")}
    images = {row["image_id"]: row for row in read_rows(folder / "images.csv")}
    points, labels = read_points(folder / "points3d.csv", FRAMES), read_rows(folder / "labels.csv")
    assert (len(cameras), len(labels)) == (1 + 2 * 4, 3 * 4 * JOINTS)
    np.testing.assert_allclose(points[::3], POINTS[::3], atol=1e-6)
    for label in labels:
        image = images[label["image_id"]]
        row = {k: float(v) for k, v in list(cameras[image["calibration_id"]].items())[4:]}
        pixel, _ = cv2.projectPoints(
            points[int(image["take_frame"]), SKELETON.names.index(label["joint"])],
            cv2.Rodrigues(np.array([[row[f"r{i}{j}"] for j in "123"] for i in "123"]))[0],
            np.array([row[f"t{i}"] for i in "123"]),
            np.array([[row["fx"], 0, row["cx"]], [0, row["fy"], row["cy"]], [0, 0, 1]]),
            np.array([row[f"d{i}"] for i in range(1, 13)]),
        )
        np.testing.assert_allclose(pixel.ravel(), [float(label[c]) for c in "xy"], atol=0.01)


def test_pycocotools_reads_each_split_and_scores_its_own_labels_as_perfect(tmp_path, peer):
    out, *_ = written(tmp_path, {"a": SOLVED, "b": SOLVED}, test=["b"], licence="CC0-1.0")
    script = """
        import json, sys
        import numpy as np
        from pycocotools.coco import COCO
        from pycocotools.cocoeval import COCOeval
        found = {}
        for split in ("train", "test"):
            truth = COCO(f"{sys.argv[1]}/annotations/{split}.json")
            poses = truth.loadAnns(truth.getAnnIds())
            guesses = [{k: p[k] for k in ("image_id", "category_id", "keypoints")} for p in poses]
            results = truth.loadRes([guess | {"score": 1} for guess in guesses])
            scoring = COCOeval(truth, results, "keypoints")
            scoring.params.kpt_oks_sigmas = np.full(14, 0.07)
            scoring.evaluate(), scoring.accumulate(), scoring.summarize()
            images = [truth.imgs[pose["image_id"]] for pose in poses]
            found[split] = dict(precision=scoring.stats[0], poses=poses, images=images)
        print(json.dumps(found))
    """
    found = peer(script, out)
    for split, take in (("train", "a"), ("test", "b")):
        poses, images = found[split]["poses"], found[split]["images"]
        assert found[split]["precision"] == pytest.approx(1)
        assert {image["take"] for image in images} == {take}
        keypoints = np.reshape([pose["keypoints"] for pose in poses], (3, FRAMES, JOINTS, 3))
        np.testing.assert_allclose(keypoints[..., :2], PIXELS, atol=1e-3)
        camera = images[-1]["calibration"]
        seen = poses[-1]["keypoints_3d"] @ np.transpose(camera["rotation"]) + camera["translation"]
        seen = seen @ np.transpose(camera["matrix"])
        np.testing.assert_allclose(seen[:, :2] / seen[:, 2:], PIXELS[-1, -1], atol=1e-3)
    for key in ("poses", "images"):
        assert len({each["id"] for split in found.values() for each in split[key]}) == 6 * FRAMES


def test_every_label_says_who_made_it(tmp_path):
    project = takes.project_of(CAMERAS, PIXELS[:1])
    sure = np.where(np.arange(JOINTS) == 3, 0.05, 0.8)
    project = with_labels(
        project,
        1,
        PIXELS[1],
        Layer.DETECTION,
        Source.DETECTED,
        confidence=sure,
        method=Method.SLEAP,
    )
    project = with_labels(
        project, 2, PIXELS[2], source=Source.PROPOSED, method=Method.FLOW, state=State.OCCLUDED
    )
    out, edit, manifest = written(tmp_path, {"a": with_truth(project)})
    keys = ("camera", "origin", "source", "method", "accepted")
    assert {tuple(row[k] for k in keys) for row in read_rows(out / "takes/a/labels.csv")} == {
        ("cam1", "hand", "clicked", "", "0"),
        ("cam2", "model", "detected", "sleap", "0"),
        ("cam3", "model", "proposed", "flow", "1"),
    }
    assert [(k["labels"], k["accepted"]) for k in manifest["provenance"]] == [
        (168, 0),
        (156, 0),
        (168, 168),
    ]
    assert manifest["removed"]["confidence"]["labels"] == FRAMES
    assert "324 model-labelled" in edit.notes[0]
    detected, carried = (coco_of(out)["annotations"][n * FRAMES] for n in (1, 2))
    assert detected["keypoint_methods"][2:4] == ["sleap", None]
    assert detected["model_labelled"][2:4] == [True, None]
    assert [each["keypoint_layers"][0] for each in (detected, carried)] == ["detection", "user"]
    assert detected["keypoints"][9:12] == [0, 0, 0]
    assert (carried["keypoint_origins"][0], carried["keypoints"][2]) == ("model", 1)
    rows = read_rows(out / "takes/a/points3d.csv")
    assert [(row["views"], row["model_views"]) for row in rows[2:4]] == [("3", "2"), ("2", "1")]
    assert set(ORIGINS) == set(Source)


def test_filters_remove_labels_and_points_alike_and_are_counted(tmp_path):
    project = replace(SOLVED, review=SOLVED.review.marked(Mark.APPROVED, 0, np.arange(4, 10), True))
    out, _, manifest = written(tmp_path, {"a": project}, every=2, approved=True, accuracy=15)
    expected = {(str(frame), joint) for frame in (4, 6, 8) for joint in SKELETON.names[:5]}
    for table in ("labels", "points3d"):
        rows = read_rows(out / f"takes/a/{table}.csv")
        assert {(row["frame"], row["joint"]) for row in rows} == expected
        assert {row["approved"] for row in rows} == {"1"}
    assert float(rows[0]["radius95"]) == pytest.approx(0.0028, rel=0.02)
    removed = [
        tuple(manifest["removed"][key].values()) for key in ("stride", "approval", "accuracy")
    ]
    assert removed == [(3 * n, n) for n in (6 * JOINTS, 3 * JOINTS, 3 * 9)]
    pose = coco_of(out)["annotations"][0]
    assert pose["num_keypoints"] == 5
    assert pose["keypoints_3d"][5:] == pose["radius95"][5:] == [None] * 9


def test_doubted_labels_are_marked_or_dropped_and_gaps_filled_as_derived(tmp_path):
    pixels = PIXELS.copy()
    pixels[1, 2, 3] += [30, 40]
    pixels[2, 5] = np.nan
    project = with_truth(takes.project_of(CAMERAS, pixels), doubted=np.array([[0, 1, 2, 3, 0]]))
    out, _, manifest = written(tmp_path / "kept", {"a": project})
    assert manifest["takes"][0]["flags"] == ["doubted_labels"]
    assert coco_of(out)["annotations"][FRAMES + 2]["keypoint_doubts"][2:4] == [None, "outlier"]
    (doubted,) = [row for row in read_rows(out / "takes/a/labels.csv") if row["doubt"]]
    assert (doubted["frame"], doubted["doubt"], doubted["error_px"]) == ("2", "outlier", "50.00")
    assert len(read_rows(out / "takes/a/images.csv")) == len(coco_of(out)["images"]) + 1

    out, *_ = written(tmp_path / "filled", {"a": project}, drop_doubted=True, fill=True)
    rows = read_rows(out / "takes/a/labels.csv")
    found = np.reshape([[float(row[c]) for c in "xy"] for row in rows], PIXELS.shape)
    np.testing.assert_allclose(found, PIXELS, atol=1e-3)
    assert [row["error_px"] for row in rows if row["origin"] == "derived"] == [""] * (JOINTS + 1)


def test_a_camera_that_started_early_keeps_its_own_frames(tmp_path):
    pixels = PIXELS.copy()
    pixels[1] = np.roll(pixels[1], 2, axis=0)
    project = with_views(takes.project_of(CAMERAS, pixels), offset=[0, -2 / takes.FPS, 0])
    out, *_ = written(tmp_path / "all", {"a": with_truth(project)})
    early = [row for row in read_rows(out / "takes/a/images.csv") if row["camera"] == "cam2"]
    assert [row["take_frame"] for row in early[:4]] == ["", "", "0", "1"]
    assert coco_of(out)["annotations"][FRAMES]["keypoints_3d"] == [None] * JOINTS
    out, *_ = written(tmp_path / "some", {"a": with_truth(project)}, every=5)
    rows = [row for row in read_rows(out / "takes/a/labels.csv") if row["camera"] == "cam2"]
    assert {(row["frame"], row["error_px"]) for row in rows} == {("2", "0.00"), ("7", "0.00")}


def test_one_frame_of_affine_cameras_and_joints_without_bones(tmp_path):
    cameras = [
        Camera.from_affine(np.c_[40 * each.rotation[:2], [160, 90]], SIZE) for each in CAMERAS
    ]
    points = POINTS[:1] - POINTS[0].mean(axis=0)
    skeleton = replace(SKELETON, bones=())
    project = takes.project_of(cameras, takes.seen_by(cameras, points), skeleton=skeleton)
    out, *_ = written(tmp_path, {"a": with_truth(project, points[None])})
    camera, pose = coco_of(out)["images"][0]["calibration"], coco_of(out)["annotations"][0]
    seen = pose["keypoints_3d"] @ np.transpose(camera["rotation"]) + camera["translation"]
    seen[:, 2] = 1
    pixels = np.reshape(pose["keypoints"], (-1, 3))[:, :2]
    assert camera["model"] == "affine"
    np.testing.assert_allclose(seen @ np.transpose(camera["matrix"][:2]), pixels, atol=1e-3)


def sides(projects, **options):
    return split_takes(projects, DatasetOptions(Path(), **options))


@settings(max_examples=40)
@given(
    st.lists(
        st.lists(st.sampled_from("abcdefgh"), min_size=1, max_size=2, unique=True), max_size=6
    ),
    st.integers(0, 99),
)
def test_no_subject_is_on_both_sides(casts, seed):
    casts = [*casts, ["a"], ["z"]]
    projects = {f"t{n}": named(BARE, *cast) for n, cast in enumerate(casts)}
    found = sides(projects, split="subject", seed=seed).sides
    train, test = (
        {p for n, cast in enumerate(casts) for p in cast if found[f"t{n}"] == side}
        for side in ("train", "test")
    )
    assert train and test and not train & test
    assert found == sides(dict(reversed(projects.items())), split="subject", seed=seed).sides


def test_the_draw_follows_the_seed_and_the_share():
    projects = {f"t{n}": BARE for n in range(10)}
    draws = [tuple(sides(projects, seed=n, test_share=0.3).sides.values()) for n in range(5)]
    assert {draw.count("test") for draw in draws} == {3}
    assert len(set(draws)) > 2


def test_a_named_test_takes_along_what_it_is_linked_with(filmed):
    projects = {"a": named(BARE, "Anna"), "b": named(BARE, "anna", "Ben"), "c": named(BARE, "Cy")}
    found = sides(projects, split="subject", test=["ben"])
    assert found.sides == {"a": "test", "b": "test", "c": "train"}
    assert "also takes a" in found.warnings[0]
    assert "share Anna" in sides(projects, test=["a"]).warnings[0]
    copies = sides({"mine": filmed, "yours": filmed, "other": BARE}, test=["mine"])
    assert copies.sides == {"mine": "test", "yours": "test", "other": "train"}


def test_person_says_who_is_who(tmp_path):
    person = [("a", "Anna"), ("B", "Ben"), ("c/subject1", "Anna")]
    projects = dict.fromkeys("abc", SOLVED)
    out, edit, _ = written(tmp_path, projects, split="subject", test=["Anna"], person=person)
    assert [tuple(row.values()) for row in read_rows(out / "splits.csv")] == [
        ("a", "Anna", "test"),
        ("b", "Ben", "train"),
        ("c", "Anna", "test"),
    ]
    assert not edit.warnings


STALE = with_labels(SOLVED, 0, PIXELS[0] + 1)
EMPTY = takes.project_of(CAMERAS)
OTHER = takes.project_of(CAMERAS, skeleton=load_skeleton("coco17"))
LOST = with_views(SOLVED, media=[Path("gone.mp4")] * 3)


@pytest.mark.parametrize(
    ("projects", "options", "words"),
    [
        ([], {}, "at least one project"),
        ([SOLVED, OTHER], {}, "skeletons of a .* and b .* differ in"),
        ([SOLVED, STALE], {}, "3D of b is older.*--allow-stale"),
        ([BARE], {"accuracy": 10}, "a has no radius95"),
        ([SOLVED], {"accuracy": 1}, "nothing passes.*larger --accuracy"),
        ([SOLVED], {"approved": True}, "nothing passes.*approve some"),
        ([EMPTY], {}, "nothing to export in a"),
        ([LOST], {"images": "png"}, "gone.mp4.*cam1 in a.*--images none"),
        ([SOLVED], {"split": "take"}, "only the take a"),
        ([SOLVED, SOLVED], {"split": "subject"}, "linked through subject1.*--person"),
        ([SOLVED, SOLVED], {"test": ["x"]}, 'no take "x".*has a, b'),
        ([SOLVED, SOLVED], {"test": ["a", "b"]}, "no take to train on"),
        ([SOLVED, SOLVED], {"test": ["a"], "split": "none"}, "does not go with"),
        ([SOLVED], {"person": [("x", "Anna")]}, 'no take "x" for --person'),
        ([named(BARE, "p", "q")], {"person": [("a", "Anna")]}, "a has p, q; say which"),
        ([named(BARE, "p", "q")], {"person": [("a/p", "q")]}, "two subjects of a one name"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, projects, options, words):
    with pytest.raises(PoseappError, match=words):
        written(tmp_path, dict(zip("ab", projects, strict=False)), **options)
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_trusted_is_flagged_everywhere(tmp_path):
    shaky = replace(BARE.calibration, scale="assumed", path_known=False, doubts=("Too narrow.",))
    moved = Calibration(tuple(CameraPath.of(c.in_world(np.eye(3), 1000)) for c in CAMERAS))
    projects = {
        "blind": replace(BARE, calibration=None),
        "empty": EMPTY,
        "good": SOLVED,
        "moved": replace(SOLVED, calibration=moved),
        "shaky": with_truth(replace(BARE, calibration=shaky), covariances=None),
        "stale": named(STALE, "old", "new"),
    }
    out, edit, manifest = written(tmp_path, projects, allow_stale=True, split="none")
    assert {take["name"]: take["flags"] for take in manifest["takes"]} == {
        "blind": ["no_cameras", "no_3d"],
        "good": [],
        "moved": ["no_3d", "doubtful_units", "stale_result"],
        "shaky": ["no_radius95", "assumed_scale", "unknown_path", "doubtful_calibration"],
        "stale": ["stale_result"],
    }
    assert not read_rows(out / "takes/moved/points3d.csv")
    pages = [(out / name).read_text("utf-8") for name in ("README.md", "report.html")]
    for text in (*pages, " ".join(edit.warnings)):
        assert "empty is left out" in text
        assert "The scale is assumed" in text
    assert "Too narrow." in pages[1]


def test_pictures_that_cannot_be_had_are_flagged_and_kept_out_of_coco(tmp_path, filmed):
    write_video(tmp_path / "short.mp4", [np.zeros((180, 320, 3), np.uint8)] * 8, takes.FPS)
    project = with_views(filmed, media=[filmed.views[0].media, tmp_path / "short.mp4", None])
    out, edit, manifest = written(tmp_path, {"a": project}, images="jpeg", every=5)
    assert [camera["missing_images"] for camera in manifest["takes"][0]["cameras"]] == [0, 1, 3]
    assert "too short at frame 10" in edit.warnings[0]
    assert "has no video" in edit.warnings[1]
    assert [(out / each["file_name"]).is_file() for each in coco_of(out)["images"]] == [True] * 5
    assert len(read_rows(out / "takes/a/labels.csv")) == 9 * JOINTS


def test_a_failure_or_a_cancel_leaves_nothing(tmp_path, filmed):
    with pytest.raises(PoseappError, match=r"2\.mp4 is 320x180, but cam3"):
        wrong = with_views(replace(filmed, motion=None), size=[SIZE, SIZE, (640, 360)])
        written(tmp_path, {"a": wrong}, images="png")
    progress = Progress(lambda done, _: done > 0.9 and progress.cancel())
    with pytest.raises(Cancelled):
        write_dataset({"a": filmed}, DatasetOptions(tmp_path / "set"), progress)
    assert not list(tmp_path.iterdir())


def test_project_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    paths = [tmp_path / "mon/walk.pose", tmp_path / "tue/Walk.pose", tmp_path / "run.pose"]
    for path in paths:
        create_project_file(path, SOLVED)
    before = [path.read_bytes() for path in paths]
    edit = export_dataset(DatasetOptions(tmp_path / "set", paths), Progress())
    assert {p.name for p in (tmp_path / "set/takes").iterdir()} == {"mon-walk", "tue-Walk", "run"}
    assert edit.warnings == ("No camera has a video, so there are no images.",)
    assert before == [path.read_bytes() for path in paths]
    with pytest.raises(PoseappError, match="exists already"):
        export_dataset(DatasetOptions(tmp_path / "set", paths), Progress())
    with pytest.raises(PoseappError, match="give the folder to write first"):
        export_dataset(DatasetOptions(paths[0], paths[1:]), Progress())
    with pytest.raises(PoseappError, match="given twice"):
        take_names([paths[0], tmp_path / "tue/../mon/walk.pose"])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_and_inside_the_folder(tmp_path, filmed):
    odd = "=<i>Å & ö</i>|"
    joints = (replace(SKELETON.joints[0], name=odd), *SKELETON.joints[1:])
    project = with_views(named(filmed, odd), name=["../left", odd, "a\tb"])
    project = replace(project, description=odd, skeleton=replace(SKELETON, joints=joints))
    out, *_ = written(tmp_path, {"../up": with_truth(project)}, images="jpeg", every=9, title=odd)
    assert list(tmp_path.iterdir()) == [out]
    assert len(list((out / "images").glob("*/*/*.jpg"))) == 6
    rows = read_rows(next(out.glob("takes/*/labels.csv")))
    assert (rows[0]["subject"], rows[0]["joint"], rows[-1]["camera"]) == (
        f"'{odd}",
        f"'{odd}",
        "a\tb",
    )
    assert coco_of(out)["annotations"][0]["subject"] == odd
    assert (out / "README.md").read_text("utf-8").startswith(r"# =\<i\>Å \& ö\</i\>\|")

    text = (out / "report.html").read_text("utf-8")
    page = Page(text)
    assert not page.tags & {"i", "script", "link", "img"}
    assert not page.attributes & {"src", "href"}
    assert page.text.count(odd) >= 6
    plots = [ElementTree.fromstring(each) for each in re.findall("<svg.*?</svg>", text)]
    assert len(plots) == 6
    assert not re.search(r'[" ML](nan|inf)[" HL]', text)
