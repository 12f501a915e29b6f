"""The acceptance cases on real recordings, scored by the script that comes with them."""

import json
import os
import shlex
import subprocess
import sys

import pytest

from poseapp.__main__ import main


@pytest.mark.parametrize(
    "case", ["court-factorize", "lab-triangulate", "studio", "dirty", "staggered", "facing"]
)
def test_the_case_is_within_its_limits(shared, case):
    environment = {**os.environ, "POSEAPP": shlex.join([sys.executable, "-m", "poseapp"])}
    command = [sys.executable, shared / "check", case]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_mouse_is_fitted_with_its_own_skeleton_and_without_its_bad_camera(
    shared, tmp_path, capsys
):
    mouse, project, names = (
        shared / "data" / "mouse",
        str(tmp_path / "m.pose"),
        ("back", "mid", "side", "top"),
    )
    cameras = [f"--camera={name}={mouse}/minimal_{name}.mp4" for name in names]
    assert main(["new", project, "--skeleton", "mouse15", *cameras]) == 0
    files = [f"{mouse}/minimal_{name}_proofread.slp" for name in names]
    assert main(["import", project, *files, f"{mouse}/calibration.toml", "--units", "mm"]) == 0
    assert main(["solve", project]) == 0
    assert "side misses the motion" in capsys.readouterr().err
    assert main(["solve", project, "--without", "side"]) == main(["report", project, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    errors = {camera["name"]: camera["median_error_px"] for camera in report["cameras"]}
    assert errors.pop("side") > 25 and sorted(errors.values())[1] < 3.5
    assert report["subjects"][0]["complete_frames"] == 120
