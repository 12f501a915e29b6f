"""Each command that reads video names the one that has vanished, and the frame that is damaged."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from poseapp.__main__ import main
from poseapp.project.store import create_project_file
from tests.media.clips import ruin_packet
from tests.project.clicking import reopened
from tests.project.everything import values_of
from tests.takes import solved

LINES = [
    "background t.pose",
    "carry t.pose --frames 12-16",
    "propose t.pose --evidence forest --frames 14-14",
    "silhouettes t.pose --overlay out.png --frame 14 --source level-set",
    "fit-body t.pose --frames 14-14 --source level-set",
    "track t.pose --frames 12-16 --silhouettes level-set",
    "board t.pose --square-size 5cm --squares 4x5",
    "export t.pose out.mp4 --frames 13-14",
    "export t.pose out --format kth",
    "export t.pose out --format deeplabcut",
    "export t.pose out --format coco",
    "dataset out t.pose",
]


@pytest.fixture(scope="module")
def project(take):
    return solved(take.keyed)


@pytest.mark.parametrize("fault", ["vanished", "damaged"])
@pytest.mark.parametrize("line", LINES)
def test_it_is_named_and_no_click_is_lost(project, line, fault, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    video, (first, *others) = tmp_path / "broken.mp4", project.views
    if fault == "damaged":
        ruin_packet(shutil.copyfile(first.media, video), 12)
    project = replace(project, views=(replace(first, media=video), *others))
    create_project_file(Path("t.pose"), project)
    status = main(line.split())
    told = capsys.readouterr().err
    assert re.search(r"broken\.mp4, frame 1\d" if fault == "damaged" else r"broken\.mp4", told)
    assert status == 0 or (len(told.splitlines()) == 1 and not Path("out").exists())
    clicks = {k: v for k, v in values_of(project).items() if re.match(r"labels.tracks.0-.-0", k)}
    assert clicks and clicks.items() <= values_of(reopened(Path("t.pose"))).items()
