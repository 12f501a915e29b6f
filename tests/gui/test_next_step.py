"""The way from videos to an export, by the advice beside the panes alone."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMessageBox, QPushButton

from poseapp.body import measures
from poseapp.evidence.network import weights
from poseapp.gui import proposing
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.dialogs.wording import in_the_window
from poseapp.project.edits import Edit
from tests.takes import (
    SKELETON,
    calibrated,
    cameras_round,
    motion,
    project_of,
    read_points,
    seen_by,
    solved,
    write_deeplabcut,
)

TRUTH = motion(12)
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH, 0.3)


@pytest.fixture(autouse=True)
def without_the_network(tmp_path, monkeypatch):
    monkeypatch.setenv("POSEAPP_MODELS", str(tmp_path / "models"))


def buttons(user):
    user.settle()
    return {each.text(): each for each in user.space.notices.widget().findChildren(QPushButton)}


def push(user, words):
    button = buttons(user)[words]
    user.space.notices.ensureWidgetVisible(button)
    user.push(button)


def test_the_advice_leads_from_key_frames_to_an_exported_file(user, take, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url) or True)
    user.open(take.keyed)
    push(user, "Propose the rest")
    assert "Propose the rest" not in buttons(user)
    push(user, "Smooth motion")
    push(user, "Export…")
    user.confirm(user.dialog(OptionsForm))
    (user.folder / "out").mkdir()
    user.choose_file(user.folder / "out" / "kick.csv")
    push(user, "Open its folder")
    assert [url.toLocalFile() for url in opened] == [(user.folder / "out").as_posix()]
    error = np.linalg.norm(read_points(user.folder / "out" / "kick.csv", 17) - take.points, axis=-1)
    assert error.mean() < 0.04


@pytest.mark.skipif(bool(weights.unsupported()), reason="the network cannot run here")
def test_on_bare_videos_the_network_is_offered_and_then_looks_at_many_frames(
    user, take, monkeypatch
):
    asked = []

    def install(*_):
        monkeypatch.setattr(weights, "obstacle", lambda: None)
        return "Installed."

    def propose(project, options, progress, bench):
        asked.append(options.frames)
        return Edit("Propose")

    monkeypatch.setattr(proposing, "install_model", install)
    monkeypatch.setattr(proposing, "propose", propose)
    user.open(replace(take.bare, calibration=None))
    push(user, "Find the person")
    assert "BlazePose" in user.dialog(QMessageBox).text() and not asked
    user.answer("Download")
    user.settle()
    assert asked == [range(17)]


def test_the_first_labels_bring_the_subject_close(user, take):
    user.open(take.bare)
    before = user.canvas(0).viewport.zoom
    names = take.bare.camera_names
    user.drop(
        *(
            write_deeplabcut(user.folder / f"{name}.csv", pixels)
            for name, pixels in zip(names, take.pixels, strict=True)
        )
    )
    user.confirm(user.dialog(OptionsForm))
    assert "Smooth motion" in buttons(user)
    assert user.canvas(0).viewport.zoom > 1.2 * before


def test_a_height_that_is_stated_after_smoothing_scales_the_motion(user):
    user.open(solved(calibrated(project_of(CAMERAS, PIXELS, frames=12, calibrated=False))))
    push(user, "Name and height…")
    form = user.dialog(OptionsForm)
    form.fields["height"].setText("1.5")
    user.confirm(form)
    assert "Name and height…" not in buttons(user)
    project = user.session.project
    assert not project.motion_stale
    assert abs(measures.standing_height(SKELETON, project.motion.points[0]) - 1.5) < 0.02


def test_a_motion_that_no_refit_can_mend_asks_to_be_smoothed_again(user):
    project = solved(project_of(CAMERAS, PIXELS, frames=12))
    user.open(replace(project, subjects=(replace(project.subjects[0], build="rigid"),)))
    assert "older than the labels" in user.notices()
    push(user, "Smooth motion")
    assert "Export…" in buttons(user) and "older" not in user.notices()


def test_messages_name_menus_and_not_commands():
    said = in_the_window("there is no 3D yet; run poseapp solve first, or `poseapp install-model`")
    assert said == (
        "there is no 3D yet; choose “Smooth motion” first, or “Propose > Install the network”"
    )


def test_a_double_click_starts_one_job(user, take):
    user.open(take.keyed)
    user.press("Q", "Q")
    assert len(user.window.jobs.shown) == 1
    user.press("Right", "Q")
    assert len(user.window.jobs.shown) == 2
    user.settle()
