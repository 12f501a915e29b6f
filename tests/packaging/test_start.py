import threading

import pytest

from tests.packaging.scripts import script


@pytest.fixture
def start(monkeypatch):
    """The set-up script on a pretend Debian, with the commands that it would run recorded."""
    module = script("start.py")
    listing = "installed libglib2.0-0t64 libglib2.0-0 (= 2.80), other\nconfig-files xvfb \n"
    monkeypatch.setattr(module.shutil, "which", lambda name: name)
    monkeypatch.setattr(module.subprocess, "check_output", lambda *_, **__: listing)
    module.ran = []
    module.run = lambda *command, **_: module.ran.append(command)
    return module


def test_root_installs_just_what_is_missing(start, monkeypatch):
    monkeypatch.setattr(start.os, "geteuid", lambda: 0, raising=False)
    start.install_system_packages(["libglib2.0-0", "xvfb"])
    assert [command[1] for command in start.ran] == ["update", "install"]
    assert start.ran[1][-2:] == ("--no-install-recommends", "xvfb")


def test_anyone_else_is_told_the_exact_command(start, monkeypatch):
    monkeypatch.setattr(start.os, "geteuid", lambda: 1000, raising=False)
    with pytest.raises(SystemExit, match=r"sudo apt-get install xvfb xauth$"):
        start.install_system_packages(["libglib2.0-0", "xvfb", "xauth"])
    assert start.ran == []


def test_the_three_installs_run_at_once_and_a_failure_stops_the_tests(start, monkeypatch):
    monkeypatch.setattr(start.os, "geteuid", lambda: 0, raising=False)
    meeting = threading.Barrier(3, timeout=30)

    def failing(*_):
        meeting.wait()
        raise SystemExit("pip failed")

    start.allow_environments = lambda: None
    start.install_system_packages = start.install_peers = lambda *_: meeting.wait()
    start.install_program = failing
    with pytest.raises(SystemExit, match="pip failed"):
        start.main(["test"])


def test_an_environment_is_installed_again_only_when_its_pins_change(start, tmp_path):
    start.CONSTRAINTS, folder = tmp_path / "constraints.txt", tmp_path / "venv"
    start.python_of(folder).parent.mkdir(parents=True)
    for program in (start.python_of(folder), start.python_of(folder).with_name("pip")):
        program.touch()
    counts = []
    for pins in ("numpy==1", "numpy==1", "numpy==2"):
        start.CONSTRAINTS.write_text(pins)
        start.install_program(folder, "dev", bytecode=False)
        counts.append(len(start.ran))
    assert counts == [1, 1, 2]
