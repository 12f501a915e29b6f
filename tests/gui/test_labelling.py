import numpy as np
import pytest
from PySide6.QtCore import QPoint

from poseapp.gui import theme
from poseapp.project.labels import Source, State
from tests.gui.driver import ALT, RIGHT, SHIFT, picture_of
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by

TRUTH = motion(5, start=2.0)
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH)
WRIST = 11


def labelled(cameras=3):
    pixels = PIXELS.copy()
    pixels[cameras:], pixels[:, 1:] = np.nan, np.nan
    return project_of(CAMERAS, pixels)


def choose(user, joint):
    diagram = user.space.inspector.diagram
    user.click(user.at(diagram, diagram.places()[joint]))
    assert user.session.joint == joint


def coloured_near(user, camera, pixel, colour, reach):
    x, y = user.canvas(camera).viewport.to_pane(pixel).astype(int)
    patch = picture_of(user.canvas(camera))[y - reach : y + reach + 1, x - reach : x + reach + 1]
    ground = np.array(theme.GROUND.getRgb()[:3])
    wanted, tints = colour.getRgb()[:3] - ground, (patch - ground).reshape(-1, 3)
    shares = tints @ wanted / (wanted @ wanted)
    return ((shares > 0.35) & (np.abs(tints - shares[:, None] * wanted).max(axis=1) < 12)).any()


def test_one_view_gives_a_line_and_two_a_reprojection_that_one_key_accepts(user):
    user.open(project_of(CAMERAS, frames=5))
    choose(user, WRIST)
    assert not coloured_near(user, 1, PIXELS[1, 0, WRIST], theme.GUIDE, 2)
    user.click(user.on(0, PIXELS[0, 0, WRIST]))
    assert coloured_near(user, 1, PIXELS[1, 0, WRIST], theme.GUIDE, 2)
    user.press(",")
    user.click(user.on(1, PIXELS[1, 0, WRIST]))
    assert coloured_near(user, 2, PIXELS[2, 0, WRIST], theme.SIDES["left"], 2)
    point = user.session.pose.points[WRIST]
    user.press("A")
    np.testing.assert_allclose(user.saved(2)[WRIST], PIXELS[2, 0, WRIST], atol=3)
    assert user.session.pose.records[2, WRIST]["source"] == Source.REPROJECTED
    np.testing.assert_allclose(user.session.pose.points[WRIST], point)


def test_a_drag_moves_the_3d_point_as_it_goes_and_is_one_step(user):
    user.open(labelled(2))
    before, seen = user.saved(), []

    def midway():
        seen.append(np.linalg.norm(user.session.pose.points[WRIST] - TRUTH[0, WRIST]))
        np.testing.assert_array_equal(user.saved(), before)

    start = user.on(0, before[WRIST]) + QPoint(3, 2)
    user.drag(start, start + QPoint(40, 0), midway=midway)
    assert seen[0] > 0.1 and user.session.joint == WRIST
    expected = before[WRIST] + [40 / user.canvas(0).viewport.zoom, 0]
    np.testing.assert_allclose(user.saved()[WRIST], expected, atol=1e-3)
    user.press("Ctrl+Z")
    np.testing.assert_array_equal(user.saved(), before)
    assert not user.window.action["undo"].isEnabled()


def test_escape_drops_a_drag_and_other_keys_wait_for_it(user):
    user.open(labelled())
    before, start = user.saved(), user.on(0, PIXELS[0, 0, WRIST])
    user.drag(start, start + QPoint(40, 0), midway=lambda: user.press("Right", "Delete", "Esc"))
    np.testing.assert_array_equal(user.saved(), before)
    np.testing.assert_array_equal(user.session.pose.pixels[0], before)
    assert user.session.frame == 0


def test_a_label_that_disagrees_stands_out(user):
    user.open(labelled())
    start = user.on(0, PIXELS[0, 0, WRIST])
    assert not coloured_near(user, 0, PIXELS[0, 0, WRIST], theme.SUSPECT, 9)
    user.drag(start, start + QPoint(0, -40))
    assert np.argwhere(user.session.pose.suspect).tolist() == [[0, WRIST]]
    assert coloured_near(user, 0, user.saved()[WRIST], theme.SUSPECT, 9)


def test_shift_makes_a_drag_fine_and_alt_moves_the_whole_pose(user):
    user.open(labelled())
    before, zoom = user.saved(), user.canvas(0).viewport.zoom
    start = user.on(0, before[WRIST])
    user.drag(start, start + QPoint(20, 0), modifier=ALT)
    np.testing.assert_allclose(user.saved() - before, [[20 / zoom, 0]] * 14, atol=1e-3)
    user.press("Ctrl+Z")
    user.drag(start, start + QPoint(20, 0), modifier=SHIFT)
    assert user.saved()[WRIST, 0] - before[WRIST, 0] == pytest.approx(3 / zoom, abs=1e-3)


def test_nudges_follow_the_screen_and_undo_together(user, monkeypatch):
    monkeypatch.setattr("poseapp.gui.labelling.NUDGE_SECONDS", 600)
    user.open(labelled())
    before = user.saved()
    user.press("Ctrl+Right", "Ctrl+Right", "Ctrl+Shift+Up", "R", "Ctrl+Down")
    np.testing.assert_allclose(user.saved()[0] - before[0], [3, -0.1], atol=1e-3)
    user.press("Ctrl+Z")
    np.testing.assert_array_equal(user.saved(), before)


def test_right_click_marks_occluded_and_delete_removes(user):
    user.open(labelled())
    wrist = user.on(0, PIXELS[0, 0, WRIST])
    for state in (State.OCCLUDED, State.VISIBLE):
        user.click(wrist, RIGHT)
        assert user.session.pose.records[0, WRIST]["state"] == state
    user.click(wrist)
    user.press("Backspace")
    assert np.flatnonzero(np.isnan(user.saved()[:, 0])).tolist() == [WRIST]
    user.click(wrist, RIGHT)
    assert user.session.pose.records[0, WRIST]["state"] == State.OCCLUDED


def test_a_joint_can_be_placed_on_top_of_another(user):
    user.open(project_of(CAMERAS, frames=5))
    for _ in range(2):
        user.click(user.on(0, (600, 300)))
    np.testing.assert_array_equal(user.saved()[0], user.saved()[1])


def test_poses_are_swapped_copied_repeated_and_removed_and_undo_shows_where(user):
    user.open(labelled())
    pose = user.saved()
    user.press("Ctrl+C", "S", "Right", "Ctrl+V", "Right", "D", "Shift+S", "Right", "D", "Shift+Del")
    np.testing.assert_array_equal(user.saved(), pose[SKELETON.mirrored])
    np.testing.assert_array_equal(user.saved(frame=1), pose)
    np.testing.assert_array_equal(user.saved(frame=2)[[0, 5, 1]], pose[[5, 0, 1]])
    assert np.isnan(user.saved(frame=3)).all()
    user.press(*["Ctrl+Z"] * 5)
    assert user.session.frame == 1 and np.isnan(user.saved(frame=1)).all()


def test_accepting_all_fills_the_frame_in_one_step(user):
    user.open(labelled(2))
    user.press("Shift+A")
    np.testing.assert_allclose(user.saved(2), PIXELS[2, 0], atol=1e-2)
    user.press("Ctrl+Z")
    assert np.isnan(user.saved(2)).all()


def test_each_subject_has_labels_of_its_own(user):
    user.open(labelled())
    user.window.action["add_subject"].trigger()
    user.confirm(user.dialog())
    user.click(user.on(0, PIXELS[0, 0, 5]))
    assert np.isfinite(user.saved(subject=1)[:, 0]).sum() == 1
    user.press("1")
    assert user.session.subject == 0 and np.isfinite(user.session.pose.points).all()
    user.press("2", "Ctrl+Z", "Ctrl+Z")
    assert len(user.session.project.subjects) == 1 and user.session.subject == 0


def test_tab_steps_through_the_joints(user):
    user.open(labelled())
    user.press("Tab", "Tab", ".", "Shift+Tab")
    assert user.session.joint == 2


def test_typing_a_frame_number_goes_there_and_edits_nothing(user):
    user.open(labelled(2))
    user.push(user.space.transport.number)
    user.press("Ctrl+A", "3", "Return")
    assert user.session.frame == 3 and not user.window.action["undo"].isEnabled()
    user.press("Left")
    assert user.session.frame == 2
