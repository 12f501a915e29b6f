import importlib.util
from pathlib import Path

import pytest


@pytest.fixture
def start(monkeypatch):
    """The set-up script on a pretend Debian, with the commands that it would run recorded."""
    path = Path(__file__).resolve().parents[2] / "packaging" / "start.py"
    spec = importlib.util.spec_from_file_location("start", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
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
