from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPoint

from poseapp.gui import theme
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.view3d.overlays import KEPT
from poseapp.project.labels import Source
from poseapp.project.model import Subject
from poseapp.project.review import Mark
from poseapp.project.store import Store
from tests.gui.driver import filmed, picture_of
from tests.takes import (
    SKELETON,
    cameras_round,
    motion,
    project_of,
    read_points,
    read_rows,
    seen_by,
    solved,
    with_labels,
    write_deeplabcut,
)

POINTS = motion(20)
CAMERAS = cameras_round(POINTS, size=(640, 360), scale=70)
PIXELS = seen_by(CAMERAS, POINTS, 0.3)
WRIST = 6


def inked(widget, colour):
    return int((np.abs(picture_of(widget) - colour.getRgb()[:3]).sum(axis=2) < 70).sum())


def test_a_whole_session_import_propose_review_fix_approve_export(user, take, tmp_path):
    keys = np.isin(np.arange(17), [0, 4, 8, 12, 16])[:, None, None]
    labels = np.where(keys, take.pixels, np.nan)
    labels[1, 8, WRIST] += 22, 18
    files = [
        write_deeplabcut(tmp_path / f"{view.name}.csv", own)
        for view, own in zip(take.bare.views, labels, strict=True)
    ]
    user.open(
        replace(
            take.bare, detectors={"forest": replace(take.keyed.detectors["forest"], imported=True)}
        )
    )
    user.drop(*files)
    user.confirm(user.dialog(OptionsForm))
    user.settle()
    user.space.proposing.options = replace(user.space.proposing.options, evidence="forest")
    user.press("Shift+Q")
    user.settle()

    user.press("Down")
    user.settle()
    session = user.session
    assert "right wrist" in user.space.review.list.currentItem().text()
    assert (session.frame, session.camera, session.joint) == (8, 1, WRIST)
    user.press("Y")
    user.settle()
    assert np.linalg.norm(user.saved(1, 8)[WRIST] - take.pixels[1, 8, WRIST]) < 1

    user.press("Ctrl+Return")
    user.settle()
    user.press("Home", "[", "Ctrl+A")
    user.settle()
    user.press("Return")
    user.settle()
    assert "17 of 17 approved" in user.space.meter.text.text() and not user.space.queue.entries
    for name in ("points3d", "labels"):
        user.press("Ctrl+E")
        form = user.dialog(OptionsForm)
        form.fields["format"].setCurrentIndex(form.fields["format"].findData(name))
        user.confirm(form)
        user.choose_file(tmp_path / f"{name}.csv")
        user.settle()
    errors = np.linalg.norm(read_points(tmp_path / "points3d.csv", 17) - take.points, axis=-1)
    assert errors.mean() < 0.03
    assert {row["source"] for row in read_rows(tmp_path / "labels.csv")} == {
        "imported",
        "proposed",
        "reprojected",
    }


def test_one_key_goes_to_the_next_click_zoomed_in(user):
    keys = np.isin(np.arange(20), [0, 3, 16, 19])[:, None, None]
    user.open(project_of(CAMERAS, np.where(keys, PIXELS, np.nan)))
    whole, asked = user.canvas(0).viewport.zoom, []
    for _ in range(3):
        user.press("J")
        user.settle()
        asked.append(click := user.session.asked)
        assert 3 < click.frame < 16 and "click the" in user.space.grid.active.title.text()
        assert user.canvas(click.camera).viewport.zoom > 1.5 * whole
        user.click(user.on(click.camera, PIXELS[click[1:]]))
        assert (
            np.linalg.norm(user.saved(click.camera, click.frame)[click.joint] - PIXELS[click[1:]])
            < 1
        )
    assert asked[0][2:] == asked[1][2:] != asked[2][2:]
    user.press("J")
    user.settle()
    skipped = user.session.asked
    user.press("Shift+J")
    user.settle()
    assert user.session.asked not in (None, skipped)
    assert "% within 50 mm" in user.space.meter.text.text()


def test_the_first_pose_is_asked_for_joint_by_joint_without_zooming_past_it(user):
    user.open(project_of(CAMERAS, frames=20, calibrated=False))
    user.window.action["go_on"].trigger()
    user.press("J")
    for _ in range(8):
        user.settle()
        click = user.session.asked
        user.click(user.on(click.camera, PIXELS[click[1:]]))
    user.settle()
    user.press("Esc")
    assert np.allclose(user.saved()[:8], PIXELS[0, 0, :8], atol=1)
    assert user.session.asked is None and "click" not in user.space.grid.active.title.text()


def test_a_locked_frame_takes_no_click_and_an_edit_withdraws_an_approval(user):
    user.open(project_of(CAMERAS, PIXELS))
    user.press("Return", "Return", "Left", "L")
    assert user.session.frame == 1 and "approved  ·  locked" in user.space.grid.active.title.text()
    start = user.on(0, PIXELS[0, 1, 13])
    user.drag(start, start + QPoint(30, 0))
    assert (
        np.allclose(user.saved(0, 1), PIXELS[0, 1], atol=1e-3)
        and "locked" in user.window.status.currentMessage()
    )
    user.press("Alt+S")
    assert user.window.status.currentMessage() == "Left 1 locked frame unchanged."
    user.press("L")
    user.drag(start, start + QPoint(30, 0))
    with Store(user.path) as store:
        assert store.project.review.has(Mark.APPROVED, 0, np.arange(3)).tolist() == [
            True,
            False,
            False,
        ]


def test_a_range_from_the_keyboard_swaps_sides_and_subjects_and_clears(user):
    project = replace(project_of(CAMERAS, PIXELS), subjects=(Subject("Ann"), Subject("Bo")))
    user.open(with_labels(project, 0, PIXELS[0] + 90, subject=1))
    assert (
        inked(user.canvas(0), theme.subject_colour(1))
        > 200
        > inked(user.canvas(1), theme.subject_colour(1))
    )
    user.press("Right", "[", "Right", "Right", "]", "Alt+S")
    assert user.session.range == range(1, 4)
    assert np.allclose(user.saved(0, 3), PIXELS[0, 3, SKELETON.mirrored], atol=1e-3)
    user.press("Alt+X")
    user.confirm(user.dialog(OptionsForm))
    assert (
        np.allclose(user.saved(0, 2), PIXELS[0, 2] + 90, atol=1e-3)
        and np.isnan(user.saved(1, 2)).all()
    )
    user.press("2", "Alt+Delete")
    assert [bool(np.isnan(user.saved(0, frame, 1)).all()) for frame in range(5)] == [0, 1, 1, 1, 0]


def test_a_joint_is_placed_with_the_keyboard_alone(user):
    user.open(project_of(CAMERAS, frames=20))
    user.press("Ctrl+Alt+Right", "I", "Ctrl+Up")
    step = 16 / user.canvas(0).viewport.zoom
    assert np.allclose(user.saved()[0], [319.5 + step, 178.5], atol=0.01)


def test_the_strip_shows_a_slip_and_trails_and_onion_skins_show_other_frames(user, tmp_path):
    def dot(camera, frame, size):
        rows, columns = np.indices(size[::-1])
        x, y = PIXELS[camera, frame, 0]
        return np.dstack([255 * (np.hypot(columns - x, rows - y) < 4)] * 3).astype(np.uint8)

    pixels = PIXELS[:1].copy()
    pixels[0, 9, 0] += 9
    user.open(filmed(project_of(CAMERAS[:1], pixels), tmp_path, dot))
    user.press("Shift+Right", "Shift+F")
    user.settle()
    strip = user.space.strip
    picture, boxes = picture_of(strip), [strip.box(n) for n in range(len(strip.frames))]
    on_the_dot = [picture[box.center().y() + 4, box.center().x() + 4].min() > 150 for box in boxes]
    assert len(boxes) > 10 and on_the_dot == (strip.frames != 9).tolist()
    user.click(user.at(strip, boxes[on_the_dot.index(False)].center().toTuple()))
    user.settle()
    assert user.session.frame == 9 and inked(user.canvas(0), theme.FUTURE) == 0
    plain = picture_of(user.canvas(0))
    user.press("Shift+O")
    assert (picture_of(user.canvas(0)) != plain).any(axis=2).sum() > 500
    user.press("Shift+P")
    assert inked(user.canvas(0), theme.FUTURE) > 30


def test_a_joint_dragged_in_3d_moves_in_the_panes(user):
    user.open(solved(project_of(CAMERAS, PIXELS)))
    view = user.space.view3d
    user.press("Alt+1")

    def wrist():
        user.settle()
        return user.at(view, view.eye().project(view.scene.joints[0, WRIST]) + 0.5)

    user.click(wrist())
    start, shown = wrist(), []
    user.drag(
        start,
        start + QPoint(0, -25),
        midway=lambda: shown.append(user.session.pose.pixels[0, WRIST]),
    )
    assert (
        np.allclose(user.saved()[WRIST], shown[0], atol=0.01)
        and shown[0][1] < PIXELS[0, 0, WRIST, 1] - 8
    )
    assert user.session.pose.records["source"][0, WRIST] == Source.POSED
    assert (wrist() - start).y() < -12
    user.press("Ctrl+Z")
    assert np.allclose(user.saved(), PIXELS[0, 0], atol=1e-3)


def test_standard_views_face_the_subject_and_a_kept_result_is_drawn_over_it(user):
    rest = np.repeat(SKELETON.rest_pose[None], 3, axis=0)
    cameras = cameras_round(rest)
    user.open(solved(project_of(cameras, seen_by(cameras, rest))))
    view, looks = user.space.view3d, []
    for key in ("Alt+1", "Alt+1", "Alt+2", "Alt+3"):
        user.press(key)
        looks.append(view.eye().rotation[2].round().tolist())
    assert looks == [[0, 1, 0], [0, -1, 0], [-1, 0, 0], [0, 0, -1]]
    user.window.action["keep_result"].trigger()
    user.settle()
    assert sum(ink == KEPT for _, ink in view.scene.outlines) == len(SKELETON.bones)


def test_playback_loops_over_the_range_at_the_chosen_speed(user):
    user.open(project_of(CAMERAS, PIXELS))
    seen = []
    user.session.frame_changed.connect(lambda: seen.append(user.session.frame))
    user.session.select_range(4, 7)
    user.press("Shift+E", "Shift+L", "<", "Space")
    user.until(lambda: seen.count(4) >= 3)
    assert set(seen) <= {4, 5, 6, 7} and 7 in seen and not user.space.grid.isVisible()
    assert user.space.transport.speed.currentText() == "0.5×"


def test_the_window_follows_a_change_of_skeleton_and_its_undo(user):
    from poseapp.operations.project.change_skeleton import SkeletonOptions, change_skeleton

    user.open(solved(project_of(CAMERAS, PIXELS)))
    user.press("Shift+Tab", "Shift+F", "Shift+P", "Shift+O", "P", "Ctrl+L", "Ctrl+C")
    user.space.commands.at_once(change_skeleton, SkeletonOptions("halpe26"))
    user.settle()
    assert user.session.project.skeleton.names[user.session.joint] == "head"
    user.press("Ctrl+V", "Tab", "Tab", "Tab", "Right", "Ctrl+Z")
    user.settle()
    user.window.grab()
    assert len(user.saved()) == 14
