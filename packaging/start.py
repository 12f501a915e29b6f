"""Set up a checkout and run something in it. Needs nothing but Python.

    python3 packaging/start.py demo [FOLDER]     open the demo; without a display, solve it
    python3 packaging/start.py test [PYTEST...]  run all the tests
    python3 packaging/start.py setup             only install, with the development tools
    python3 packaging/start.py build             make the stand-alone folder, dist/poseapp

Python's packages go into .venv and .venv-* in the checkout, at the versions in constraints.txt.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PEER_VENV = ROOT / ".venv-peer"
# Apart, or the development tools would find their way into the stand-alone folder.
BUILD_VENV = ROOT / ".venv-build"
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
PEERS = ROOT / "packaging" / "peers.txt"
SPEC = ROOT / "packaging" / "standalone" / "poseapp.spec"
LEAST_PYTHON = (3, 11)

WINDOW_PACKAGES = (
    *("libgl1", "libegl1", "libgl1-mesa-dri", "libglib2.0-0", "libdbus-1-3", "libfontconfig1"),
    *("fonts-dejavu-core", "libxkbcommon-x11-0", "libxcb-cursor0", "libxcb-icccm4"),
    *("libxcb-keysyms1", "libxcb-shape0"),
)
TEST_PACKAGES = ("xvfb", "xauth")
# The tests of decoding and of the file type take these for their oracles, and skip without them.
ORACLE_PACKAGES = ("ffmpeg", "libglib2.0-bin", "shared-mime-info")
BUILD_PACKAGES = ("binutils",)
PARALLEL = ("-n", "auto", "--maxprocesses", "4", "--dist", "worksteal")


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


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def install_system_packages(needed: Sequence[str], welcome: Sequence[str] = ()) -> None:
    missing = missing_packages([*needed, *welcome])
    if not missing:
        return
    if is_root():
        print("Installing system packages:", *missing, flush=True)
        run("apt-get", "update", "-qq")
        install = ("apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing)
        run(*install, DEBIAN_FRONTEND="noninteractive")
        return
    command = f"sudo apt-get update && sudo apt-get install {' '.join(missing)}"
    if set(missing) & set(needed):
        sys.exit(f"System packages are missing. Install them, then try again:\n    {command}")
    print(f"Going on without some system packages. To install them:\n    {command}", flush=True)


def python_of(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def digest_of(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files) + bytes(ROOT)).hexdigest()


def is_current(stamp: Path, digest: str) -> bool:
    """Whether the stamp's environment was made from the same files, in the same place."""
    return python_of(stamp.parent).exists() and stamp.exists() and stamp.read_text() == digest


def allow_environments() -> None:
    """Debian packs this part of Python apart."""
    if importlib.util.find_spec("ensurepip") is None:
        install_system_packages(["python{}.{}-venv".format(*sys.version_info)])


def pip_install(folder: Path, bytecode: bool) -> list[str]:
    """The start of the command. Makes the environment if there is none."""
    python = python_of(folder)
    if not (python.exists() and any(python.parent.glob("pip*"))):
        allow_environments()
        run(sys.executable, "-m", "venv", folder)
    flags = ["--quiet", "--disable-pip-version-check", "--compile" if bytecode else "--no-compile"]
    return [str(python), "-m", "pip", "install", *flags]


def install_program(folder: Path, extra: str | None, bytecode: bool = True) -> None:
    stamp = folder / f"{extra or 'run'}.stamp"
    digest = digest_of(ROOT / "pyproject.toml", CONSTRAINTS)
    if is_current(stamp, digest):
        return
    print(f"Installing into {folder}; the first time takes a minute or two.", flush=True)
    target = f"{ROOT}[{extra}]" if extra else ROOT
    run(*pip_install(folder, bytecode), "--constraint", CONSTRAINTS, "--editable", target)
    if bytecode:
        # As pip does for a wheel. Where Python may not write it, each start would compile it all.
        run(python_of(folder), "-m", "compileall", "-q", ROOT / "poseapp")
    stamp.write_text(digest)


def install_peers(bytecode: bool) -> None:
    """Some have no wheel for some systems. The tests that need them then skip."""
    stamp, digest = PEER_VENV / "peers.stamp", digest_of(PEERS)
    if is_current(stamp, digest):
        return
    print(f"Installing other programs' readers into {PEER_VENV}.", flush=True)
    if subprocess.call([*pip_install(PEER_VENV, bytecode), "--requirement", str(PEERS)]):
        print("Going on without the other programs' readers.", flush=True)
    else:
        stamp.write_text(digest)


def install_for_tests(bytecode: bool) -> None:
    system = ([*WINDOW_PACKAGES, *TEST_PACKAGES], ORACLE_PACKAGES)
    allow_environments()  # First, since only one apt-get can run at a time.
    with ThreadPoolExecutor(3) as pool:
        installs = [pool.submit(install_system_packages, *system)]
        if not is_root():
            installs[0].result()  # It only gives advice, which should not wait for the others.
        installs.append(pool.submit(install_program, VENV, "dev", bytecode))
        installs.append(pool.submit(install_peers, bytecode))
        for install in installs:
            install.result()


def run_tests(words: Sequence[str]) -> int:
    # The tests import a small part of what is installed. Python compiles just that, as it goes.
    install_for_tests(bytecode=False)
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    command = [str(python_of(VENV)), "-m", "pytest", *(words or PARALLEL)]
    return subprocess.call(command, cwd=ROOT, env=environment)


def main(words: list[str]) -> int:
    if words[:1] not in (["demo"], ["test"], ["setup"], ["build"]):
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
        install_program(VENV, None)
        return subprocess.call([str(python_of(VENV)), "-m", "poseapp", *words])
    if words[0] == "build":
        install_system_packages([*WINDOW_PACKAGES, *BUILD_PACKAGES])
        install_program(BUILD_VENV, "build", bytecode=False)
        command = [str(python_of(BUILD_VENV)), "-m", "PyInstaller", "--noconfirm", str(SPEC)]
        return subprocess.call([*command, "--clean", "--log-level", "WARN"], cwd=ROOT)
    if words[0] == "setup":
        install_for_tests(bytecode=True)
        return 0
    return run_tests(words[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
