"""Recipes and resuming, with the worker's part run in this process."""

import codecs
import json
import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import poseapp
from poseapp.__main__ import main
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.cli.batch import resuming, running, state
from poseapp.cli.batch.filling import outputs
from poseapp.cli.batch.job import Job, Outcome
from poseapp.cli.batch.recipe import read_recipe
from poseapp.geometry.triangulation_kernel import KERNEL
from poseapp.project.store import Store
from tests.cli.folders import FRAMES, PIXELS, write_takes
from tests.takes import SKELETON, read_points

NEW = "new --camera a --camera b --camera c --size 320x240 --fps 25 --frames 12"
IMPORT = "import {folder}/*.csv calibration.toml"
SOLVE = "solve --method triangulate"
WALK = Path("takes/walk/walk.pose")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    def run_here(jobs, _, progress, finished):
        for job in jobs:
            outcome = Outcome()
            try:
                resuming.run_job(Job.unpacked(job.packed()), outcome, Progress())
            except PoseappError as error:
                outcome.fail(str(error))
            finished(job, outcome)

    KERNEL.compile()  # Or takes as small as these are triangulated by the interpreter.
    monkeypatch.setattr(running, "run_locally", run_here)
    monkeypatch.chdir(tmp_path)
    write_takes(tmp_path, "walk")


def batch(*steps, project="takes/walk", recipe="r.txt", **options):
    Path(recipe).write_text("\n".join(steps), encoding="utf-8")
    [result] = poseapp.run_batch(recipe, [project], **options)
    return result


def counts(*steps, **options):
    result = batch(*steps, **options)
    assert result.error is None
    return result.ran, result.skipped


@pytest.mark.parametrize("name", ["it's a [take] {name}", "Åsa; echo $HOME & #1 走"])
def test_a_name_stays_one_word(tmp_path, name):
    Path("takes/walk").rename(f"takes/{name}")
    steps = NEW, IMPORT, SOLVE, "export {project} '{folder_name}/{{3D}} {name}.csv' # done"
    assert counts(*steps, project=f"takes/{name}") == (4, 0)
    assert Path(name, f"{{3D}} {name}.csv").is_file()


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("sovle", "did you mean solve"),
        ("rm -rf takes", "a command on one project"),
        ("batch r.txt", "a command on one project"),
        ("solve --method guess", "--method"),
        ("solve --help", "--help"),
        ("export {nmae}.csv", '"{nmae}"'),
        ("export {name.__class__}.csv", "expected one of"),
        ("export {name.csv", "double a brace"),
        ("export 'a b.csv", "quote"),
        ("export ''", "expected a word"),
        ("report | cat", "shell"),
        ("solve > log.txt", "shell"),
        ("report >> log.txt", "shell"),
        (NEW, "first step"),
        ("merge other.pose {project}", "batch's project"),
        ("export all.csv", "would both write"),
        ("report > {project}", "another file"),
        ("report > r.txt", "another file"),
    ],
)
def test_a_wrong_step_is_refused_before_anything_runs(tmp_path, capsys, step, words):
    Path("r.txt").write_text(f"{NEW}\n\n{step}\n")
    before = set(tmp_path.rglob("*"))
    assert main(["batch", "r.txt", "x.pose", "y.pose"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "r.txt, line 3" in line and words in line
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("step = ['solve']", "only a list"),
        ("steps = ['solve', 3]", "step 2"),
        ("steps = []", "0 steps"),
        ("steps = ['solve'", "line 1"),
        ("steps = [" + "'solve'," * 1001 + "]", "1,001 steps"),
        ("#" * 1_000_001, "too large"),
    ],
    ids=range(6),
)
def test_a_wrong_toml_recipe_is_refused(text, words):
    with pytest.raises(PoseappError, match=words):
        batch(text, recipe="r.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_as_windows_saves_it_reads_the_same(encoding):
    text = "# Résumé\r\n\r\n\tposeapp  export C:\\out\\é#1.csv \r\nreport>{name}.txt"
    Path("r.txt").write_bytes(codecs.encode(text, encoding))
    assert [(step.words, step.to) for step in read_recipe(Path("r.txt"), [])] == [
        (("export", "{project}", "C:\\out\\é#1.csv"), None),
        (("report", "{project}"), "{name}.txt"),
    ]


PIECES = ["export ", "report ", "new ", "poseapp", "--camera", "--", "-h", "{name}", "steps=["]


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*PIECES, *" \n\"'{}>#*=]a\0"]), max_size=10).map("".join))
def test_a_damaged_recipe_only_ever_gets_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(text)
    try:
        for step in read_recipe(path, []):
            outputs(step, Path("t.pose"))
    except PoseappError as error:
        assert "\n" not in str(error)


def test_a_second_run_goes_on_from_the_step_that_failed():
    Path("calibration.toml").rename("away.toml")
    steps = NEW, "import {folder}/*.csv", "import cal*.toml", SOLVE, "report --json"
    failed = batch(*steps)
    assert failed.ran == 2 and "r.txt, line 3 (import): nothing matches cal*.toml" in failed.error
    Path("away.toml").rename("calibration.toml")
    resumed = batch(*steps)
    assert (resumed.ran, resumed.skipped) == (3, 2)
    assert json.loads(resumed.answers[0])["result"]["method"] == "triangulate"
    assert counts("# A comment changes nothing.", *steps) == (0, 5)


def test_a_changed_step_runs_again_with_those_after_it():
    assert counts(NEW, IMPORT, SOLVE, "export p.csv") == (4, 0)
    assert counts(NEW, IMPORT, f"{SOLVE} --without c", "export p.csv") == (2, 2)
    assert counts(NEW, IMPORT, f"{SOLVE} --without c", "export p.csv --frames 0-3") == (1, 3)
    assert np.isnan(read_points(Path("p.csv"), FRAMES)[4:]).all()


def test_new_never_replaces_a_project():
    assert counts(NEW, IMPORT) == (2, 0)
    longer = NEW.replace("--frames 12", "--frames 20")
    for _ in range(2):
        assert "delete the project" in batch(longer, IMPORT).error
    restarted = batch(longer, IMPORT, restart=True)
    assert restarted.ran == 2 and "was kept" in restarted.warnings[0]
    WALK.unlink()
    assert counts(longer, IMPORT) == (2, 0)
    with poseapp.Project(WALK) as project:
        assert len(project.times) == 20


def test_the_state_follows_the_project_and_its_exports():
    assert counts(NEW, IMPORT) == (2, 0)
    shutil.copy(WALK, "earlier.pose")
    steps = NEW, IMPORT, "report > before.txt", SOLVE, "export {folder}/p.csv", "report > after.txt"
    assert counts(*steps) == (4, 2)
    assert counts("report", recipe="other.txt") == (1, 0)
    for name in ("before.txt", "takes/walk/p.csv"):
        Path(name).unlink()
    assert counts(*steps) == (1, 5) and not Path("before.txt").exists()
    shutil.copy("earlier.pose", WALK)
    assert counts(*steps) == (4, 2)
    assert main(["accuracy", str(WALK), "5"]) == 0
    assert "has changed since" in batch(*steps).notes[0]
    assert not any("p.csv:" in note for note in batch(*steps, restart=True).notes)


class Killed(BaseException):
    pass


def test_a_kill_at_any_moment_neither_loses_an_edit_nor_repeats_it(monkeypatch):
    left = 0

    def fatal(function):
        def tick():
            nonlocal left
            if (left := left - 1) == 0:
                raise Killed

        def call(*arguments):
            tick()
            result = function(*arguments)
            tick()
            return result

        return call

    monkeypatch.setattr(state.State, "note", fatal(state.State.note))
    monkeypatch.setattr(Store, "commit", fatal(Store.commit))
    steps = NEW, "import {folder}/a.csv", "edit swap-sides", "camera a --rename left", "report > r"
    for moment in count(1):
        WALK.unlink(missing_ok=True)
        Path("r").unlink(missing_ok=True)
        left = moment
        try:
            batch(*steps)
            break
        except Killed:
            assert batch(*steps).error is None
        with poseapp.Project(WALK) as project:
            pixels = project.read_labels("left").pixels
        np.testing.assert_allclose(pixels, PIXELS[0][:, SKELETON.mirrored], atol=1e-3)
        assert "left" in Path("r").read_text()
    assert moment > 20


def test_two_batches_do_not_work_on_one_project(monkeypatch):
    monkeypatch.setattr(state, "WAIT_SECONDS", 0.05)
    assert counts(NEW) == (1, 0)
    with state.holding_state(WALK, "other.txt"):
        assert "another batch" in batch(NEW, IMPORT).error
        assert "another batch" in batch(NEW, IMPORT, restart=True).error
    assert counts(NEW, IMPORT) == (1, 1)


def test_what_cannot_be_used_is_named_and_left_alone(tmp_path):
    before = set(tmp_path.rglob("*"))
    assert "does not exist" in batch("report", project="gone/t.pose").error
    assert set(tmp_path.rglob("*")) == {*before, tmp_path / "r.txt"}
    assert "narrow it down" in batch("new --camera a={folder}/*.csv").error
    assert counts(NEW) == (1, 0)
    shutil.copy(WALK, "other.pose")
    assert "is a project" in batch("report > other.pose").error
    state.state_path(WALK).write_text("not a database, " * 20)
    assert "delete it" in batch("report").error
