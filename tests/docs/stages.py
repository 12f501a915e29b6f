"""Generated files for the manual's examples, under the names that its pages use.

A page without a stage of its own gets `usual`.
"""

import json
import shutil
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import cv2
import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import poseapp
from poseapp.base.progress import Progress
from poseapp.formats.cameras import anipose
from poseapp.formats.files.table import write_table
from poseapp.formats.labels.openpose_layouts import LAYOUTS
from poseapp.geometry.camera import Camera
from poseapp.media.writing import write_video
from poseapp.priors.starters import starter_clips
from poseapp.project.backups import back_up
from poseapp.project.labels import Labels, pixels_of
from poseapp.project.model import Subject
from poseapp.project.store import create_project_file
from tests import boards
from tests.cli import folders
from tests.docs.manual import ROOT, read
from tests.labelled import exported, top
from tests.takes import (
    FPS,
    SKELETON,
    cameras_round,
    motion,
    project_of,
    read_points,
    seen_by,
    solved,
    with_labels,
    write_deeplabcut,
)
from tests.walker import Walker, strolling

STAGES = {}


@dataclass
class Stage:
    """commands: the words of those that will run. variables: of the Python examples.

    files: for a block in that language, the file to write it to and a command that then reads it.
    checks: to call afterwards.
    """

    commands: list
    request: object
    variables: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    checks: list = field(default_factory=list)

    def fixture(self, name):
        return self.request.getfixturevalue(name)


def stage_of(*names):
    """names: pages, or sections as `page.md#anchor`."""

    def register(function):
        STAGES.update(dict.fromkeys(names, function))
        return function

    return register


def save(name, project):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    create_project_file(Path(name), project)


def clicked(points, subject="subject1"):
    """Calibrated and labelled, without videos."""
    cameras = cameras_round(points)
    project = project_of(cameras, seen_by(cameras, points, 0.3))
    return replace(project, subjects=(Subject(subject),))


def triangulated(project):
    return solved(project, method="triangulate")


def keyed(project, frames):
    """With the labels of those frames only."""
    kept = replace(project, labels=Labels(project.labels.joints))
    for camera in range(len(project.views)):
        wanted = np.isin(np.arange(project.frames), frames)[:, None, None]
        kept = with_labels(
            kept, camera, np.where(wanted, pixels_of(top(project, 0, camera)), np.nan)
        )
    return kept


def usual(stage):
    """Videos, labels and a calibration for `new`. Other projects are there, and solved."""
    made = set()
    for words in stage.commands:
        projects = {word for word in words if word.endswith(".pose")} - made
        made |= projects
        if words[1:2] == ["new"]:
            given = [words[n + 1] for n, word in enumerate(words) if word == "--camera"]
            _recordings(stage.fixture("footage"), given)
        else:
            for name in projects:
                save(name, triangulated(stage.fixture("footage")))


def _recordings(footage, given):
    cameras = {}
    for number, word in enumerate(given):
        video = Path(word.rpartition("=")[2])
        name = word.rpartition("=")[0] or video.stem
        video.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(footage.views[number].media, video)
        write_deeplabcut(Path(f"{name}.csv"), pixels_of(top(footage, 0, number)))
        cameras[name] = footage.path(number).first
    anipose.write(Path("calibration.toml"), cameras, {})


@stage_of("3d-formats.md", "animation-formats.md")
def a_long_take(stage):
    project = triangulated(clicked(strolling(8.2), "anna"))
    save("take.pose", project)
    save("other.pose", project)
    exported(project, Path("truth.c3d"), None)
    with poseapp.Project("take.pose") as opened:
        opened.import_files("truth.c3d")


@stage_of("batch.md")
def folders_of_takes(stage):
    folders.write_takes(Path(), "walk", "run", videos=True)
    stage.files["text"] = "recipe.txt", None
    stage.files["toml"] = "recipe.toml", "poseapp batch recipe.toml takes/run/run.pose"

    @stage.checks.append
    def results():
        assert_allclose(
            read_points(Path("results/run.csv"), folders.FRAMES), folders.TRUTH, atol=1e-3
        )
        cameras = json.loads(Path("results/run.json").read_text())["cameras"]
        assert [camera["name"] for camera in cameras] == ["a", "b", "c"]
        assert Path("3D results/run.trc").is_file()


@stage_of("python.md")
def folders_and_a_recipe(stage):
    folders.write_takes(Path(), "walk", "run", videos=True)
    recipe = next(each for each in read(ROOT / "docs/batch.md").blocks if "{folder}" in each.text)
    Path("recipe.txt").write_text(recipe.text)
    printed = stage.fixture("capsys")

    @stage.checks.append
    def results():
        knee = folders.TRUTH[:, SKELETON.find("left_knee")]
        assert_allclose(stage.variables["knee"], knee, atol=1e-3)
        assert "earlier result is still there" in printed.readouterr().out
        assert len(stage.variables["done"]) == 2 and Path("dataset/report.html").is_file()


@stage_of("boards.md#a-board")
def boards_on_video(stage):
    for side, bearing in ("left", -12), ("right", 12):
        camera = boards.camera_at(bearing)
        prints = {side: boards.charuco_print(7, 5), f"board-{side}": boards.chess_print(10, 7)}
        for name, drawn in prints.items():
            greys = (boards.picture(camera, drawn, boards.waved(t / 2)) for t in range(10))
            write_video(Path(f"{name}.mp4"), (np.dstack([grey] * 3) for grey in greys), FPS)
    poseapp.Project.new("take.pose", ["left.mp4", "right.mp4"]).close()


@stage_of("boards.md#known-points", "formats.md#landmarks")
def a_surveyed_court(stage):
    """Two cameras, turned to see the corner where the pages click it."""
    size, corner = (3840, 2160), np.array([-9, 4.5, 0])
    places = corner + np.random.default_rng(0).uniform([-3, -3, 0], [3, 3, 2], (10, 3))
    rows = []
    for name, eye, pixel in ("cam1", (-5, -15, 6), (1410, 908)), ("cam2", (9, -4, 6), (2185, 441)):
        camera = Camera.looking_at(np.array(eye, float), corner, 2500, size)
        ray = np.linalg.solve(camera.matrix, [*pixel, 1])
        turn = Rotation.align_vectors(ray, [0, 0, 1])[0].as_matrix()
        camera = replace(
            camera, rotation=turn @ camera.rotation, translation=turn @ camera.translation
        )
        seen = enumerate(zip(1000 * places, camera.project(places), strict=True))
        rows += [[f"mark{n}", *place, name, *pixel] for n, (place, pixel) in seen]
    write_table(Path("survey.csv"), ["landmark", *"xyz", "camera", "pixel_x", "pixel_y"], rows)
    poseapp.Project.new("take.pose", ["cam1", "cam2"], size=size, fps=FPS, frames=20).close()
    stage.files["csv"] = "points.csv", "poseapp import take.pose points.csv"
    stage.files["json"] = "cam1.json", "poseapp import take.pose cam1.json"


@stage_of("camera-formats.md")
def other_programs_cameras(stage):
    project = triangulated(clicked(motion(6)))
    save("take.pose", project)
    Path("calib").mkdir()
    for number, name in enumerate(project.camera_names):
        camera = project.path(number).first
        Path(name).mkdir()
        for file in f"calib/{name}.json", f"{name}/config.xml":
            storage = cv2.FileStorage(file, cv2.FILE_STORAGE_WRITE)
            storage.write("camera_matrix", camera.matrix)
            storage.write("dist_coeffs", np.zeros(5))
            storage.write("rvec", cv2.Rodrigues(camera.rotation)[0])
            storage.write("tvec", 1000 * camera.translation)
            storage.release()
    exported(project, Path("dltdv"), "dltdv")
    Path("dltdv/dltCoefs.csv").rename("wand_dltCoefs.csv")
    Path("dltdv/DLTdv_data_xypts.csv").rename("trial_xypts.csv")
    stage.files["toml"] = "points.toml", _new_with("points.toml")


def _new_with(skeleton):
    return f"poseapp new own.pose --camera a --size 64x48 --fps 25 --frames 1 --skeleton {skeleton}"


@stage_of("skeletons.md")
def a_labelled_take(stage):
    save("take.pose", clicked(motion(3)))
    stage.files["toml"] = "arm.toml", _new_with("arm.toml")


@stage_of("datasets.md")
def approved_takes(stage):
    for name in "walk", "run":
        for file in f"{name}.pose", f"takes/{name}.pose":
            save(file, solved(clicked(motion(10))))
        with poseapp.Project(file) as opened:
            opened.edit("approve")


@stage_of("library.md", "motion.md")
def recorded_walks(stage):
    Path("walks").mkdir()
    files = "walks/a.bvh", "walk.bvh", "walk1.bvh", "walk2.bvh"
    for number, file in enumerate(files):
        exported(triangulated(clicked(strolling(1.2, start=number))), Path(file), None)
    save("earlier.pose", triangulated(clicked(motion(15))))
    _write_acclaim(Path("golf.asf"))
    for name in "take.pose", "walk.pose":
        save(name, keyed(clicked(strolling(0.8)), [*range(8), *range(12, 20)]))


def _write_acclaim(path):
    """Someone who stands and turns, with the bones' names of CMU's collection. Y is up."""
    bones = {"lowerback": ("root", (0, 19, 0)), "upperneck": ("lowerback", (0, 4, 0))}
    bones["head"] = "upperneck", (0, 5, 0)
    for side, x in ("l", 1), ("r", -1):
        arm = {"clavicle": (7 * x, 0, 0), "humerus": (0, -11, 0), "radius": (0, -10, 2)}
        leg = {"hipjoint": (4 * x, 0, 0), "femur": (0, -17, 1), "tibia": (0, -17, -1)}
        limbs = {"lowerback": arm | {"wrist": (0, -3, 0)}, "root": leg | {"foot": (0, 0, 6)}}
        for parent, limb in limbs.items():
            for name, reach in limb.items():
                bones[side + name], parent = (parent, reach), side + name
    lines = [":root", "order TX TY TZ RX RY RZ", ":bonedata"]
    for name, (_, reach) in bones.items():
        lines += ["begin", f"name {name}", "direction {} {} {}".format(*reach)]
        lines += [f"length {np.linalg.norm(reach)}", "end"]
    lines += [":hierarchy", *(f"{parent} {name}" for name, (parent, _) in bones.items())]
    path.write_text("\n".join(lines) + "\n")
    frames = (f"{n}\nroot 0 36 0 0 {n / 2} 0\n" for n in range(1, 121))
    path.with_suffix(".amc").write_text(":DEGREES\n" + "".join(frames))


@stage_of("media.md")
def a_video(stage):
    shutil.copy(stage.fixture("footage").views[0].media, "video.mp4")


@stage_of("one-camera.md")
def a_walker(stage):
    walker = Walker(strolling(1.5), moving=False, bearing=-50, pillar=0)
    save("walk.pose", replace(walker.filmed(Path.cwd()), library=tuple(starter_clips()[:2])))


@stage_of("proposing.md")
def key_frames_and_the_network(stage):
    stage.fixture("network")
    save("take.pose", keyed(stage.fixture("footage"), [0, 6, 11]))


@stage_of("safety.md")
def backups_and_moved_videos(stage):
    footage = stage.fixture("footage")
    Path("footage").mkdir()
    for view in footage.views:
        shutil.copy(view.media, "footage")
    shutil.copy(footage.views[0].media, "other.mp4")
    views = tuple(replace(view, media=Path.cwd() / view.media.name) for view in footage.views)
    save("take.pose", replace(footage, views=views))
    for days in 3, 2, 1:
        back_up(Path("take.pose"), Progress(), urgent=True, now=datetime.now(UTC) - timedelta(days))
        with poseapp.Project("take.pose") as opened:
            opened.accuracy(10 * days)


@stage_of("shape.md")
def key_frames_and_an_empty_room(stage):
    footage = stage.fixture("footage")
    shutil.copy(footage.empty_rooms[0], "empty1.mp4")
    save("take.pose", keyed(footage, [0, 4, 8, 11]))


@stage_of("subjects.md")
def openpose_folders(stage):
    points, names = motion(20), ["cam01", "cam02", "cam03"]
    cameras = cameras_round(points)
    anipose.write(Path("calibration.toml"), dict(zip(names, cameras, strict=True)), {})
    joints = LAYOUTS["halpe26"].joints
    columns = [joints.index(name) for name in SKELETON.names]
    for name, pixels in zip(names, seen_by(cameras, points, 0.5), strict=True):
        (folder := Path("pose", f"{name}_json")).mkdir(parents=True)
        for frame, own in enumerate(pixels):
            pose = np.zeros((len(joints), 3))
            pose[columns] = np.c_[own, np.full(len(own), 0.9)]
            people = {"people": [{"pose_keypoints_2d": pose.ravel().tolist()}]}
            (folder / f"{name}_{frame:04}_keypoints.json").write_text(json.dumps(people))
    poseapp.Project.new("take.pose", names, size=cameras[0].size, fps=FPS, frames=20).close()
