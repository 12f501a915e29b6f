import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest

from poseapp.base.progress import Progress
from poseapp.operations.project.new import view_of
from tests.gui.driver import filmed, picture_of
from tests.takes import cameras_round, motion, project_of

FRAMES, SIZE = 60, (160, 90)
CAMERAS = cameras_round(motion(), size=SIZE, scale=20)[:2]


def noise(camera, frame, size):
    return np.random.default_rng(frame).integers(150, 255, (*size[::-1], 3), np.uint8)


@pytest.mark.parametrize("harm", ["cut short", "scrambled", "vanished"])
def test_media_harmed_while_open_costs_one_pane_until_it_is_found_again(user, harm):
    project = filmed(project_of(CAMERAS, frames=FRAMES), user.folder, noise)
    media, spare = project.views[1].media, user.folder / "spare.mp4"
    shutil.copy(media, spare)
    if harm == "vanished":  # Images, as a video that is open outlives its name on most systems.
        (media := user.folder / "images").mkdir()
        for frame in range(FRAMES):
            cv2.imwrite(str(media / f"{frame}.jpg"), noise(1, frame, SIZE))
        project = replace(project, views=(project.views[0], view_of("cam2", media, 25, Progress())))
    user.open(project)
    pane = user.space.grid.panes[1]
    assert not pane.message.isVisible()
    if harm == "vanished":
        shutil.rmtree(media)
    else:
        with media.open("r+b") as file:
            half = file.seek(media.stat().st_size // 2)
            file.truncate() if harm == "cut short" else file.write(bytes(half - 1))
    user.press("End")
    user.settle()
    assert media.name in pane.message.text() and "labels are safe" in pane.message.text()
    user.click(user.on(0, (100, 60)))
    assert np.isfinite(user.saved(0, FRAMES - 1)[0]).all()
    user.push(pane.relink)
    user.choose_file(spare)
    user.settle()
    picture = picture_of(user.canvas(1))
    assert not user.space.grid.panes[1].message.isVisible()
    assert np.median(picture[len(picture) // 2]) > 150
