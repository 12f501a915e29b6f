"""The parts of the stand-alone build. packaging/trial.py tries the whole."""

import os
import pkgutil
import shutil
import subprocess
import sys
import time
from pathlib import Path

import av
import pytest

import poseapp
from poseapp.__main__ import main
from tests.packaging.scripts import PACKAGING, script

contents, licences = script("standalone/contents.py"), script("standalone/licences.py")
TYPE = "application/x-poseapp-project"


def test_every_module_is_bundled_though_nothing_imports_it():
    walked = {module.name for module in pkgutil.iter_modules(poseapp.__path__, "poseapp.")}
    found = set(contents.modules_of(Path(poseapp.__file__).parent))
    assert found > walked | {"poseapp", "poseapp.cli.batch.worker"}
    assert not any("__init__" in name for name in found)


@pytest.mark.skipif(os.name != "posix", reason="these are Linux's paths")
def test_unused_parts_of_qt_and_the_desktops_own_libraries_stay_out():
    def binary(target, folder="/venv"):
        return contents.File(target, f"{folder}/{target}", "BINARY")

    def with_link(name):
        return [
            binary(f"PySide6/Qt/lib/{name}"),
            contents.File(name, f"PySide6/Qt/lib/{name}", "SYMLINK"),
        ]

    xcb, pdf = (
        binary(f"PySide6/Qt/plugins/{n}.so") for n in ("platforms/libqxcb", "imageformats/libqpdf")
    )
    kept = [xcb, *with_link("libQt6Gui.so.6"), binary("libsqlite3.so.0", "/lib")]
    kept.append(binary("av.libs/libx264.so", "/usr/lib/python3/dist-packages"))
    dropped = [pdf, *with_link("libQt6Pdf.so.6"), binary("libstdc++.so.6", "/usr/lib")]
    links = {xcb.source: ["libQt6Gui.so.6"], pdf.source: ["libQt6Pdf.so.6"]}
    assert contents.needed([*dropped, *kept], lambda path: links.get(path, [])) == kept


@pytest.mark.skipif(sys.platform != "linux", reason="it looks at a Linux wheel")
def test_licences_come_from_what_is_bundled_and_an_unknown_library_is_named(tmp_path):
    (x264,) = Path(av.__file__).parents[1].glob("av.libs/libx264*")
    gaps = licences.write(tmp_path, [Path(av.__file__), x264, tmp_path / "libodd.so.1"])
    assert "Redistribution and use" in (tmp_path / "av/licenses/LICENSE.txt").read_text()
    rows = (tmp_path / "README.md").read_text().splitlines()
    assert f"| av | {av.__version__} | BSD-3-Clause | libx264 |" in rows
    assert not (tmp_path / "numpy").exists()
    assert "found no licence text for libodd.so.1" in gaps


@pytest.fixture
def desktop(tmp_path):
    """Runs a command as a user with an empty home, beside a folder with a stand-in program."""
    if not (shutil.which("gio") and shutil.which("update-mime-database")):
        pytest.skip("it needs gio and shared-mime-info")
    folder = tmp_path / 'my "new" $programs\\'
    shutil.copytree(PACKAGING / "standalone" / "desktop", folder / "desktop")
    shutil.copy(PACKAGING.parent / "resources" / "icons" / "poseapp.svg", folder / "desktop")
    (folder / "poseapp").write_text(
        '#!/bin/sh\nprintf %s "$1" > "$HOME/new" && mv "$HOME/new" "$HOME/opened"\n'
    )
    (folder / "poseapp").chmod(0o755)

    def run(*command):
        environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
        environment["XDG_DATA_HOME"] = str(tmp_path / "data")
        return subprocess.check_output(command, env=environment, text=True, cwd=tmp_path)

    run.register = folder / "desktop" / "register.sh"
    return run


def test_registering_gives_projects_their_type_and_program_and_can_be_undone(desktop, tmp_path):
    project = tmp_path / "a take.pose"
    sizes = ["--size", "64x48", "--fps", "25", "--frames", "2"]
    assert main(["new", str(project), "--camera", "a", *sizes]) == 0
    shutil.copy(project, tmp_path / "renamed")

    def is_ours(name):
        return TYPE in desktop("gio", "info", "--attributes", "standard::content-type", name)

    desktop(desktop.register)
    assert is_ours(project) and is_ours("renamed")
    desktop("gio", "launch", tmp_path / "data/applications/poseapp.desktop", project)
    deadline = time.monotonic() + 30
    while not (tmp_path / "opened").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert (tmp_path / "opened").read_text() == str(project)

    desktop(desktop.register, "--remove")
    assert not is_ours(project) and not list((tmp_path / "data").rglob("*poseapp*"))
