import numpy as np
from PySide6.QtWidgets import QApplication

from poseapp.gui.keyboard import controls_of
from poseapp.project.review import Mark
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by, solved

POINTS = motion(12)
CAMERAS = cameras_round(POINTS, size=(640, 360), scale=70)
PIXELS = seen_by(CAMERAS, POINTS, 0.3)
WRIST = 6
focus = QApplication.focusWidget


def approved(user):
    return user.session.project.review.has(Mark.APPROVED, 0, np.arange(12)).nonzero()[0].tolist()


def test_f6_tours_the_panels_where_keys_are_not_shortcuts(user):
    pixels = PIXELS.copy()
    for frame in (4, 8):
        pixels[1, frame] = pixels[1, frame, SKELETON.mirrored]
    user.open(project_of(CAMERAS, pixels))
    space, review = user.space, user.space.review
    user.press("Ctrl+L", "P")
    user.settle()
    user.press("F6", "Up", "Return")
    assert focus() is review.accuracy and review.accuracy.value() == 51
    user.press("Tab", "Tab", "Tab")
    assert focus() is review.list and user.session.frame == 0
    user.settle()
    user.press("Down")
    frame = user.session.frame
    assert frame in (4, 8) and review.list.currentRow() == 0
    user.press("Tab", "Return")
    user.settle()
    assert np.allclose(user.saved(1, frame), PIXELS[1, frame], atol=0.01)
    assert review.isAncestorOf(focus()) and not approved(user)

    user.press("Shift+F6", "Shift+F6", "Shift+F6", "Right", "Space")
    assert focus() is space.plots.tabs and space.plots.tabs.currentIndex() == 1
    assert user.session.frame == frame and not space.playback.playing
    user.press("F6", "2", "Return", "Return")
    assert approved(user) == [2]
    user.press("F6", "Tab", "Esc", "Right", "F6", "Tab")
    user.push(review.buttons["lock"])
    user.press("Right", "Ctrl+G", "Down", "Esc")
    assert user.session.frame == 4 and focus() is space


def test_a_landmark_is_added_placed_nudged_and_removed_by_key(user):
    user.open(project_of(CAMERAS, frames=12))
    page = user.space.cameras.landmarks
    user.press("Ctrl+K", "F6", "Right", "Right", "Right", "Tab", "Tab", "Space", "Space")
    assert user.session.landmark == "point2" and page.new in controls_of(user.space.cameras)
    user.press("Shift+Tab", "Up", "Esc", "I", "Ctrl+Right", "Ctrl+Right")
    assert np.allclose(user.session.project.landmarks[0].clicks, [[0, 0, 321.5, 179.5]])
    user.press("Delete")
    assert not user.session.project.landmarks[0].clicks and np.isnan(user.saved()).all()


def test_a_pose_a_joint_in_3d_a_box_and_the_timeline_answer_to_keys(user):
    user.open(solved(project_of(CAMERAS, PIXELS)))
    session = user.session
    user.press("Shift+W", "Ctrl+Down", "Ctrl+Down")
    assert np.allclose(user.saved(), PIXELS[0, 0] + [0, 2], atol=0.01)
    user.press("Ctrl+Z", "Alt+1", "Shift+X", *["Tab"] * WRIST)
    user.settle()
    user.press(*["Ctrl+Up"] * 4)
    assert all(user.saved(n)[WRIST, 1] < PIXELS[n, 0, WRIST, 1] - 3 for n in range(3))
    user.press("Ctrl+Z", "Esc")
    assert np.allclose(user.saved(), PIXELS[0, 0], atol=0.01)
    assert user.space.nudging.reach == "joint"

    user.press("W", "Z", "I")
    box = session.boxes[0].copy()
    assert (box[:2] < PIXELS[0, 0]).all() and (PIXELS[0, 0] < box[2:]).all() and box[0] > 0
    user.press("Ctrl+Left")
    assert np.allclose(session.boxes[0] - box, [-1, 0, -1, 0])
    user.press("Delete")
    assert session.boxes == {} and np.isfinite(user.saved()).all()

    user.press("Ctrl++")
    assert np.isclose(np.ptp(user.space.timeline.box.viewRange()[0]), 10)
    user.press("Ctrl+0")
    assert np.isclose(np.ptp(user.space.timeline.box.viewRange()[0]), 12)
