"""Commands on damaged projects, full disks, closed folders and moved videos."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import poseapp
from poseapp.__main__ import main
from poseapp.body import skeleton_file
from poseapp.media.writing import write_video
from poseapp.project.backups import backups_of, folder_of
from poseapp.project.store import create_project_file
from tests.obstacles import as_ordinary_user, no_file_beyond, public_folder
from tests.project.clicking import CAMERAS, reopened
from tests.takes import motion, project_of, seen_by, solved

PATH = Path("t.pose")


@pytest.fixture(scope="module")
def project():
    project = solved(project_of(CAMERAS, seen_by(CAMERAS, motion(8), 0.5)))
    return replace(project, description="first")


@pytest.fixture
def run(project, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    create_project_file(PATH, project)

    def run(line, status=0):
        found = main(line.split())
        printed = capsys.readouterr()
        assert found == status, printed.err
        assert not status or len(printed.err.splitlines()) == 1
        return printed.out + printed.err

    return run


def test_a_change_is_backed_up_first_and_a_damaged_project_is_restored(run):
    run("report t.pose")
    run("export t.pose a.trc")
    assert "has no backups" in run("restore t.pose --list")
    assert "has no backup that opens" in run("restore t.pose", 1)
    run("camera t.pose cam1 --rename a")
    run("camera t.pose cam2 --rename b")
    assert len(backups_of(PATH)) == 1
    os.truncate(PATH, 5000)
    assert "with: poseapp restore" in run("solve t.pose", 1)
    assert "is kept as" in run("restore t.pose")
    assert reopened(PATH).camera_names == ["cam1", "cam2", "cam3"]
    assert [each.stat().st_size for each in folder_of(PATH).glob("*.replaced")] == [5000]


def test_a_removed_camera_can_be_had_back_and_so_can_what_that_replaced(run):
    run("camera t.pose cam1 --rename a")
    assert "Removed cam2 and its 112 labels" in run("camera t.pose cam2 --remove")
    assert "--remove by itself" in run("camera t.pose a --remove --rename b", 1)
    os.truncate(backups_of(PATH)[1].path, 100)
    assert ["not open" in line for line in run("restore t.pose --list").splitlines()] == [0, 1]
    assert "is damaged" in run("restore t.pose --backup 2", 1)
    assert "has 2 backups; see them with --list" in run("restore t.pose --backup 3", 1)
    run("restore t.pose --backup 1")
    assert reopened(PATH).camera_names == ["a", "cam2", "cam3"]
    poseapp.Project.restore(PATH, backup=next(folder_of(PATH).glob("*.replaced")))
    assert reopened(PATH).camera_names == ["a", "cam3"]


def test_python_backs_up_too_and_a_deleted_project_is_restored(run):
    with poseapp.Project(PATH) as opened:
        opened.accuracy(20)
    PATH.unlink()
    assert "does not exist; go back to its backup" in run("report t.pose", 1)
    assert "kept" not in run("restore t.pose")
    assert reopened(PATH).description == "first"


def test_a_change_is_saved_even_if_no_backup_can_be(run):
    folder_of(PATH).touch()
    assert "warning: Saved without a backup" in run("camera t.pose cam1 --rename a")
    assert reopened(PATH).camera_names[0] == "a"


@pytest.mark.parametrize("name", ["a.csv", "a.trc", "a.c3d", "a.bvh", "a.glb", "a.npz", "a.mp4"])
def test_an_export_to_a_full_disk_keeps_the_earlier_one(run, name):
    run(f"export t.pose {name}")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with no_file_beyond(len(before[Path(name)]) // 2):
        assert f"cannot write {name}: file too large" in run(f"export t.pose {name}", 1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "line",
    [
        "dataset out t.pose --images none",
        "export t.pose out --format deeplabcut",
        "export t.pose out --format kth",
    ],
)
def test_an_export_of_many_parts_to_a_full_disk_leaves_nothing(run, line):
    with no_file_beyond(200):
        assert "file too large" in run(line, 1).lower()
    assert list(Path().iterdir()) == [PATH]


def test_in_a_read_only_folder_commands_read_and_say_why_they_cannot_write(run, monkeypatch):
    lines = {
        "accuracy t.pose 20": "its folder is read-only",
        "export t.pose a.trc": "cannot write a.trc: permission denied",
        "new u.pose --camera a --size 9x9 --fps 9 --frames 9": "u.pose: permission denied",
    }
    with public_folder() as folder, public_folder() as shipped:
        # The checkout may be closed to that user, and `new` reads a skeleton from it.
        shutil.copytree(skeleton_file.resource("skeletons"), shipped / "skeletons")
        monkeypatch.setattr(skeleton_file, "resource", shipped.joinpath)
        before = shutil.copyfile(PATH, folder / PATH).read_bytes()
        for line in (*lines, "report t.pose"):
            run(line)  # For their imports.
        monkeypatch.chdir(folder)
        folder.chmod(0o555)
        with as_ordinary_user():
            assert "cam1" in run("report t.pose")
            for line, words in lines.items():
                assert words in run(line, 1)
        assert [path.read_bytes() for path in folder.iterdir()] == [before]


def film(name, frames=3):
    write_video(Path(name), [np.zeros((48, 64, 3), np.uint8)] * frames, 25)
    return Path(name).resolve()


def test_relinking_finds_each_video_by_name_folder_and_length(run):
    for name in ("old/a/v.mp4", "old/b/v.mp4", "old/c.mp4"):
        film(name)
    run("new p/u.pose --camera a=old/a/v.mp4 --camera b=old/b/v.mp4 --camera c=old/c.mp4")
    assert "No video is missing" in run("relink p/u.pose .")
    shutil.rmtree("old")
    assert "nothing in p is named like" in run("relink p/u.pose p", 1)
    assert "is not a folder" in run("relink p/u.pose nowhere", 1)
    b, _ = film("new/x/B/v.mp4"), film("new/c.mp4", frames=4)
    told = run("relink p/u.pose new")
    assert "has not the size and length of c" in told and f"Found {b}" in told
    a, c, twin = film("new/x/a/V.MP4"), film("new/y/c.mp4"), film("new/z/c.mp4")
    assert "could be any of" in run("relink p/u.pose new")
    twin.unlink()
    run("relink p/u.pose new")
    assert [view.media for view in reopened(Path("p/u.pose")).views] == [a, b, c]


def test_a_video_found_beside_the_project_is_told_of_until_it_is_relinked(run):
    film("old/v.mp4")
    run("new p/u.pose --camera a=old/v.mp4")
    Path("old/v.mp4").rename("p/v.mp4")
    assert "Took v.mp4 from its folder" in run("accuracy p/u.pose 20")
    run("relink p/u.pose p")
    assert "Took" not in run("accuracy p/u.pose 30")


def test_timing_without_the_sound_of_a_vanished_video_names_it(run):
    run(f"new u.pose --camera {film('a.mp4').name} --camera {film('b.mp4').name}")
    Path("b.mp4").unlink()
    assert "b.mp4 is missing; relink it" in run("sync u.pose", 1)
