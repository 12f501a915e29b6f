from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from poseapp.gui import session as session_module
from poseapp.gui import theme
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.panes import budget
from poseapp.gui.panes.adjustments import Adjustments
from poseapp.gui.panes.viewport import Tone, Viewport, render
from poseapp.media.frames import PixelFrame
from poseapp.project import label_edits
from poseapp.project.model import View
from tests.gui.driver import MIDDLE, filmed, picture_of
from tests.takes import cameras_round, motion, project_of, seen_by

TRUTH = motion(30)
CAMERAS = cameras_round(TRUTH, size=(320, 180), scale=40)
PIXELS = seen_by(CAMERAS, TRUTH)


def grey_by_frame(camera, frame, size):
    return np.full((size[1], size[0], 3), 40 + 7 * frame, np.uint8)


def frame_shown(user, camera):
    picture = picture_of(user.canvas(camera))
    return round((np.median(picture[len(picture) // 2, :, 1]) - 40) / 7)


@pytest.fixture
def take(user):
    return filmed(project_of(CAMERAS), user.folder, grey_by_frame)


@pytest.mark.parametrize("density", [1, 2])
@pytest.mark.parametrize(("zoom", "angle"), [(3, 0), (12, 0), (12, 90), (4, 33), (0.3, 0)])
def test_a_pixels_centre_is_drawn_where_a_click_gives_its_whole_coordinates(
    qapp, zoom, angle, density
):
    pixels = np.zeros((900, 900, 4), np.uint8)
    pixels[448:455, 437:444] = 255
    viewport = Viewport((240, 200), (438.3, 450.6), zoom, angle)
    image = render(PixelFrame(pixels), (900, 900), viewport, Tone(), density, fine=True)
    light = (
        np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., 1].astype(float)
    )
    light[light == theme.GROUND.green()] = 0
    rows, columns = np.indices(light.shape) + 0.5
    centre = np.array([(columns * light).sum(), (rows * light).sum()]) / light.sum() / density
    np.testing.assert_allclose(
        centre, viewport.to_pane(np.array([440.0, 451.0])), atol=0.5 if zoom > 5 else 0.15
    )


def test_keys_and_scrubbing_show_the_same_frame_in_every_pane(user, take):
    user.open(take)
    timeline = user.space.timeline
    for act, frame in (
        (lambda: user.press("Right", "Right", "Shift+Right", "Left"), 11),
        (lambda: user.press("End", "Right"), 29),
        (lambda: user.drag(*(user.at(timeline.plot, (timeline.x_of(f), 9)) for f in (20, 4))), 4),
    ):
        act()
        user.settle()
        assert [user.session.frame] + [frame_shown(user, c) for c in range(3)] == [frame] * 4


def test_playback_runs_to_the_end_and_stops(user, take):
    user.open(take)
    user.press("Shift+Right", "Shift+Right", "Space")
    user.until(lambda: user.session.frame == 29 and not user.window.action["play"].isChecked())
    user.settle()
    assert frame_shown(user, 2) == 29


def test_a_slower_shorter_camera_keeps_time_and_its_own_frame_numbers(user):
    project = project_of(CAMERAS[:2])
    slow = View("slow", (160, 120), np.arange(5) / 10)
    user.open(filmed(replace(project, views=(project.views[0], slow)), user.folder, grey_by_frame))
    user.press("Shift+Right")
    user.settle()
    assert frame_shown(user, 1) == 4
    user.click(user.on(1, (80, 60)))
    assert np.isfinite(user.saved(1, frame=4)[0]).all()
    user.press("End")
    user.click(user.on(1, (80, 20)))
    assert "not recording" in user.space.grid.panes[1].message.text()
    assert user.session.project.labels.labelled_frames(0, 1).tolist() == [4]

    user.window.action["offset"].trigger()
    form = user.dialog(OptionsForm)
    form.fields["offset"].setText("0.96")
    user.confirm(form)
    user.settle()
    assert frame_shown(user, 1) == 2


def test_a_click_is_not_taken_while_the_pane_shows_another_frame(user, take, monkeypatch):
    user.open(take)
    monkeypatch.setattr(user.space.grid.panes[0].footage._feed, "request", lambda _: None)
    user.press("Right")
    user.click(user.on(0, (100, 100)))
    assert not user.session.project.labels.tracks


def test_zoom_holds_the_pixel_under_the_pointer_and_panning_passes_the_edge(user, take):
    user.open(take)
    canvas, point = user.canvas(0), user.on(0, (250, 40))
    local = np.array(canvas.mapFrom(user.window, point).toTuple(), float)
    whole, before = canvas.viewport, canvas.viewport.to_picture(local)
    user.wheel(point, 4)
    assert canvas.viewport.zoom > 2 * whole.zoom
    np.testing.assert_allclose(canvas.viewport.to_picture(local), before)
    user.drag(point, point + QPoint(-440, 0), MIDDLE)
    assert canvas.viewport.centre[0] > 320
    assert picture_of(canvas)[50, -5].tolist() == list(theme.GROUND.getRgb()[:3])
    user.press("0")
    assert canvas.viewport == whole and not user.session.project.labels.tracks


def test_the_view_follows_the_subject_also_between_labelled_frames(user):
    pixels = PIXELS.copy()
    pixels[:, 1:29] = np.nan
    user.open(project_of(CAMERAS, pixels))
    for keys, frame in ((["Shift+Right"], 10), (["Alt+Right"], 29), (["F", "Alt+Left"], 29)):
        user.press(*keys)
        np.testing.assert_allclose(
            user.canvas(0).viewport.centre, PIXELS[0, frame].mean(axis=0), atol=12
        )
    assert user.session.frame == 0


def test_zoomed_in_on_a_joint_the_view_follows_that_joint(user):
    pixels = PIXELS.copy()
    pixels[0, :, 3, 0] += 150 + 15 * np.arange(pixels.shape[1])
    user.open(project_of(CAMERAS, pixels))
    canvas = user.canvas(0)
    canvas.look(canvas.viewport.framing(pixels[0, 0, 3] + [[-20, -20], [20, 20]]))
    user.press(*["Right"] * 5)
    np.testing.assert_allclose(canvas.viewport.centre, pixels[0, 5, 3], atol=1)


def test_enlarging_brightening_and_the_magnifier(user, take):
    user.open(take)
    small = user.canvas(1).width()
    user.hover(user.on(1, (100, 100)))
    user.press("E")
    assert user.canvas(1).width() > 1.5 * small and not user.canvas(0).isVisible()
    user.press("C", "Right")
    user.settle()
    assert user.canvas(2).isVisible() and frame_shown(user, 2) == 1

    plain = picture_of(user.canvas(2))
    user.press("M")
    user.hover(user.on(2, (100, 100)))
    assert 100 < (picture_of(user.canvas(2)) != plain).any(axis=2).sum() <= 150**2
    user.press("M", "B")
    popup = user.window.findChild(Adjustments)
    popup.brightness.setValue(80)
    popup.close()
    assert frame_shown(user, 2) > 10


@pytest.mark.parametrize("count", [1, 16])
def test_every_camera_has_a_pane_of_its_own_on_a_small_screen(user, count):
    user.window.resize(1366, 740)
    cameras = cameras_round(TRUTH, np.arange(count) * 22.0)
    user.open(project_of(cameras, seen_by(cameras, TRUTH)))
    boxes = [pane.geometry() for pane in user.space.grid.panes]
    assert user.window.height() == 740 and min(box.height() for box in boxes) > 90
    assert sum(a.intersects(b) for a in boxes for b in boxes) == count


@pytest.mark.parametrize("harm", ["moved", "broken"])
def test_a_lost_video_costs_one_pane_and_relinking_brings_it_back(user, take, harm):
    video, elsewhere = take.views[1].media, user.folder / "elsewhere.mp4"
    video.rename(elsewhere)
    if harm == "broken":
        video.write_bytes(elsewhere.read_bytes()[:200])
    user.open(replace(take, labels=project_of(CAMERAS, PIXELS).labels))
    user.press("0", "H")
    pane = user.space.grid.panes[1]
    assert "cam2.mp4" in pane.message.text() and frame_shown(user, 0) == 0
    assert np.isfinite(user.session.pose.pixels).all()
    user.push(pane.relink)
    user.choose_file(elsewhere)
    user.settle()
    user.press("Right")
    user.settle()
    assert frame_shown(user, 1) == 1 and user.session.project.views[1].media == elsewhere
    np.testing.assert_allclose(user.saved(1), PIXELS[1, 0], atol=1e-3)


def test_the_next_step_is_worked_out_beforehand_but_never_shown_outdated(user, monkeypatch):
    user.open(project_of(CAMERAS, PIXELS))
    made, live_frame = [], session_module.live_frame
    monkeypatch.setattr(
        session_module, "live_frame", lambda *given: made.append(given[1]) or live_frame(*given)
    )
    user.press("Right")
    user.until(lambda: 2 in made)
    user.press("Right")
    assert user.session.live.frame == 2 and made.count(2) == 1
    user.until(lambda: 3 in made)
    user.session.apply(label_edits.place(label_edits.Spot(0, 0, 3), 0, np.array([7.0, 8.0])))
    user.press("Right")
    assert user.session.pose.pixels[0, 0].tolist() == [7, 8]


def test_the_cache_leaves_room_for_the_decoders_of_many_large_videos(tmp_path):
    def views(count, size):
        return [View("cam", size, np.zeros(1), tmp_path)] * count

    usual, many = views(4, (1920, 1080)), views(8, (3840, 2160))
    assert budget.cache_bytes(usual) == budget.CACHE_BYTES and not budget.is_tight(usual)
    assert 3 * 8 * 3840 * 2160 * 1.5 < budget.cache_bytes(many) < budget.CACHE_BYTES
    assert budget.is_tight(many)
