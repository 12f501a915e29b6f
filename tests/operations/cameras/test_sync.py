from dataclasses import replace

import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.base.progress import Progress
from poseapp.operations.cameras.sync import SyncOptions, sync
from poseapp.project.store import Store
from tests.media.sounds import bustle, overheard, write_with_sound
from tests.takes import cameras_round, motion, project_of, seen_by

RATE, STARTS = 16000, (0.5, 0.83, 0.11)
OFFSETS = pytest.approx([0, 0.33, -0.39], abs=0.003)


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("sound"), bustle(6, RATE, seed=0)
    for n, start in enumerate(STARTS):
        heard = overheard(scene, RATE, n)[round(start * RATE) :][: 4 * RATE]
        write_with_sound(folder / f"{n}.mov", np.clip(heard, -1, 1), RATE, "pcm_s16le")
    return sorted(folder.iterdir())


@pytest.mark.parametrize("joints", [14, 1])
def test_the_sound_alone_times_a_new_project(videos, tmp_path, capsys, joints):
    path, words = tmp_path / "t.pose", [f"--camera=c{n}={v}" for n, v in enumerate(videos)]
    if joints == 1:
        (tmp_path / "ball.toml").write_text('name = "ball"\njoints = ["ball"]\n')
        words += ["--skeleton", str(tmp_path / "ball.toml")]
    assert main(["new", str(path), *words]) == main(["sync", str(path)]) == 0
    assert "The sound gave a first guess for c1, c2" in capsys.readouterr().err
    with Store(path) as store:
        assert [view.offset for view in store.project.views] == OFFSETS


def test_the_labels_of_a_subject_at_rest_do_not_spoil_what_the_sound_says(videos):
    pose = motion(11)[[10] * 60]
    project = project_of(cameras_round(pose), seen_by(cameras_round(pose), pose, 1.5))
    views = (replace(view, media=video) for view, video in zip(project.views, videos, strict=True))
    project = replace(project, views=tuple(views))
    edit = sync(project, SyncOptions(), Progress())
    assert [view.offset for view in edit.applied(project).views] == OFFSETS and not edit.warnings
