"""Closing while every kind of job is under way."""

import gc
import threading
import time
import weakref

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QDialog

from poseapp.base.progress import Progress
from poseapp.gui.jobs import Jobs
from poseapp.gui.safety import backing_up
from poseapp.operations.motion.library import LibraryOptions, change_library
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project.store import create_project_file
from tests.gui.driver import filmed
from tests.takes import cameras_round, motion, project_of, seen_by

OTHER = project_of(cameras_round(motion()))
ACTIONS = (
    *("solve", "propose", "propose_take", "carry", "accept_range", "sync", "report"),
    *("next_click", "guess", "heat", "silhouettes", "plots", "strip", "review", "shape_panes"),
)
TITLES = {
    *("Smoothing", "Proposing", "Carrying labels", "Changing", "Finding the timing"),
    *("Reporting", "Choosing a click", "Guessing the pose", "Exporting", "Merging", "Evaluating"),
    *("Adding cameras", "Relinking", "Saving a copy", "Finding cameras", "Changing the library"),
    *("Watching the backgrounds", "Reading the empty room", "Importing", ""),
}


@pytest.fixture
def held(monkeypatch):
    """Once armed, each real job stops once under way, or at its end, until it is cancelled."""

    class Held:
        armed = False

    start, state = Jobs.start, Held()
    state.titles, state.stopped, state.landed = [], set(), []

    def holding(jobs, title, work, done, *more, **named):
        if not state.armed:
            return start(jobs, title, work, done, *more, **named)
        number = len(state.titles)
        state.titles.append(title)

        def run(progress):
            def wait(fraction=1.0, _=""):
                while fraction > 0 and not progress.cancelled:
                    state.stopped.add(number)
                    time.sleep(0.02)

            try:
                return work(progress.silent(wait))
            finally:
                wait()

        return start(jobs, title, run, lambda _: state.landed.append(title), *more, **named)

    monkeypatch.setattr(Jobs, "start", holding)
    # None waits for its turn, so that all are under way at once.
    after = Jobs.start_after
    monkeypatch.setattr(Jobs, "start_after", lambda jobs, _, *more: after(jobs, [], *more))
    return state


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    cameras = cameras_round(motion(), size=(320, 180), scale=40)
    project = project_of(cameras, seen_by(cameras, motion(), 0.3))
    project = filmed(project, tmp_path_factory.mktemp("videos"))
    for operation, options in (
        (solve, SolveOptions()),
        (change_library, LibraryOptions(starters=True)),
    ):
        project = operation(project, options, Progress()).applied(project)
    return project


def start_everything(user, project, body_action):
    space, action, video = user.space, user.window.action, project.views[0].media
    (user.folder / "more.mp4").write_bytes(video.read_bytes())
    (user.folder / "labels.csv").write_text("camera,frame,joint,x,y\ncam1,0,head,5,6\n")
    user.press("Shift+Delete")  # For the unasked refit and survey.
    for name in (*ACTIONS, body_action):
        action[name].trigger()
    for name, forms, path in (
        ("export", 1, user.folder / "out.csv"),
        ("dataset", 1, user.folder / "dataset"),
        ("merge", 0, user.folder / "other.pose"),
        ("evaluate", 0, user.folder / "other.pose"),
        ("add_camera", 0, user.folder / "more.mp4"),
        ("relink", 0, video),
        ("empty_room", 0, video),
        ("save_copy", 0, user.folder / "copy.pose"),
    ):
        action[name].trigger()
        for _ in range(forms):
            user.dialog().accept()
        user.choose_file(path)
    space.commands.choose_mirror("flip")
    space.cameras.commands.measure()
    space.cameras.commands.overlay(0)
    space.library.add_starters()
    user.window.editor.backing_up.follower.request()
    user.drop(user.folder / "labels.csv")
    user.dialog().accept()
    # These stay open, and have jobs of their own.
    user.drop(user.folder / "labels.csv")
    action["library"].trigger()


@pytest.mark.parametrize(
    ("way", "body_action"), [("close", "fit_body"), ("quit", "track"), ("open", "travel")]
)
def test_no_job_outlives_its_project_or_lands_anywhere(
    user, project, held, monkeypatch, way, body_action
):
    monkeypatch.setattr(backing_up, "PAUSE_MS", 0)
    other = user.folder / "other.pose"
    create_project_file(other, OTHER)
    threads = set(threading.enumerate())
    user.open(project)
    held.armed = True
    start_everything(user, project, body_action)
    user.until(lambda: held.titles.count("") >= 8 and len(held.stopped) >= len(TITLES))
    assert set(held.titles) >= TITLES
    parts = user.space, user.session, user.session.project, user.session.history.store
    freed = [weakref.ref(part) for part in parts]
    del parts
    held.armed, files = False, {path: path.read_bytes() for path in (user.path, other)}

    if way == "open":
        user.window.open_project(other)
        user.until(lambda: "other" in user.window.windowTitle())
        user.settle()
        assert np.isnan(user.session.pose.pixels).all()
    else:
        user.window.action[way].trigger()
        user.until(lambda: user.window.jobs.idle)
    user.run_loop()
    gc.collect()
    assert not held.landed and {path: path.read_bytes() for path in files} == files
    assert not user.window.findChildren(QDialog) and QApplication.activeModalWidget() is None
    assert not [each for each in set(threading.enumerate()) - threads if "Dummy" not in each.name]
    assert [each() for each in freed] == [None] * len(freed)
    assert not list(user.folder.rglob(".*.part*"))


def test_projects_that_come_and_go_leave_no_widget_behind(user):
    create_project_file(user.path, OTHER)
    counts = []
    for _ in range(3):
        user.drop(user.path)
        user.settle()
        user.press("P", "Ctrl+K", "Ctrl+L", "Ctrl+W")
        user.run_loop()
        gc.collect()
        counts.append(len(QApplication.allWidgets()))
    assert counts[1] == counts[2]


def test_a_project_that_opens_too_late_is_not_shown(user, held):
    create_project_file(user.path, OTHER)
    held.armed = True
    user.drop(user.path)
    user.until(lambda: held.stopped)
    user.push(user.window.status.cancel)
    user.until(lambda: user.window.jobs.idle)
    assert user.space is None and not held.landed
