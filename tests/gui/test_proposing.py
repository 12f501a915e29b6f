"""The Propose button and its tools, with real mouse and key events."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QMessageBox, QToolBar

from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.project.labels import Layer, Source, Track, placed
from tests.gui.driver import SHIFT, picture_of


@pytest.fixture(autouse=True)
def without_the_network(tmp_path, monkeypatch):
    monkeypatch.setenv("POSEAPP_MODELS", str(tmp_path / "models"))


def layer(user, which, frames):
    labels = user.session.project.labels
    return np.array([placed(labels.read(Track(0, n, which), np.array(frames))) for n in range(3)])


def test_the_button_proposes_a_frame_and_a_click_moves_the_rest_of_the_arm(user, take):
    user.open(take.keyed)
    user.press("Right", "Right")
    user.settle()
    user.push(
        user.window.findChild(QToolBar, "toolbar").widgetForAction(user.window.action["propose"])
    )
    user.settle()
    before = user.session.pose.pixels.copy()
    assert np.median(np.linalg.norm(before - take.pixels[:, 2], axis=-1)) < 3
    assert not layer(user, Layer.PROPOSAL, [1, 3]).any()

    raised = user.session.live.cameras[0].project(take.points[2, 8] + [0.1, 0, 0.45])
    user.session.select(joint=6)
    user.drag(user.on(0, before[0, 6]), user.on(0, raised))
    user.settle()
    moved = np.linalg.norm(user.session.pose.pixels - before, axis=-1)
    assert np.linalg.norm(user.saved(0, 2)[6] - raised) < 2
    assert moved[:, 6].min() > 25 and moved[:, 7].min() > 8 and moved[:, :6].max() < 3

    user.press("Ctrl+Z")
    user.settle()
    np.testing.assert_array_equal(user.session.pose.pixels, before)
    user.press("Ctrl+Z")
    assert not layer(user, Layer.PROPOSAL, [2]).any()


def test_a_range_is_proposed_and_accepted_by_joint_pose_and_range(user, take):
    user.open(take.keyed)
    user.window.action["heed"].trigger()
    timeline = user.space.timeline
    ends = (user.at(timeline.plot, (timeline.x_of(frame), 10)) for frame in (1, 3))
    user.drag(*ends, modifier=SHIFT)
    user.press("Q")
    user.settle()
    assert (
        layer(user, Layer.PROPOSAL, [1, 2, 3]).all() and not layer(user, Layer.PROPOSAL, [5]).any()
    )
    user.press("Right")
    user.settle()
    pending = picture_of(user.canvas(0))
    user.press("A")
    assert layer(user, Layer.USER, [1]).sum() == 1
    user.press("Shift+A", "Shift+Tab")
    assert layer(user, Layer.USER, [1]).all() and user.session.pose.accepted.all()
    assert (picture_of(user.canvas(0)) != pending).any()
    user.press("Ctrl+A")
    user.settle()
    assert layer(user, Layer.USER, [1, 2, 3]).all()
    assert (user.session.pose.records["source"] == Source.PROPOSED).all()
    user.press("Ctrl+Z", "Ctrl+Delete")
    user.settle()
    assert np.isnan(user.saved(0, 2)).all() and np.isfinite(user.saved(0, 1)).all()


def test_the_heat_map_is_brightest_at_the_active_joint(user, take):
    user.open(take.keyed)
    user.press("Right", "H", "Shift+Tab")
    user.settle()
    plain = picture_of(user.canvas(1)).astype(float)
    user.press("V")
    user.settle()
    picture = picture_of(user.canvas(1)) * (picture_of(user.canvas(1)) != plain)
    row, column = np.unravel_index(
        (picture[..., 0] - picture[..., 2] * 0.3).argmax(), picture.shape[:2]
    )
    assert (
        np.linalg.norm(
            user.canvas(1).viewport.to_picture(np.array([column, row])) - take.pixels[1, 1, 13]
        )
        < 8
    )
    user.press("V")
    assert not user.session.heat


def test_boxes_say_where_to_look(user, take):
    detector = replace(take.keyed.detectors["forest"], imported=True)
    user.open(replace(take.bare, detectors={"forest": detector}))
    user.press("Q")
    assert "box it" in user.read_message()
    user.press("W")
    for camera in (0, 1):
        pose = take.pixels[camera, 0]
        user.drag(user.on(camera, pose.min(axis=0) - 8), user.on(camera, pose.max(axis=0) + 8))
    assert not user.session.project.labels.tracks
    user.press("Q")
    user.settle()
    assert np.median(np.linalg.norm(user.session.pose.pixels - take.pixels[:, 0], axis=-1)) < 4
    assert user.session.boxes is None and not user.window.action["box"].isChecked()


def test_asking_for_the_network_offers_to_install_it(user, take):
    user.open(take.keyed)
    user.window.action["propose_with"].trigger()
    form = user.dialog(OptionsForm)
    form.fields["evidence"].setCurrentIndex(form.fields["evidence"].findData("network"))
    user.confirm(form)
    offer = user.dialog(QMessageBox)
    (user.folder / "wrong.whl").write_bytes(b"not the wheel")
    next(each for each in offer.buttons() if "file" in each.text()).click()
    user.choose_file(user.folder / "wrong.whl")
    assert "SHA-256" in user.read_message()
