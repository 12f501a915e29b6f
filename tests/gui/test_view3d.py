import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QOpenGLContext

from poseapp.geometry.worlds import UP_AXES
from poseapp.gui.view3d.opengl import OpenGLRenderer
from poseapp.gui.view3d.painted import PaintedRenderer
from tests.gui.driver import picture_of
from tests.takes import cameras_round, motion, project_of, seen_by

TRUTH = motion(20, start=1.4)
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH)
RIGHT_SHIN, LEFT_FOREARM = [0, 1], [10, 11]


def on_screen(view, joints):
    return view.eye().project(view.scene.joints[0, joints].mean(axis=0)) + 0.5


def warmth(view, joints):
    """Red less blue at the middle of a bone: the right side is orange, the left blue."""
    x, y = on_screen(view, joints).astype(int)
    red, _, blue = picture_of(view)[y, x]
    return red - blue


@pytest.fixture(params=["OpenGL", "OpenGL with smoothing", "painted"])
def view(request, user, monkeypatch):
    if request.param == "painted":
        monkeypatch.setattr(QOpenGLContext, "create", lambda _: False)
    elif request.param != "OpenGL":
        monkeypatch.setattr("poseapp.gui.view3d.opengl.SOFTWARE", ())
    user.open(project_of(CAMERAS, PIXELS))
    view = user.space.view3d
    yield view
    painted = request.param == "painted"
    assert isinstance(view.renderer, PaintedRenderer if painted else OpenGLRenderer)
    assert view.reason == ("Simple 3D view: this display offers no OpenGL." if painted else "")


def test_limbs_are_drawn_in_their_places_and_colours_from_any_side(user, view):
    before = on_screen(view, RIGHT_SHIN)
    assert warmth(view, RIGHT_SHIN) > 80 and warmth(view, LEFT_FOREARM) < -60
    user.drag(user.at(view, (20, 60)), user.at(view, (20, 60)) + QPoint(250, 20))
    assert np.linalg.norm(on_screen(view, RIGHT_SHIN) - before) > 20
    assert warmth(view, RIGHT_SHIN) > 80


def test_picking_a_joint_selects_it_everywhere(user, view):
    user.click(user.at(view, on_screen(view, [11])))
    assert user.session.joint == 11 and user.space.inspector.joint.text() == "left wrist"


def test_looking_through_a_camera_frames_the_pose_as_its_pane_does(user, view):
    user.press("C", "R", "T")
    user.settle()
    framing = user.canvas(1).viewport.resized((view.width(), view.height()))
    np.testing.assert_allclose(on_screen(view, [13]), framing.to_pane(PIXELS[1, 0, 13]), atol=0.1)
    assert warmth(view, LEFT_FOREARM) < -60
    user.wheel(user.at(view, (50, 50)), 1)
    assert not user.window.action["through"].isChecked()


def test_the_view_follows_the_subject_until_told_not_to(user):
    user.open(project_of(CAMERAS, PIXELS))
    view = user.space.view3d
    user.press("End")
    user.settle()
    assert abs(on_screen(view, [2, 3])[0] - view.width() / 2) < 25
    user.press("F", "Home")
    user.settle()
    assert abs(on_screen(view, [2, 3])[0] - view.width() / 2) > 60


def test_a_world_in_millimetres_with_y_up_is_shown_upright(user):
    cameras = [camera.in_world(np.transpose(UP_AXES["y"]), 1000) for camera in CAMERAS]
    user.open(project_of(cameras, PIXELS))
    view = user.space.view3d
    np.testing.assert_allclose(view.scene.joints[0], TRUTH[0], atol=0.08)
    assert warmth(view, RIGHT_SHIN) > 80 and "m tall" in user.notices()


def test_a_driver_that_fails_while_drawing_gives_way_to_the_painter(user, monkeypatch):
    def fail(*_):
        raise RuntimeError("the shader did not compile\nand much more")

    monkeypatch.setattr(OpenGLRenderer, "_draw", fail)
    user.open(project_of(CAMERAS, PIXELS))
    assert warmth(user.space.view3d, RIGHT_SHIN) > 80
    assert user.space.view3d.reason == "Simple 3D view: the shader did not compile."
