"""Set up a checkout and run something in it. Needs nothing but Python.

    python3 packaging/start.py demo [FOLDER]     open the demo; without a display, solve it
    python3 packaging/start.py test [PYTEST...]  run all the tests
    python3 packaging/start.py setup             only install, with the development tools

Everything Python goes into .venv in the checkout, at the versions in constraints.txt.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
LEAST_PYTHON = (3, 11)

WINDOW_PACKAGES = (
    *("libgl1", "libegl1", "libgl1-mesa-dri", "libglib2.0-0", "libdbus-1-3", "libfontconfig1"),
    *("fonts-dejavu-core", "libxkbcommon-x11-0", "libxcb-cursor0", "libxcb-icccm4"),
    *("libxcb-keysyms1", "libxcb-shape0"),
)
TEST_PACKAGES = ("xvfb", "xauth")
# The decoding tests take the ffmpeg command for their oracle, and skip without it.
ORACLE_PACKAGES = ("ffmpeg",)


def run(*command: object, **environment: str) -> None:
    words = [str(word) for word in command]
    if subprocess.run(words, env={**os.environ, **environment}, check=False).returncode:
        sys.exit(f"This failed, for the reason above: {' '.join(words)}")


def missing_packages(wanted: Sequence[str]) -> list[str]:
    """Those that are not installed under their own name or another. None off Debian."""
    if not (shutil.which("dpkg-query") and shutil.which("apt-get")):
        return []
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.check_output(query, text=True).replace(",", " ").splitlines()
    present = {name for line in lines if line.startswith("installed") for name in line.split()}
    return [name for name in wanted if name not in present]


def install_system_packages(needed: Sequence[str], welcome: Sequence[str] = ()) -> None:
    missing = missing_packages([*needed, *welcome])
    if not missing:
        return
    if os.geteuid() == 0:
        print("Installing system packages:", *missing, flush=True)
        run("apt-get", "update", "-qq")
        install = ("apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing)
        run(*install, DEBIAN_FRONTEND="noninteractive")
        return
    command = f"sudo apt-get update && sudo apt-get install {' '.join(missing)}"
    if set(missing) & set(needed):
        sys.exit(f"System packages are missing. Install them, then try again:\n    {command}")
    print(f"Going on without some system packages. To install them:\n    {command}", flush=True)


def install_environment(development: bool) -> None:
    """Does nothing if .venv was made from the same files, in the same place."""
    stamp = VENV / ("dev.stamp" if development else "run.stamp")
    inputs = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes() + bytes(ROOT)
    digest = hashlib.sha256(inputs).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        if importlib.util.find_spec("ensurepip") is None:
            install_system_packages(["python{}.{}-venv".format(*sys.version_info)])
        run(sys.executable, "-m", "venv", VENV)
    print(f"Installing into {VENV}; the first time takes a few minutes.", flush=True)
    target = f"{ROOT}[dev]" if development else ROOT
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    run(*pip, "--constraint", CONSTRAINTS, "--editable", target)
    stamp.write_text(digest)


def main(words: list[str]) -> int:
    if words[:1] not in (["demo"], ["test"], ["setup"]):
        sys.exit(__doc__)
    if sys.version_info < LEAST_PYTHON:
        newer = next(filter(None, (shutil.which(f"python3.{n}") for n in range(11, 16))), None)
        if newer is None or os.environ.get("POSEAPP_RESTARTED"):
            sys.exit("poseapp needs Python {}.{} or newer.".format(*LEAST_PYTHON))
        environment = {**os.environ, "POSEAPP_RESTARTED": "1"}
        return subprocess.call([newer, __file__, *words], env=environment)

    if words[0] == "demo":
        display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        install_system_packages(WINDOW_PACKAGES if display else ())
        install_environment(development=False)
        return subprocess.call([str(PYTHON), "-m", "poseapp", *words])
    install_system_packages([*WINDOW_PACKAGES, *TEST_PACKAGES], ORACLE_PACKAGES)
    install_environment(development=True)
    if words[0] == "setup":
        return 0
    return subprocess.call([str(PYTHON), "-m", "pytest", *words[1:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
