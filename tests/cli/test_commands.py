import json
import os
import subprocess
import sys
import tomllib

import cv2
import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.cli.arguments import COMMANDS, parse_arguments
from poseapp.formats.cameras import anipose
from poseapp.media.writing import write_video
from poseapp.project.store import Store
from tests.takes import (
    aligned_error,
    cameras_round,
    motion,
    read_points,
    read_rows,
    seen_by,
    write_deeplabcut,
)

TRUTH = motion()
CAMERAS = cameras_round(TRUTH, distance=300)
NEW = "new t.pose --camera a --camera b --camera c --size 1280x720 --fps 25 --frames 30"


def run(line):
    return main(line.split())


@pytest.fixture(autouse=True)
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, pixels in zip("abc", seen_by(CAMERAS, TRUTH, 0.5), strict=True):
        write_deeplabcut(tmp_path / f"{name}.csv", pixels)
    anipose.write(tmp_path / "cal.toml", dict(zip("abc", CAMERAS, strict=True)), {})
    assert run(NEW) == run("import t.pose a.csv b.csv c.csv") == 0


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def black_video(path, frames=30, size=(64, 48)):
    write_video(path, [np.zeros((size[1], size[0], 3), np.uint8)] * frames, 50)


def test_with_a_calibration_from_files_to_exports_and_report(tmp_path, capsys):
    for line in ("import t.pose cal.toml", "solve t.pose --method triangulate"):
        assert run(line) == 0
    assert run("export t.pose out/p.csv") == run("export t.pose c.toml --format anipose") == 0
    assert np.abs(read_points(tmp_path / "out" / "p.csv", 30) - TRUTH).max() < 0.03
    written = tomllib.loads((tmp_path / "c.toml").read_text())
    np.testing.assert_allclose(written["cam_1"]["translation"], CAMERAS[1].translation)
    assert capsys.readouterr().out == ""
    assert run("report t.pose --json") == 0
    report = json.loads(capsys.readouterr().out)
    assert [camera["labels"] for camera in report["cameras"]] == [420] * 3
    assert 0.2 < report["cameras"][0]["median_error_px"] < 0.7
    assert report["subjects"][0]["measured_height"] == pytest.approx(1.75, abs=0.02)


@pytest.mark.parametrize(("height", "scale"), [("", "assumed"), ("--height 1,75", "height")])
def test_without_a_calibration_the_export_says_where_its_scale_is_from(
    tmp_path, capsys, height, scale
):
    assert run(f"calibrate t.pose --model orthographic {height}") == 0
    assert run("solve t.pose --method triangulate") == run("export t.pose p.csv") == 0
    assert aligned_error(read_points(tmp_path / "p.csv", 30), TRUTH) < 10
    assert {row["scale"] for row in read_rows(tmp_path / "p.csv")} == {scale}
    assert ("scale is assumed" in capsys.readouterr().err) == (scale == "assumed")


def test_exporting_a_stale_result_warns(capsys):
    for line in ("import t.pose cal.toml", "solve t.pose", "camera t.pose b --offset -0.01"):
        assert run(line) == 0
    assert run("export t.pose p.csv") == 0
    assert "stale" in capsys.readouterr().err


def test_a_negative_up_axis_is_not_taken_for_a_flag(tmp_path):
    assert run("import t.pose cal.toml --up -z --units mm") == 0
    with Store(tmp_path / "t.pose") as store:
        centre = store.project.path(0).first.centre
    np.testing.assert_allclose(centre, CAMERAS[0].centre * [1, -1, -1] / 1000)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (NEW, "exists already"),
        ("new u.pose --camera a", "--size"),
        ("new u.pose --camera a=gone.mp4", "gone.mp4"),
        ("new u.pose --camera a=a.csv", "a.csv"),
        ("new u.pose --camera cam1 --camera Cam_01", "different names"),
        ("new u.pose --camera a --size big", "--size"),
        ("new u.pose --camera a --fps nan", "--fps"),
        ("new u.pose --camera a --skeleton cat", "human14"),
        ("new u.pose " + " ".join(f"--camera c{n}" for n in range(17)), "1 to 16"),
        ("import t.pose a.csv --camera z", 'no camera "z"'),
        ("import t.pose cal.toml gone.csv", "gone.csv"),
        ("import t.pose t.pose", "not a text file"),
        ("import t.pose a.csv --format anipose", "a.csv, line 1"),
        ("calibrate t.pose --height 180", "--height"),
        ("solve t.pose", "calibrate"),
        ("solve t.pose --method guess", "--method"),
        ("solve gone.pose", "gone.pose"),
        ("export t.pose p.csv", "solve"),
        ("export t.pose p.xyz", "--format"),
        ("export t.pose t.pose --format labels", "another file"),
        ("export t.pose a.csv/p.csv --format labels", "cannot write"),
        ("report a.csv", "not a poseapp project"),
        ("camera t.pose a --offset 1", "sets the project's time"),
        ("camera t.pose a --rename B", "different names"),
        ("body t.pose --length head:left_knee=1", "no rigid bone"),
        ("body t.pose --nearer left_wrist", "--nearer"),
        ("solve t.pose --frames 9-2", "--frames"),
        ("merge t.pose gone.pose", "gone.pose"),
        ("evaluate t.pose", "solve"),
        ("dataset out gone.pose", "gone.pose"),
        ("batch gone.txt t.pose", "gone.txt"),
        ("batch t.pose a.csv", "recipe first"),
        ("sovle t.pose", "did you mean solve"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(tmp_path, capsys, line, words):
    before = contents(tmp_path)
    capsys.readouterr()
    assert run(line) != 0
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 1 and words in lines[0]
    assert contents(tmp_path) == before


def test_every_command_has_its_help(capsys):
    for command in COMMANDS:
        with pytest.raises(SystemExit, match="0"):
            run(f"{command} --help")
        assert capsys.readouterr().out.startswith(f"usage: poseapp {command}")


def test_copies_are_merged_evaluated_and_published(tmp_path, capsys):
    for line in (
        NEW.replace("t.pose", "u.pose"),
        "import u.pose a.csv cal.toml",
        "merge u.pose t.pose",
        "solve u.pose --method triangulate",
        "export u.pose p.csv",
        "dataset out u.pose --images none",
        "evaluate u.pose p.csv --json",
    ):
        assert run(line) == 0
    assert json.loads(capsys.readouterr().out)["subjects"]
    assert np.abs(read_points(tmp_path / "p.csv", 30) - TRUTH).max() < 0.03
    assert list((tmp_path / "out").glob("*.html"))


def test_cameras_may_differ_in_kind_length_size_and_rate(tmp_path, capsys):
    black_video(tmp_path / "v.mp4", frames=12)
    (tmp_path / "stills").mkdir()
    for number in range(20):
        cv2.imwrite(f"stills/{number}.png", np.zeros((30, 20), np.uint8))
    assert run("new u.pose --camera s=stills --camera v.mp4") == 0
    assert "assumed 50 fps" in capsys.readouterr().err
    with Store(tmp_path / "u.pose") as store:
        views = [(view.name, view.size, view.frames) for view in store.project.views]
    assert views == [("s", (20, 30), 20), ("v", (64, 48), 12)]


def test_relinking_keeps_the_labels_and_refuses_another_size(tmp_path, capsys):
    black_video(tmp_path / "small.mp4")
    black_video(tmp_path / "short.mp4", frames=3, size=(1280, 720))
    assert run("camera t.pose b --media small.mp4") == 1
    assert run("camera t.pose b --media short.mp4") == run("camera t.pose d --media small.mp4") == 0
    assert run("camera t.pose a --rename left") == 0
    assert "has 3 frames, where b had 30" in capsys.readouterr().err
    with Store(tmp_path / "t.pose") as store:
        assert store.project.camera_names == ["left", "b", "c", "d"]
        assert (
            len(store.project.labels.labelled_frames(0, 1)) == store.project.views[1].frames == 30
        )


def without_display(*words):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)


def test_commands_never_import_qt():
    lines = ["calibrate t.pose", "solve t.pose", "export t.pose p.csv", "report t.pose"]
    script = (
        "import sys; from poseapp.__main__ import main;"
        f"assert not any(main(line.split()) for line in {lines});"
        "assert not [name for name in sys.modules if name.startswith(('PySide', 'vispy'))]"
    )
    done = without_display("-c", script)
    assert done.returncode == 0, done.stderr


def test_without_a_display_the_window_says_so():
    done = without_display("-m", "poseapp", "t.pose")
    assert done.returncode == 1 and "no display" in done.stderr


def test_a_file_that_may_be_left_out_can_follow_a_flag():
    assert len(parse_arguments(["library", "p.pose", "--starters", "a.bvh", "b.bvh"]).files) == 2
    assert parse_arguments(["evaluate", "p.pose", "--json", "t.trc"]).truth.name == "t.trc"
