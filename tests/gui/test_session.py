"""Edits, undo, redo, jobs, cancelling and reopening in any order, against a plain model."""

import tempfile
import threading
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from PySide6.QtCore import QCoreApplication, QEvent

from poseapp.base.errors import PoseappError
from poseapp.gui.commands import Commands
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.project import label_edits, range_edits
from poseapp.project.edits import Edit
from poseapp.project.label_edits import Spot
from poseapp.project.labels import CHUNK, Layer, Source, Track, make_records, pixels_of
from poseapp.project.review import Mark
from poseapp.project.store import Store, create_project_file
from tests.takes import SKELETON, cameras_round, motion, project_of

PROJECT = project_of(cameras_round(motion())[:2], frames=CHUNK + 2, calibrated=False)
FRAMES = (0, CHUNK - 1, CHUNK)  # In one chunk of labels, and in two.
JOINTS = (SKELETON.find("left_knee"), SKELETON.find("right_knee"))
cameras, frames = st.sampled_from((0, 1)), st.sampled_from(FRAMES)
keys = st.tuples(cameras, frames, st.sampled_from(JOINTS))
pixels = st.tuples(st.integers(1, 3), st.just(5))


class Model(NamedTuple):
    """Pixels by (camera, frame, joint). A user's None hides a proposal."""

    user: dict
    proposed: dict
    locked: frozenset

    def shown(self):
        return {key: pixel for key, pixel in (self.proposed | self.user).items() if pixel}

    def placing(self, key, pixel):
        return self if key[1] in self.locked else self._replace(user=self.user | {key: pixel})

    def removing(self, key):
        if key not in self.shown() or key[1] in self.locked:
            return self
        if key in self.proposed:
            return self.placing(key, None)
        return self._replace(user={other: p for other, p in self.user.items() if other != key})

    def proposing(self, key, pixel):
        added = {(key[0], frame, key[2]): pixel for frame in FRAMES if frame not in self.locked}
        return self._replace(proposed=self.proposed | added)


def placing(key, pixel):
    return label_edits.place(Spot(0, *key[:2]), key[2], np.array(pixel))


def proposing(key, pixel):
    def apply(project):
        track, own = Track(0, key[0], Layer.PROPOSAL), np.array(FRAMES)
        records = project.labels.read(track, own)
        records[:, key[2]] = make_records(np.array(pixel, float), Source.CLICKED, 0.5)
        return replace(project, labels=project.labels.written(track, own, records))

    return Edit("Propose", apply)


def model_of(project):
    """(what is shown, the locked frames)"""
    every, shown = np.arange(project.frames), {}
    for camera in range(2):
        found = pixels_of(project.labels.top(0, camera, every))
        for frame, joint in np.argwhere(np.isfinite(found[..., 0])).tolist():
            shown[camera, frame, joint] = tuple(found[frame, joint].tolist())
    return shown, set(every[project.review.has(Mark.LOCKED, 0, every)].tolist())


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "take.pose"
        create_project_file(self.path, PROJECT)
        self.jobs, self.model, self.running = Jobs(), Model({}, {}, frozenset()), []
        self.strays = []  # Results that have knocked at a closed project.
        self.open()

    def open(self):
        self.session = Session(Store(self.path))
        self.commands = Commands(None, self.session, self.jobs)
        self.done, self.undone, self.unsaved, self.stale = [], [], [], False
        self.session.unsaved.connect(self.unsaved.append)
        self.session.history.store._database.execute("PRAGMA synchronous = OFF")

    def teardown(self):
        for _, gate, _ in self.running:
            gate.set()
        self.jobs.shut_down()
        self.session.history.store.close()
        self.folder.cleanup()

    def catch_up(self):
        """Any use of the file takes in another program's change, and that ends undo."""
        if self.stale:
            self.done, self.undone, self.stale = [], [], False

    def step(self, after, gesture=None):
        self.catch_up()
        if after != self.model:
            goes_on = gesture is not None and self.done and self.done[-1][2] == gesture
            before = self.done.pop()[0] if goes_on else self.model
            self.done.append((before, after, gesture))
            self.model, self.undone = after, []

    @rule(key=keys, pixel=pixels, gesture=st.sampled_from((None, None, "nudge")))
    def click(self, key, pixel, gesture):
        self.session.go_to(key[1])
        self.session.edit(placing(key, pixel), gesture)
        self.step(self.model.placing(key, pixel), gesture)

    @rule(key=keys)
    def remove(self, key):
        self.session.edit(label_edits.remove(Spot(0, *key[:2]), key[2]))
        self.step(self.model.removing(key))

    @rule(key=keys, pixel=pixels)
    def drag_and_think_better_of_it(self, key, pixel):
        self.session.preview(placing(key, pixel), key[0])
        if self.session.held is not None:  # A locked frame cannot be taken hold of.
            self.session.undo()
        self.session.preview(None)

    @rule(frame=frames, on=st.booleans())
    def lock(self, frame, on):
        self.session.apply(range_edits.mark_frames(Mark.LOCKED, [0], range(frame, frame + 1), on))
        locked = self.model.locked
        self.step(self.model._replace(locked=locked | {frame} if on else locked - {frame}))

    @rule(times=st.integers(1, 3))
    def undo(self, times):
        for _ in range(times):
            self.session.undo()
            self.catch_up()
            if self.done:
                self.undone.append(self.done.pop())
                self.model = self.undone[-1][0]

    @rule(times=st.integers(1, 2))
    def redo(self, times):
        for _ in range(times):
            self.session.redo()
            self.catch_up()
            if self.undone:
                self.done.append(self.undone.pop())
                self.model = self.done[-1][1]

    @rule(key=keys, pixel=pixels, fails=st.sampled_from((False, False, True)))
    def start_job(self, key, pixel, fails):
        gate = threading.Event()

        def operation(project, _, progress):
            gate.wait()
            progress.report(0.5)
            if fails:
                raise PoseappError("no")
            return proposing(key, pixel)

        job = self.commands.run("Proposing", operation, None)
        self.running.append((job, gate, None if fails else (key, pixel)))

    @precondition(lambda self: self.running)
    @rule(which=st.integers(0, 3), cancel=st.sampled_from((None, None, "early", "late")))
    def end_job(self, which, cancel):
        """late: its result is already on the way to the GUI thread."""
        job, gate, result = self.running.pop(which % len(self.running))
        if cancel == "early":
            job.progress.cancel()
        gate.set()
        job.thread.join()
        if cancel == "late":
            job.progress.cancel()
        QCoreApplication.sendPostedEvents(self.jobs, QEvent.Type.MetaCall)
        if result and not cancel:
            self.step(self.model.proposing(*result))

    @rule(key=keys, pixel=pixels, again=st.booleans())
    def fail_to_save(self, key, pixel, again):
        database, after = self.session.history.store._database, self.model.placing(key, pixel)
        database.execute("PRAGMA query_only = 1")
        assert not self.session.edit(placing(key, pixel))
        self.session.undo()
        database.execute("PRAGMA query_only = 0")
        self.catch_up()
        self.memory_and_file_are_the_model()
        assert self.unsaved or after == self.model
        if self.unsaved and again:
            assert self.unsaved[0].again()
            self.step(after)
        self.unsaved.clear()

    @rule(key=keys, pixel=pixels)
    def another_program_clicks(self, key, pixel):
        if (after := self.model.placing(key, pixel)) != self.model:
            with Store(self.path) as other:
                other.commit(placing(key, pixel))
            self.model, self.stale = after, True

    @rule()
    def reopen(self):
        """The jobs end later, and must leave no trace."""
        self.jobs.cancel_all()
        self.running = [(job, gate, None) for job, gate, _ in self.running]
        self.session.history.store.close()
        self.session.unsaved.connect(self.strays.append)
        self.open()

    @invariant()
    def memory_and_file_are_the_model(self):
        expected, history = (self.model.shown(), self.model.locked), self.session.history
        assert not self.strays
        with Store(self.path) as store:
            assert model_of(store.project) == expected
        if not self.stale:
            assert model_of(self.session.project) == expected
            can = history.next_undo is not None, history.next_redo is not None
            assert can == (bool(self.done), bool(self.undone))


def test_any_order_of_edits_undo_jobs_and_reopening_leaves_what_a_plain_model_does(qapp):
    # Shrinking a failure takes minutes; ask for it when there is one to understand.
    brief = settings(max_examples=25, stateful_step_count=40, phases=[Phase.generate])
    run_state_machine_as_test(Machine, settings=brief)


def test_a_job_is_not_thrown_away_because_another_program_has_saved_meanwhile(qapp):
    machine = Machine()
    try:
        machine.start_job(key=(0, 0, JOINTS[0]), pixel=(1, 5), fails=False)
        machine.another_program_clicks(key=(1, 0, JOINTS[0]), pixel=(2, 5))
        machine.redo(times=1)
        machine.end_job(which=0, cancel=None)
        assert model_of(machine.session.project)[0][0, 0, JOINTS[0]] == (1, 5)
    finally:
        machine.teardown()
