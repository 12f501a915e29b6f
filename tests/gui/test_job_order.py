"""What is asked for while an earlier step still runs starts from that step's result."""

import csv
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QLabel

from poseapp.base.errors import PoseappError
from poseapp.gui.commands import Stage
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.project.edits import Edit
from poseapp.project.labels import Labels
from tests.takes import cameras_round, motion, project_of, seen_by

TRUTH = motion(30)
CAMERAS = cameras_round(TRUTH)
LABELLED = project_of(CAMERAS, seen_by(CAMERAS, TRUTH, 1.5))


@pytest.fixture
def gate(user):
    """A bare project, whose labels a job brings once this is set."""
    user.open(replace(LABELLED, labels=Labels(LABELLED.labels.joints)))
    gate = threading.Event()
    gate.fails = False

    def operation(project, _, progress):
        while not gate.wait(0.01):
            progress.report(0.5)
        if gate.fails:
            raise PoseappError("nobody is there")
        return Edit("Propose", lambda current: replace(current, labels=LABELLED.labels))

    user.space.commands.run("Proposing", operation, None, stage=Stage.LABELS)
    return gate


def smooth_and_export(user):
    user.press("Ctrl+Return", "Ctrl+Return")
    user.window.action["export"].trigger()
    user.confirm(user.dialog(OptionsForm))
    user.choose_file(user.folder / "out.csv")


def test_smoothing_waits_for_the_labels_and_the_export_for_both(user, gate):
    smooth_and_export(user)
    said = [each.text() for each in user.window.statusBar().findChildren(QLabel)]
    assert "Proposing, then smoothing, then exporting…" in said
    gate.set()
    user.settle()
    with (user.folder / "out.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    points = np.array([[float(row[axis]) for axis in "xyz"] for row in rows])
    assert np.linalg.norm(points.reshape(TRUTH.shape) - TRUTH, axis=-1).mean() < 0.01
    assert all(row["radius95"] for row in rows) and not user.session.project.motion_stale


@pytest.mark.parametrize("ending", ["fails", "cancelled"])
def test_what_waits_for_a_job_that_gives_nothing_is_dropped(user, gate, ending):
    smooth_and_export(user)
    if ending == "fails":
        gate.fails = True
        gate.set()
        assert "obody is there" in user.read_message()
    else:
        user.press("Ctrl+.")
    user.settle()
    assert not user.window.jobs.shown and not (user.folder / "out.csv").exists()
    assert user.session.project.motion is None


def test_closing_drops_the_jobs_that_wait(user, gate):
    smooth_and_export(user)
    user.window.action["close"].trigger()
    user.until(lambda: user.window.jobs.idle)
    assert not user.window.jobs.shown and not (user.folder / "out.csv").exists()
