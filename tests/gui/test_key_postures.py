"""The guided flow for one camera, with real mouse and key events."""

import threading
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QApplication, QPushButton

from poseapp.geometry.camera import Camera
from poseapp.gui import theme
from poseapp.operations.shape.figures import Glimpse, surface_of
from poseapp.priors.starters import starter_clips
from poseapp.project.edits import Edit
from poseapp.project.model import Motion
from poseapp.project.store import Store
from tests.figures import standing
from tests.gui.driver import RIGHT, filmed, picture_of
from tests.takes import FPS, cameras_round, project_of, seen_by

CAMERA = Camera.looking_at(np.array([3.0, -4, 2.5]), np.array([1.0, 0.75, 0.3]), 290, (320, 240))
CORNERS = CAMERA.project(np.array([[0.0, 0, 0], [2, 0, 0], [2, 1.5, 0], [0, 1.5, 0]]))
FRAMES = 12


def open_flow(user, calibrated=False, library=()):
    project = project_of([CAMERA], frames=FRAMES, calibrated=calibrated)
    user.open(filmed(replace(project, library=library), user.folder))
    user.press("Ctrl+Shift+K")
    user.settle()
    return user.space.postures.steps


def next_step(steps):
    return [number for number, step in enumerate(steps.steps, 1) if step.next]


def inked(widget, colour):
    return (picture_of(widget) == colour.getRgb()[:3]).all(axis=-1).any()


def test_a_notice_leads_through_the_library_and_the_ground(user):
    user.window.resize(1366, 700)
    user.open(filmed(project_of([CAMERA], frames=FRAMES, calibrated=False), user.folder))
    user.push(user.space.notices.findChildren(QPushButton)[0])
    user.settle()
    steps = user.space.postures.steps
    assert next_step(steps) == [2] and not steps.run.isEnabled()
    assert "camera" not in user.notices()
    user.push(steps.starters)
    user.until(lambda: next_step(steps) == [3])

    user.push(steps.ground.corners)
    for corner in (*CORNERS[:3], CORNERS[3] + 15):
        user.click(user.on(0, corner))
    user.drag(user.on(0, CORNERS[3] + 15), user.on(0, CORNERS[3]))
    user.push(steps.ground.sides[0])
    user.press("Ctrl+A", "2", "Tab", "Ctrl+A", "1", ".", "5")
    user.push(steps.ground.set)
    user.until(lambda: next_step(steps) == [5])
    user.settle()
    with Store(user.path) as store:
        assert store.project.ground.sides == (2, 1.5)
        np.testing.assert_allclose(store.project.ground.corners, CORNERS, atol=0.6)
        np.testing.assert_allclose(store.project.path(0).first.centre, CAMERA.centre, atol=0.25)
    assert np.isnan(user.saved()).all() and user.session.tool is None
    assert user.window.width() == 1366
    assert user.space.postures.area.verticalScrollBar().maximum() == 0

    def is_green(point):
        x, y = user.canvas(0).viewport.to_pane(CAMERA.project(np.array(point))).astype(int)
        near = picture_of(user.canvas(0))[y - 3 : y + 4, x - 3 : x + 4]
        return (near[..., 1] - near[..., 0]).max() > 30

    user.press("Right")
    user.settle()
    assert is_green([1, 0.5, 0]) and not is_green([0.5, 0.5, 0])
    user.press("Ctrl+Z")
    user.settle()
    assert next_step(steps) == [3] and not is_green([1, 0.5, 0])

    user.push(steps.ground.corners)
    for corner in CORNERS[[0, 2, 1, 3]]:
        user.click(user.on(0, corner))
    user.press("Return")
    assert "cross" in user.read_message() and steps.ground.tool.count == 4
    user.press("Esc")
    assert user.session.tool is None and user.session.project.ground is None


def test_the_ground_is_set_by_keys_and_its_corners_stay_in_one_picture(user):
    steps = open_flow(user)
    user.press("F6")
    while QApplication.focusWidget() is not steps.ground.corners:
        user.press("Tab")
    user.press("Return", "I", "I", "Right", "I")
    assert user.session.frame == 0 and steps.ground.tool.count == 2
    user.press("I", "Delete", "Ctrl+Z", "Return")
    assert steps.ground.tool.count == 3 and user.session.history.next_undo is None
    user.press("I")
    placed = steps.ground.tool.sketch.corners.copy()
    user.press("Tab", "Ctrl+Left", "Ctrl+Left", "Return")
    user.until(lambda: user.session.project.calibration)
    placed[0, 0] -= 2
    np.testing.assert_allclose(user.session.project.ground.corners, placed)


def test_key_postures_are_marked_moved_and_unmarked(user):
    open_flow(user, calibrated=True)

    def marks():
        return {m.frame: (round(m.x), round(m.y), m.posture) for m in session.project.posture_marks}

    session, timeline = user.session, user.space.timeline
    user.press("Right", "Shift+M")
    user.settle()
    user.drag(user.on(0, (80, 150)), user.on(0, (100, 160)))
    assert marks() == {1: (100, 160, "left")} and inked(user.canvas(0), theme.POSTURE)
    user.press("Shift+Right")
    user.settle()
    assert not inked(user.canvas(0), theme.POSTURE) and inked(timeline, theme.POSTURE)
    user.press("I", "Ctrl+Down")
    assert marks()[11][2] == "right" and timeline.postures.getData()[0].tolist() == [1, 11]
    user.click(user.on(0, (50, 50)), RIGHT)
    assert list(marks()) == [1] and np.isnan(user.saved(frame=11)).all()
    user.press("Alt+Left")
    assert session.frame == 1
    user.press(*["Ctrl+Z"] * 4)
    assert marks() == {} and not inked(timeline, theme.POSTURE)


def test_run_shows_its_preview_and_then_the_path_and_speed(user, monkeypatch):
    points = standing(78)[None] + np.arange(FRAMES)[:, None, None] / FPS * [1.25, 0, 0]
    around, go_on, asked = cameras_round(points), threading.Event(), []
    surface = surface_of(project_of(around, seen_by(around, points)), 0)

    def track(project, options, progress, watch):
        asked.append(options)
        watch(Glimpse(0, 0, points[0], surface))
        go_on.wait(20)
        world = project.calibration.fingerprint
        motion = Motion("spline", points[None], project.inputs, "calibration", world=world)
        return Edit("Track", lambda now: replace(now, motion=motion))

    monkeypatch.setattr("poseapp.gui.postures.steps_page.track_postures", track)
    steps = open_flow(user, calibrated=True, library=tuple(starter_clips()[:2]))
    user.press("[", "Shift+Right", "]")
    user.push(steps.run)
    user.until(lambda: user.session.figures.preview)
    assert not steps.run.isEnabled()
    go_on.set()
    page = user.space.postures.travel
    user.until(lambda: "1.25 m/s" in page.summary.text())
    assert page.isVisible() and (asked[0].activity, asked[0].frames) == ("walk", range(11))
    user.press("Left")
    user.until(lambda: page.speed.place.x() == 9)
    dot = page.speed.plot.getViewBox().mapSceneToView(page.speed.dot.geometry().toRectF().center())
    np.testing.assert_allclose([dot.x(), dot.y()], [9, 1.25], atol=0.06)
    np.testing.assert_allclose(np.diff(page.path.curve.getData()[0]), 1.25 / FPS, atol=1e-4)
