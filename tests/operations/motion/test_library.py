import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.building import build_body
from poseapp.body.measures import handedness
from poseapp.body.skeleton_file import load_skeleton
from poseapp.operations.dataset.publishing import DatasetOptions, export_dataset
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.motion.library import LibraryOptions, change_library, read_clips
from poseapp.operations.project.change_skeleton import SkeletonOptions, change_skeleton
from poseapp.operations.report import report, report_text
from poseapp.priors.retargeting import retargeted
from poseapp.project.model import Motion
from poseapp.project.store import Store, create_project_file
from tests.takes import FPS, SKELETON, cameras_round, motion, project_of, read_rows, seen_by

FRAMES = round(2.4 * FPS)
TRUTH = motion(FRAMES)
CAMERAS = cameras_round(TRUTH)


def take(filled=None, pixels=None):
    project = project_of(CAMERAS, seen_by(CAMERAS, TRUTH) if pixels is None else pixels, FRAMES)
    return replace(
        project, motion=Motion("spline", TRUTH[None], project.inputs, "calibration", filled=filled)
    )


@pytest.fixture(scope="module")
def bridged():
    filled = np.zeros((1, FRAMES, 14), dtype=bool)
    filled[0, 4:7, 5] = True
    return take(filled)


def changed(project, **options):
    edit = change_library(project, LibraryOptions(**options), Progress())
    return edit.applied(project), "\n".join(edit.notes)


def centred(points):
    return points - points[0].mean(axis=0)


@pytest.mark.parametrize(
    ("name", "options"), [("a.trc", {}), ("a.c3d", {"units": "cm", "up": "y"}), ("a.bvh", {})]
)
def test_a_file_gives_its_motion_upright_in_metres(tmp_path, name, options):
    export(take(), ExportOptions(tmp_path / name, **options), Progress())
    (clip,) = read_clips([tmp_path / name], Progress())
    assert (clip.name, clip.joints, clip.synthetic) == ("a", SKELETON.names, False)
    assert clip.fps == pytest.approx(FPS, rel=1e-3)
    assert_allclose(centred(clip.points)[:, :12], centred(TRUTH)[:, :12], atol=0.03)


def test_a_solved_project_gives_only_what_its_labels_decided(tmp_path):
    filled, pixels = np.zeros((1, FRAMES, 14), dtype=bool), seen_by(CAMERAS, TRUTH)
    second = round(FPS)
    filled[0, second // 2 : second] = True
    pixels[:, 2 * second :] = np.nan
    create_project_file(tmp_path / "own.pose", take(filled, pixels))
    first, last = read_clips([tmp_path / "own.pose"], Progress())
    assert_allclose(centred(first.points), centred(TRUTH[: second // 2]), atol=1e-4)
    assert_allclose(centred(last.points), centred(TRUTH[second : 2 * second]), atol=1e-4)


def test_clips_are_added_once_listed_saved_and_removed(tmp_path, bridged):
    assert "is empty" in changed(bridged)[1]
    export(bridged, ExportOptions(tmp_path / "walk.trc"), Progress())
    project, _ = changed(bridged, starters=True)
    project, words = changed(project, files=[tmp_path], starters=True)
    assert "Added walk (2):" in words
    assert "had 7 clips of these already" in words
    assert "kick: 2.0 s at 60 fps, synthetic" in changed(project)[1]
    data = json.loads(json.dumps(report(project, Progress())))
    assert [each["synthetic"] for each in data["library"]] == [True] * 7 + [False]
    assert "3 from the library" in report_text(data)
    assert "has 8 clips" in report_text(data)
    create_project_file(tmp_path / "a.pose", project)
    with Store(tmp_path / "a.pose") as store:
        assert changed(store.project, files=[tmp_path])[0] is store.project
    assert "run" not in [clip.name for clip in changed(project, remove=["Run"])[0].library]
    assert changed(project, clear=True)[0].library == ()


def test_mistakes_name_the_file_and_the_cure(tmp_path, bridged):
    create_project_file(tmp_path / "raw.pose", replace(bridged, motion=None))
    export(bridged, ExportOptions(tmp_path / "short.trc", frames=range(2)), Progress())
    (tmp_path / "words.txt").write_text("Nothing.")
    (tmp_path / "prop.csv").write_text("frame,joint,x,y,z\n0,club,1,2,3\n")
    for name, words in {
        "raw.pose": "run poseapp solve",
        "short.trc": "no 0.3 s of motion",
        "words.txt": "no motion in 3D",
        "prop.csv": "cannot find a human's hips",
        "absent.bvh": "does not exist",
    }.items():
        with pytest.raises(PoseappError, match=f"{name}.*{words}"):
            changed(bridged, files=[tmp_path / name])
    with pytest.raises(PoseappError, match='no clip "jump"'):
        changed(bridged, remove=["jump"])


def test_what_the_library_filled_in_is_marked_or_mentioned_in_exports(tmp_path, bridged):
    def notes(name, **options):
        edit = export(bridged, ExportOptions(tmp_path / name, **options), Progress())
        return " ".join(edit.notes)

    def marked(path):
        return [(row["frame"], row["joint"]) for row in read_rows(path) if row["library"] == "1"]

    def marked_poses(path):
        poses = json.loads(path.read_text())["annotations"]
        return [pose["library"].index(True) for pose in poses if any(pose["library"])]

    expected = [(frame, "left_ankle") for frame in "456"]
    assert "frames 4-6; they are marked" in notes("a.csv")
    assert marked(tmp_path / "a.csv") == expected
    notes("a.npz", frames=range(5, 9))
    assert np.argwhere(np.load(tmp_path / "a.npz")["library"]).tolist() == [[0, 0, 5], [0, 1, 5]]
    assert "frames 4-6; TRC cannot mark them" in notes("a.trc")
    assert "motion library" not in notes("b.trc", frames=range(8, 12))
    notes("coco", format="coco")
    assert marked_poses(next((tmp_path / "coco").glob("*.json"))) == [5] * 9

    create_project_file(tmp_path / "a.pose", bridged)
    export_dataset(DatasetOptions(tmp_path / "set", [tmp_path / "a.pose"]), Progress())
    assert marked(tmp_path / "set/takes/a/points3d.csv") == expected
    assert marked_poses(next((tmp_path / "set/annotations").iterdir())) == [5] * 9
    assert "library of other motions;" in (tmp_path / "set/README.md").read_text()


def test_the_marks_follow_their_joints_to_another_skeleton(bridged):
    edit = change_skeleton(bridged, SkeletonOptions("halpe26"), Progress())
    ankle = load_skeleton("halpe26").find("left_ankle")
    found = np.argwhere(edit.applied(bridged).motion.filled)
    assert found.tolist() == [[0, frame, ankle] for frame in (4, 5, 6)]


def test_every_recorded_file_gives_one_smooth_clip_on_the_floor(shared):
    folder, body = shared / "data" / "mocap", build_body(SKELETON, SKELETON.rest_pose, 1.75)
    clips = read_clips(sorted(folder.iterdir()), Progress())
    assert len(clips) == len(list(folder.iterdir())) - 1
    for clip in clips:
        poses = retargeted(clip, SKELETON, body)
        points = body.joints(body.pose(*poses).ends)
        assert 49 < clip.fps < 61, clip.name
        assert np.degrees(np.abs(np.diff(poses.coordinates, axis=0)).max()) < 20, clip.name
        assert 0.03 < np.median(points[..., 2].min(axis=1)) < 0.15, clip.name
        assert handedness(SKELETON, points) > 3, clip.name
