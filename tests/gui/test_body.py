"""Fit body, Track and what they show, with real mouse and key events."""

import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QOpenGLContext
from PySide6.QtWidgets import QPushButton, QToolBar

from poseapp.body.shape import Shape
from poseapp.gui import theme
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.operations.shape.figures import Glimpse, surface_of
from poseapp.project.edits import Edit
from poseapp.project.labels import by_model
from poseapp.tracking.shaping.adapting import Effort, adapt
from tests import flesh
from tests.figures import figure, standing, write_obj
from tests.gui.driver import filmed, picture_of
from tests.takes import cameras_round, motion, project_of, seen_by

STANDING = standing(78)[None].repeat(4, axis=0)
CAMERAS = cameras_round(STANDING, bearings=(-90, 0, -45), size=(320, 240), scale=110)
PIXELS = seen_by(CAMERAS, STANDING)
BELLY, RIGHT_ELBOW, LEFT_ELBOW = np.array([0, 0, 1.2]), 7, 10


def fitted(project):
    """With limbs half as thick again as the generic body's."""
    parts = surface_of(project, 0).shape.parts
    parts = [
        p._replace(wide=1.5 * p.wide, deep=1.5 * p.deep) if "_" in p.name else p for p in parts
    ]
    return replace(project, shapes={0: Shape(tuple(parts), 0.9)})


def tool(user, name):
    return user.window.findChild(QToolBar, "toolbar").widgetForAction(user.window.action[name])


def in_pane(user, camera, pixel):
    x, y = user.canvas(camera).viewport.to_pane(pixel).astype(int)
    return picture_of(user.canvas(camera))[y, x]


def in_3d(user, point):
    view = user.space.view3d
    x, y = (view.eye().project(point) + 0.5).astype(int)
    return picture_of(view)[y, x]


@pytest.fixture(autouse=True)
def without_the_network(tmp_path, monkeypatch):
    monkeypatch.setenv("POSEAPP_MODELS", str(tmp_path / "models"))


def test_the_toolbar_fits_a_laptop(user):
    user.open(project_of(CAMERAS, PIXELS))
    assert user.window.findChild(QToolBar, "toolbar").sizeHint().width() < 1250


@pytest.mark.parametrize("opengl", [True, False])
def test_the_fitted_body_shows_in_3d_and_thickens_the_capsules(user, monkeypatch, opengl):
    if not opengl:
        monkeypatch.setattr(QOpenGLContext, "create", lambda _: False)
    user.open(fitted(project_of(CAMERAS, PIXELS)))
    user.press("Alt+1")
    user.settle()
    assert in_3d(user, BELLY).min() > 120
    red, _, blue = in_3d(user, STANDING[0, :2].mean(axis=0))
    assert red > blue + 80
    user.press("Shift+K")
    user.settle()
    assert in_3d(user, BELLY).max() < 110
    assert user.space.view3d.scene.radii[2] == pytest.approx(1.5 * 0.051, rel=0.1)


def test_the_body_lies_over_the_video_and_tells_what_it_hides(user):
    user.open(fitted(project_of(CAMERAS, PIXELS)))
    belly, beside = CAMERAS[0].project(BELLY + np.array([[0, 0, 0], [0.7, 0, 0]]))
    before = in_pane(user, 0, belly), in_pane(user, 0, beside)
    user.press("Shift+B")
    user.settle()
    assert (in_pane(user, 0, belly) > before[0] + 20).all()
    assert (in_pane(user, 0, beside) == before[1]).all()

    # The second camera looks from the subject's left.
    hidden = user.session.hidden
    assert hidden[1, RIGHT_ELBOW] and not hidden[1, LEFT_ELBOW] and not hidden[0].any()
    user.press(*["Tab"] * RIGHT_ELBOW)
    told = ["hidden" in value for _, value, _ in user.space.inspector.readout.rows[-3:-1]]
    assert told == [False, True]
    marked = [picture_of(user.canvas(camera)) for camera in (0, 1)]
    user.window.action["hidden"].trigger()
    assert [(picture_of(user.canvas(n)) != marked[n]).any() for n in (0, 1)] == [False, True]


def test_a_dropped_mesh_is_attached_shown_and_undone(user):
    user.open(project_of(CAMERAS, PIXELS))
    user.drop(write_obj(user.folder / "anna.obj", figure(45)))
    user.confirm(user.dialog(OptionsForm))
    user.settle()
    user.press("Alt+1")
    user.settle()
    assert "A pose" in user.notices() and in_3d(user, BELLY).min() > 120
    user.press("Ctrl+Z")
    user.settle()
    assert not user.session.project.skins and in_3d(user, BELLY).max() < 110


def test_silhouettes_come_from_a_panes_empty_room(user):
    def draw(camera, frame, size):
        picture = np.full((*size[::-1], 3), 90, np.uint8)
        x, y = CAMERAS[camera].project(BELLY).astype(int)
        picture[y - 60 : y + 120, x - 22 : x + 22] = 20, 200, 20
        return picture

    project = project_of(CAMERAS, PIXELS)
    (user.folder / "empty").mkdir()
    empty = filmed(project, user.folder / "empty").views[0].media
    user.open(filmed(project, user.folder, draw))
    user.window.action["empty_room"].trigger()
    user.choose_file(empty)
    user.settle()
    assert user.session.project.empty_rooms == {0: empty}
    user.window.action["source"].trigger()
    form = user.dialog(OptionsForm)
    form.fields["source"].setCurrentIndex(form.fields["source"].findData("background"))
    user.confirm(form)
    user.settle()
    belly = CAMERAS[0].project(BELLY)
    assert in_pane(user, 0, belly)[0] > 60 and abs(in_pane(user, 0, belly + 60) - 90).max() < 6
    user.press("Shift+V")
    assert in_pane(user, 0, belly)[0] < 35


def test_the_buttons_track_a_range_and_fit_the_body(user, monkeypatch):
    monkeypatch.setattr("poseapp.operations.shape.fit_body.adapt", partial(adapt, effort=Effort(6)))
    runner, cameras = flesh.runner(7, flesh.HEAVY)
    user.open(flesh.filmed(user.folder, runner, cameras, [0, 4, 6]))
    user.press("Right", "[", "Right", "Right", "]")
    user.push(tool(user, "track"))
    user.settle()
    assert user.session.frame == 3 and by_model(user.session.pose.records).any()
    assert np.nanmedian(np.linalg.norm(user.session.pose.points - runner.points[3], axis=-1)) < 0.06
    assert np.isnan(user.saved(0, 5)).all()
    user.press("Ctrl+Z", "Esc")
    user.window.action["fit_body_with"].trigger()
    form = user.dialog(OptionsForm)
    form.fields["count"].setText("2")
    user.confirm(form)
    user.settle()
    assert user.session.project.shapes[0].overlap > 0.6
    assert user.window.action["shape_panes"].isChecked() and user.session.figures.preview is None


class Tracker:
    """Stands in for the operation: it shows frame 5, waits, and then is lost at frame 6."""

    def __init__(self, user, monkeypatch):
        self.points, self.go_on, self.options = motion(8), threading.Event(), None
        cameras = cameras_round(self.points)
        user.open(project_of(cameras, seen_by(cameras, self.points)))
        monkeypatch.setattr("poseapp.gui.body.commands.track", self)

    def __call__(self, project, options, progress, watch):
        self.options = options
        watch(Glimpse(0, 5, self.points[5], surface_of(project, 0)))
        while not self.go_on.wait(0.01):
            progress.report(0.5)
        return Edit("Track", warnings=("Lost anna at frame 6.",), frame=6)


def test_the_preview_leaves_the_frame_alone_and_a_loss_is_pointed_to(user, monkeypatch):
    tracker = Tracker(user, monkeypatch)
    user.window.action["track_with"].trigger()
    form = user.dialog(OptionsForm)
    assert not form.fields["error"].isVisible() and not form.fields["activity"].isVisible()
    form.fields["method"].setCurrentIndex(form.fields["method"].findData("contour"))
    assert form.fields["error"].isVisible()
    user.confirm(form)
    user.until(lambda: user.session.figures.preview)
    user.space.view3d.redraw()
    red, green, _ = in_3d(user, tracker.points[5, [2, 3, 8, 9]].mean(axis=0))
    assert green > 1.5 * red and user.session.frame == 0 and tracker.options.method == "contour"
    tracker.go_on.set()
    user.settle()
    assert user.session.figures.preview is None and user.session.frame == 0
    buttons = user.space.notices.widget().findChildren(QPushButton)
    user.push(next(each for each in buttons if each.text() == "Go to frame 6"))
    assert user.session.frame == 6


def test_the_panes_go_along_only_until_the_user_labels(user, monkeypatch):
    tracker = Tracker(user, monkeypatch)
    user.window.action["watch"].trigger()
    user.press("Ctrl+T")
    user.until(lambda: user.session.frame == 5)
    shown = picture_of(user.canvas(0))
    assert (abs(shown - theme.FUTURE.getRgb()[:3]).max(axis=-1) < 120).sum() > 100
    user.press("Ctrl+.")
    user.settle()
    assert user.session.frame == 0 and user.session.figures.preview is None

    user.press("Ctrl+T")
    user.until(lambda: user.session.frame == 5)
    start = user.on(0, user.session.pose.pixels[0, 13])
    user.drag(start, start + QPoint(12, 0))
    assert user.session.figures.preview is None
    tracker.go_on.set()
    user.settle()
    assert user.session.frame == 5
