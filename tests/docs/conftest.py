import pytest

from tests.flesh import filmed, runner


@pytest.fixture(scope="session")
def footage(tmp_path_factory):
    """A short calibrated take with videos and empty rooms, labelled in every frame."""
    return filmed(tmp_path_factory.mktemp("footage"), *runner(12, size=(320, 240)), noise=0.2)
