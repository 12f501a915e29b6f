import threading
import time

import numpy as np

from poseapp.geometry.kernel import Kernel
from poseapp.geometry.triangulation_kernel import KERNEL
from poseapp.gui.actions import ENTRIES
from poseapp.gui.dialogs.help_sheet import HelpSheet
from poseapp.project import label_edits
from poseapp.project.label_edits import Spot
from poseapp.project.store import Store, create_project_file
from tests.takes import cameras_round, motion, project_of, seen_by

TRUTH = motion()
CAMERAS = cameras_round(TRUTH)
PIXELS = seen_by(CAMERAS, TRUTH)


def endless(project, options, progress):
    while True:
        progress.report(0.4, "Thinking")
        time.sleep(0.005)


def test_every_action_does_something(user):
    user.open(project_of(CAMERAS))
    editor = user.window.editor
    handled = {*editor.commands, *editor.switches, *user.window.commands}
    assert handled == set(ENTRIES)
    user.press("?")
    assert "Swap left and right" in user.dialog(HelpSheet).page.toPlainText()


def test_labelling_goes_on_during_a_job_which_shows_progress_and_can_be_cancelled(user):
    user.open(project_of(CAMERAS))
    user.space.commands.run("Working", endless, None)
    user.until(lambda: user.window.status.bar.value() == 40)
    user.click(user.on(0, (600, 300)))
    user.push(user.window.status.cancel)
    user.settle()
    assert np.isfinite(user.saved()[0]).all() and not user.window.status.bar.isVisible()


def test_closing_the_project_ends_its_jobs(user):
    user.open(project_of(CAMERAS))
    user.space.commands.run("Working", endless, None)
    user.press("Ctrl+W")
    user.until(lambda: user.window.jobs.idle)
    assert user.space is None and not user.window.action["solve"].isEnabled()


def test_live_3d_does_not_wait_for_the_compiler(user, monkeypatch):
    compile_kernel, finished = Kernel.compile, threading.Event()

    def slow(kernel):
        assert threading.current_thread() is not threading.main_thread()
        finished.wait(60)
        return compile_kernel(kernel)

    monkeypatch.setattr(KERNEL, "_compiled", None)
    monkeypatch.setattr(Kernel, "compile", slow)
    cameras = cameras_round(TRUTH, np.arange(16) * 22.0)
    create_project_file(user.path, project_of(cameras, seen_by(cameras, TRUTH)))
    user.window.open_project(user.path)
    try:
        user.until(lambda: user.space)
        user.press("Right")
        np.testing.assert_allclose(user.session.pose.points, TRUTH[1], atol=1e-5)
    finally:
        finished.set()


def test_a_change_by_another_program_is_kept_and_shown(user):
    user.open(project_of(CAMERAS))
    with Store(user.path) as other:
        other.commit(label_edits.place(Spot(0, 1, 0), 3, np.array([5.0, 6.0])))
    user.click(user.on(0, (600, 300)))
    assert user.session.pose.pixels[1, 3].tolist() == user.saved(1)[3].tolist() == [5, 6]


def test_a_file_that_is_no_project_leaves_the_open_one_alone(user):
    user.open(project_of(CAMERAS))
    (user.folder / "other.pose").write_text("words")
    user.drop(user.folder / "other.pose")
    assert "not a poseapp project" in user.read_message()
    assert user.session.history.store.path == user.path


def test_reopening_returns_to_the_frame_and_the_turned_pane(user):
    user.open(project_of(CAMERAS, PIXELS))
    user.press("Shift+Right", "R", "Ctrl+W", "Ctrl+O")
    user.choose_file(user.path)
    user.settle()
    assert (user.session.frame, user.canvas(0).viewport.angle) == (10, 90)
