"""The acceptance cases on real recordings, scored by the script that comes with them."""

import os
import shlex
import subprocess
import sys

import pytest


@pytest.mark.parametrize("case", ["court-factorize", "lab-triangulate"])
def test_the_case_is_within_its_limits(shared, case):
    environment = {**os.environ, "POSEAPP": shlex.join([sys.executable, "-m", "poseapp"])}
    command = [sys.executable, shared / "check", case]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
