import gc
import json
import os
import subprocess
import tempfile
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_configure(config):
    if getattr(config.option, "numprocesses", None):
        # The workers fill the cores, and these libraries' threads spin while they wait.
        for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
            os.environ.setdefault(name, "1")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("early") is None)


def pytest_collection_finish():
    # The imported modules never die, and each window test would walk them for a fifth of a second.
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings (`data`) and acceptance cases (`cases`)."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("POSEAPP_TEST_DATA", default))
    if not (folder / "data").is_dir():
        pytest.skip("the real recordings are absent; point POSEAPP_TEST_DATA at them")
    return folder


@pytest.fixture(scope="session")
def take(tmp_path_factory):
    from tests.footage import filmed_take

    return filmed_take(tmp_path_factory.mktemp("take"))


@pytest.fixture(scope="session")
def peer():
    """Runs a script among other programs' readers, and returns the JSON of its last line."""
    default = Path(__file__).resolve().parents[1] / ".venv-peer"
    folder = Path(os.environ.get("POSEAPP_PEER_VENV", default))
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (folder / "peers.stamp").exists():
        pytest.skip("the other programs' readers are absent; run packaging/start.py setup")

    def run(script, *arguments):
        command = [python, "-c", textwrap.dedent(script), *map(str, arguments)]
        with tempfile.TemporaryDirectory() as scratch:  # OpenSim leaves a log where it runs.
            done = subprocess.run(command, capture_output=True, text=True, cwd=scratch)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return run


@pytest.fixture(scope="session")
def network(shared):
    """The pretrained network's weights, installed as a user would."""
    from poseapp.base.errors import PoseappError
    from poseapp.base.progress import Progress
    from poseapp.evidence.network import weights

    try:
        if weights.obstacle():
            weights.install(None, Progress())
    except PoseappError as error:
        pytest.skip(str(error))
