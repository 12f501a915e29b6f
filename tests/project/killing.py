"""Kills a working process again and again, and checks the project each time.

A program of its own, because only a process without threads can safely fork, and forking saves
each victim the start of Python.
"""

import itertools
import json
import os
import random
import signal
import sys
import time
import traceback
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from poseapp.base.progress import Progress
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project import backups
from poseapp.project.database import journal_of, verify
from poseapp.project.edits import Edit, chained
from poseapp.project.history import History
from poseapp.project.label_edits import Spot, place
from poseapp.project.labels import pixels_of
from poseapp.project.store import Store, create_project_file
from tests.takes import cameras_round, motion, project_of, seen_by

FRAMES = 200
TRUTH = motion(FRAMES)
CAMERAS = cameras_round(TRUTH, distance=100)
PIXELS = seen_by(CAMERAS, TRUTH).astype(np.float32)


def solved(project):
    return solve(project, SolveOptions("triangulate"), Progress()).applied(project)


def step(number):
    """Every step moves a label in each camera and signs the project. Every third also solves."""
    frame = number * 67 % FRAMES
    edits = [place(Spot(0, n, frame), 0, PIXELS[n, frame, 0] + nudge(number)) for n in range(3)]
    edits.append(Edit("", lambda current: replace(current, description=str(number))))
    if number % 3 == 0:
        edits.append(Edit("", solved))
    return chained("Step", edits)


def nudge(number):
    return np.float32((number // FRAMES + 1) / 8)


def work(path, pipe):
    history = History(Store(path))
    for number in itertools.count(int(history.project.description) + 1):
        os.write(pipe, b"solving\n" if number % 3 == 0 else b"editing\n")
        history.do(step(number))
        os.write(pipe, b"%d\n" % number)
        if number % 4 == 0:
            os.write(pipe, b"backing-up\n")
            later = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(hours=number)
            backups.back_up(path, Progress(), now=later)


def steps_in(path):
    """How many it holds, after checking that each of them is there whole."""
    verify(path)
    with Store(path) as store:
        project = store.project
    steps, expected = int(project.description), PIXELS.copy()
    for number in range(1, steps + 1):
        frame = number * 67 % FRAMES
        expected[:, frame, 0] = PIXELS[:, frame, 0] + nudge(number)
    found = [pixels_of(project.labels.top(0, n, np.arange(FRAMES))) for n in range(3)]
    np.testing.assert_array_equal(found, expected)
    assert project.motion_stale == bool(steps % 3)
    np.testing.assert_allclose(project.motion.points[0], TRUTH, atol=0.1)
    return steps


def main(path, kills):
    project = replace(project_of(CAMERAS, PIXELS), description="0")
    create_project_file(path, solved(project))
    chance, moments, checked, steps = random.Random(0), Counter(), set(), 0
    for _ in range(kills):
        reading, writing = os.pipe()
        if not (victim := os.fork()):
            try:
                work(path, writing)
            finally:
                traceback.print_exc()
                os._exit(1)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            words = [pipe.readline().strip() for _ in range(chance.randint(1, 3))]
            time.sleep(chance.uniform(0, 0.015))
            os.kill(victim, signal.SIGKILL)
            assert os.waitstatus_to_exitcode(os.waitpid(victim, 0)[1]) == -signal.SIGKILL
            words += pipe.read().split()
        moments[next(word for word in reversed(words) if not word.isdigit())] += 1
        moments["in mid-save"] += journal_of(path).exists()
        finished = max([steps, *(int(word) for word in words if word.isdigit())])
        steps = steps_in(path)
        assert steps in (finished, finished + 1)
        for backup in set(backups.backups_of(path)) - checked:
            assert steps_in(backup.path) <= steps
            checked.add(backup)
    print(json.dumps({**moments, "steps": steps, "backups": len(checked)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
