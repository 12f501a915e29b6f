import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings (`data`) and acceptance cases (`cases`)."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("POSEAPP_TEST_DATA", default))
    if not (folder / "data").is_dir():
        pytest.skip("the real recordings are absent; point POSEAPP_TEST_DATA at them")
    return folder
