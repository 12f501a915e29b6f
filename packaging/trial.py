"""Try an installed poseapp as a new user would: outside the checkout, in an empty environment.

    python3 packaging/trial.py folder [--weights FILE]    dist/poseapp, with all its parts
    python3 packaging/trial.py wheel                      a new wheel, with the demo
    python3 packaging/trial.py git                        the last commit by its URL, with the demo

For Linux; docs/installing.md names the packages it needs. Root runs the folder as
`nobody`, who cannot write to it. The results and a screenshot stay in a temporary folder.
"""

import argparse
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
NOBODY = 65534
PROJECT = "poseapp-demo/demo.pose"
EXPORTS = {
    **{"points3d": "csv", "trc": "trc", "c3d": "c3d", "bvh": "bvh", "glb": "glb", "npz": "npz"},
    **{"angles": "csv", "sleap": "slp", "coco": "json", "mp4": "mp4"},
}


class User:
    """Runs one installed program, with nothing of this process's environment."""

    def __init__(self, program: Path, home: Path, unprivileged: bool = False) -> None:
        home.mkdir()
        self.program, self.home = program, home
        self.environment = {"HOME": str(home), "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}
        self._identity: dict[str, Any] = {}
        if unprivileged and os.geteuid() == 0:
            os.chown(home, NOBODY, NOBODY)
            self._identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []}

    def start(self, *command: object, folder: str = "") -> "subprocess.Popen[str]":
        return subprocess.Popen(
            [str(word) for word in command],
            cwd=self.home / folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **self._identity,
        )

    def run(self, *command: object, folder: str = "") -> str:
        return finish(self.start(*command, folder=folder))

    def poseapp(self, *words: object, folder: str = "") -> str:
        return self.run(self.program, *words, folder=folder)


def finish(process: "subprocess.Popen[str]") -> str:
    said = process.communicate()[0]
    if process.returncode or "Traceback" in said:
        sys.exit(f"FAILED with status {process.returncode}: {process.args!r}\n{said}")
    return said


def expect(holds: object, what: str) -> None:
    print("ok    " if holds else "FAILED", what, flush=True)
    if not holds:
        sys.exit(1)


def has_points(path: Path) -> bool:
    with path.open(encoding="utf-8") as file:
        return any(row["x"] for row in csv.DictReader(file))


def try_demo(user: User) -> None:
    user.poseapp("demo")
    expect(has_points(user.home / "poseapp-demo/demo-points3d.csv"), "the demo, without a display")


def try_commands(user: User) -> None:
    commands = re.findall(r"^    ([a-z-]+)\s", user.poseapp("--help"), re.MULTILINE)
    helps = [user.poseapp(command, "--help") for command in commands]
    expect(helps and all("usage" in text for text in helps), f"{len(helps)} commands load")

    def kernels() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in user.home.rglob("*.nbc")}

    user.poseapp("solve", PROJECT)
    compiled = kernels()
    user.poseapp("solve", "demo.pose", folder="poseapp-demo")
    expect(compiled and kernels() == compiled, "solve, and again elsewhere without compiling")
    for name, suffix in EXPORTS.items():
        part = ("--frames", "0-9") if name == "mp4" else ()
        user.poseapp("export", PROJECT, f"{name}.{suffix}", "--format", name, *part)
        expect((user.home / f"{name}.{suffix}").stat().st_size, f"export as {name}")


def try_batch(user: User) -> None:
    names = "one", "two"
    for name in names:
        user.run("cp", "-r", "poseapp-demo", name)
    recipe = "solve --method triangulate\nexport {folder_name}.csv\n"
    (user.home / "recipe.txt").write_text(recipe)
    user.poseapp("batch", "recipe.txt", *(f"{name}/demo.pose" for name in names), "--jobs", 2)
    expect(all(has_points(user.home / f"{name}.csv") for name in names), "a batch of two workers")


def try_network(user: User, weights: Path) -> None:
    user.poseapp("install-model", shutil.copy(weights, user.home))
    user.poseapp("edit", PROJECT, "clear", "--frames", "1-2")
    user.poseapp("propose", PROJECT, "--evidence", "network", "--frames", "1-2")
    cameras = json.loads(user.poseapp("report", PROJECT, "--json"))["cameras"]
    expect(all("proposed" in each["sources"] for each in cameras), "proposals from the network")


def try_desktop(user: User) -> None:
    user.run(user.program.parent / "desktop" / "register.sh")
    kind = user.run("gio", "info", "--attributes", "standard::content-type", PROJECT)
    expect("application/x-poseapp-project" in kind, "the file type")
    opener = user.run("gio", "mime", "application/x-poseapp-project")
    expect("poseapp.desktop" in opener, "the desktop entry")


@contextmanager
def display() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def try_window(user: User) -> None:
    with display() as user.environment["DISPLAY"]:
        window = user.start(user.program, PROJECT)
        try:
            user.run("timeout", 60, "xdotool", "search", "--sync", "--name", "demo")
            time.sleep(10)  # For the videos and the 3D view to be drawn.
            user.run("import", "-window", "root", "window.png")
        finally:
            window.send_signal(signal.SIGINT)
            print(finish(window), end="")
    print(f"The window opened and closed. Look at {user.home / 'window.png'}")


def try_folder(scratch: Path, weights: Path | None) -> None:
    if not (built := ROOT / "dist" / "poseapp").is_dir():
        sys.exit(f"There is no {built}; run python3 packaging/start.py build")
    folder = shutil.copytree(built, scratch / "My programs" / "poseapp", symlinks=True)
    user = User(folder / "poseapp", scratch / "home", unprivileged=True)
    try:
        for trial in (try_demo, try_commands, try_batch, try_desktop, try_window):
            trial(user)
        if weights is None:
            print("The network was not tried; give --weights.")
        else:
            try_network(user, weights)
    finally:
        shutil.rmtree(folder)


def try_pip(scratch: Path, way: str) -> None:
    environment = scratch / "venv"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    pip = [str(environment / "bin" / "pip"), "--quiet"]
    source = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", str(scratch), str(ROOT)], check=True)
        source = str(next(scratch.glob("*.whl")))
    try:
        subprocess.run([*pip, "install", "--no-compile", source], check=True, cwd=scratch)
        try_demo(User(environment / "bin" / "poseapp", scratch / "home"))
    finally:
        shutil.rmtree(environment)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("way", choices=("folder", "wheel", "git"))
    parser.add_argument("--weights", type=Path, help="the file for poseapp install-model")
    arguments = parser.parse_args()
    scratch = Path(tempfile.mkdtemp(prefix="poseapp-trial-"))
    scratch.chmod(0o755)
    print(f"Working in {scratch}", flush=True)
    if arguments.way == "folder":
        try_folder(scratch, arguments.weights)
    else:
        try_pip(scratch, arguments.way)


if __name__ == "__main__":
    main()
