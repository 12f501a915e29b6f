"""Batches with real worker processes."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import poseapp
from poseapp.__main__ import main
from poseapp.cli.batch import local
from poseapp.cli.batch.process import THREAD_LIMITS
from poseapp.cli.batch.state import holding_state
from tests.cli.folders import PIXELS, write_takes
from tests.takes import read_rows

RECIPE = """new --camera a --camera b --camera c --size 320x240 --fps 25 --frames 12
import {folder}/*.csv
accuracy 5
export {name}.csv --format labels
"""
# Stands for a frozen build, which takes no -m. Two of its exports go wrong.
PROGRAM = """
import json, os, signal, sys
from pathlib import Path
sys.path[:] = {path!r}
from poseapp.__main__ import main

def watch(event, arguments):
    if event == "os.rename" and str(arguments[1]) == "killed.csv":
        os.kill(os.getpid(), signal.SIGKILL)
    if event == "os.rename" and str(arguments[1]) == "faulty.csv":
        raise ZeroDivisionError
    if event == "os.rename" and str(arguments[1]) == "sound.csv":
        import cv2, threadpoolctl
        pools = [each["num_threads"] for each in threadpoolctl.threadpool_info()]
        print("a library's chatter", flush=True)
        Path("threads").write_text(json.dumps([os.cpu_count(), cv2.getNumThreads(), *pools]))

sys.addaudithook(watch)
sys.exit(main())
"""
posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals")


@pytest.fixture(autouse=True)
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.txt").write_text(RECIPE)


def is_right(name):
    across = [float(row["x"]) for row in read_rows(Path(f"{name}.csv"))]
    return np.allclose(sorted(across), np.sort(PIXELS[..., 0], axis=None), atol=0.01)


@posix
def test_in_a_frozen_build_failures_and_a_killed_worker_stop_no_other(
    tmp_path, monkeypatch, capsys
):
    names = "killed", "faulty", "empty", "sound"
    write_takes(tmp_path, *names)
    for path in Path("takes/empty").iterdir():
        path.unlink()
    program = tmp_path / "program"
    program.write_text(f"#!{sys.executable}" + PROGRAM.format(path=sys.path))
    program.chmod(0o755)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", str(program))
    monkeypatch.setattr(local, "usable_cores", lambda: 1)
    for name in THREAD_LIMITS:
        monkeypatch.setenv(name, "2")
    assert main(["batch", "r.txt", *(f"takes/{name}" for name in names)]) == 1
    summary, killed, faulty, empty = capsys.readouterr().err.splitlines()[-4:]
    assert summary.startswith("1 of 4 projects done. 3 failed")
    assert "killed.pose: r.txt, line 4 (export): its worker was killed" in killed
    assert "faulty.pose" in faulty and "ZeroDivisionError" in faulty
    assert "empty.pose: r.txt, line 2 (import): nothing matches" in empty
    assert is_right("sound") and not Path("killed.csv").exists()
    assert set(json.loads(Path("threads").read_text())) == {1}


@posix
def test_ctrl_c_ends_cleanly_and_the_next_run_goes_on(tmp_path):
    write_takes(tmp_path, "x")
    Path("r.txt").write_text(RECIPE + "edit swap-sides\n" * 990)
    command = [sys.executable, "-m", "poseapp", "batch", "r.txt", "takes/x"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as batch:
        while not Path("x.csv").exists() and batch.poll() is None:
            time.sleep(0.01)
        os.killpg(batch.pid, signal.SIGINT)
        assert (batch.stderr.read(), batch.wait()) == ("poseapp: interrupted\n", 130)
    with pytest.raises(ProcessLookupError):
        os.killpg(batch.pid, 0)
    with holding_state(tmp_path / "takes/x/x.pose", "r.txt") as state:
        assert 4 <= len(state.read()) < 994


def test_a_script_without_a_main_guard_runs_two_at_once_under_spawn(tmp_path):
    write_takes(tmp_path, "x", "y")
    Path("script.py").write_text(
        "import multiprocessing, poseapp\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print([each.ran for each in poseapp.run_batch('r.txt', ['takes/*'], jobs=2)])\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[4, 4]\n", "")
    assert is_right("x") and is_right("y")


def test_a_local_cluster_runs_resumes_and_can_be_cancelled(tmp_path):
    distributed = pytest.importorskip("distributed")
    write_takes(tmp_path, "x")

    def until_exported(*_):
        if Path("x.csv").exists():
            raise poseapp.Cancelled

    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        address = cluster.scheduler_address
        Path("r.txt").write_text(RECIPE + "edit swap-sides\n" * 990)
        with pytest.raises(poseapp.Cancelled):
            poseapp.run_batch("r.txt", ["takes/x"], scheduler=address, progress=until_exported)
        with holding_state(tmp_path / "takes/x/x.pose", "r.txt") as state:
            assert len(state.read()) < 994
        Path("r.txt").write_text(RECIPE + "report\nimport gone.csv")
        [result] = poseapp.run_batch("r.txt", ["takes/x"], scheduler=address)
    assert (result.skipped, result.ran) == (4, 1) and "gone.csv" in result.error
    assert is_right("x")


def test_without_dask_the_message_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["batch", "r.txt", "x.pose", "--scheduler", "nowhere"]) == 1
    assert 'pip install ".[dask]"' in capsys.readouterr().err


def test_a_scheduler_that_does_not_answer_gets_one_line(monkeypatch, capsys):
    dask = mock.Mock(**{"Client.side_effect": OSError("Timed out\nafter 10 s")})
    monkeypatch.setitem(sys.modules, "distributed", dask)
    assert main(["batch", "r.txt", "x.pose", "--scheduler", "nowhere"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "cannot reach a Dask scheduler at nowhere" in line
    assert not Path("x.pose").exists()
