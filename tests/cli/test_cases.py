"""The acceptance cases on real recordings, scored by the script that comes with them."""

import json
import shlex
import sys
from types import ModuleType

import numpy as np
import pytest

from poseapp.__main__ import main

# The longest come first, so that no worker is left alone with one at the end.
CASES = ("court-forest", "court-network", "court-track", "court-panning", "monocular", "gap")
CASES += ("court-selfcal", "lab-selfcal", "unsynced", "stadium", "court-factorize")
CASES += ("studio", "dirty", "staggered", "facing")
# These take less time than a process takes to start.
QUICK_COMMANDS = ("new", "import", "export")


@pytest.fixture
def check(shared, monkeypatch):
    """The script as a module."""
    monkeypatch.setenv("POSEAPP", shlex.join([sys.executable, "-m", "poseapp"]))
    module = ModuleType("check")
    module.__file__ = str(shared / "check")
    exec(compile((shared / "check").read_bytes(), module.__file__, "exec"), vars(module))
    return module


@pytest.mark.early
@pytest.mark.parametrize("case", CASES)
def test_the_case_is_within_its_limits(shared, check, case, request, tmp_path, capsys):
    if case == "court-network":
        request.getfixturevalue("network")
    in_a_process = check.poseapp

    def command(*words):
        if words[0] in QUICK_COMMANDS:
            assert main([str(word) for word in words]) == 0
        else:
            in_a_process(*words)

    check.poseapp = command
    assert check.run(shared / "cases" / case, tmp_path), capsys.readouterr()


def test_a_case_passes_with_every_command_in_a_process_of_its_own(shared, check, tmp_path, capsys):
    assert check.run(shared / "cases" / "lab-triangulate", tmp_path), capsys.readouterr()


@pytest.fixture
def mouse(shared, tmp_path):
    folder, project = shared / "data" / "mouse", str(tmp_path / "m.pose")
    names = ("back", "mid", "side", "top")
    cameras = [f"--camera={name}={folder}/minimal_{name}.mp4" for name in names]
    assert main(["new", project, "--skeleton", "mouse15", *cameras]) == 0
    files = [f"{folder}/minimal_{name}_proofread.slp" for name in names]
    assert main(["import", project, *files, f"{folder}/calibration.toml", "--units", "mm"]) == 0
    return project


def reported(project, capsys):
    assert main(["report", project, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    return report, {camera["name"]: camera["median_error_px"] for camera in report["cameras"]}


def test_the_mouse_is_fitted_with_its_own_skeleton_and_without_its_bad_camera(mouse, capsys):
    assert main(["solve", mouse, "--without", "side"]) == 0
    report, errors = reported(mouse, capsys)
    assert errors.pop("side") > 25 and sorted(errors.values())[1] < 3.5
    assert report["subjects"][0]["complete_frames"] == 120


def test_the_mouses_wrong_camera_is_named_and_recalibrated(mouse, capsys):
    assert reported(mouse, capsys)[0]["verdict"]["disagrees"] == "side"
    assert main(["calibrate", mouse, "--camera", "side"]) == 0
    assert main(["solve", mouse, "--method", "triangulate"]) == 0
    report, errors = reported(mouse, capsys)
    assert report["verdict"]["disagrees"] != "side"
    assert errors["side"] < 5 and np.median(list(errors.values())) < 5
