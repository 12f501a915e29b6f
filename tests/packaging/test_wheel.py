import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import cv2

from tests.takes import aligned_error, motion, read_points

ROOT = Path(__file__).resolve().parents[2]


def test_the_wheel_runs_the_demo_outside_the_checkout_without_a_display(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert (tmp_path / "site" / "poseapp" / "resources" / "icons" / "play.svg").exists()
    (licence,) = (tmp_path / "site").glob("*.dist-info/licenses/LICENSE")
    assert licence.read_bytes() == (ROOT / "LICENSE").read_bytes()

    # What other tests have compiled from the same source need not be compiled again.
    for kernel in (ROOT / "poseapp").rglob("*.nb[ic]"):
        copy = tmp_path / "site" / kernel.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, copy)

    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    environment["PYTHONPATH"] = str(tmp_path / "site")
    script = "import poseapp.__main__ as m; print(m.__file__); raise SystemExit(m.main(['demo']))"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site")) and "synthetic" in done.stdout

    points, picture = (
        tmp_path / "poseapp-demo" / name for name in ("demo-points3d.csv", "demo.png")
    )
    assert str(points) in done.stdout and str(picture) in done.stdout
    assert aligned_error(read_points(points, 75), motion(75)) < 10
    assert cv2.imread(str(picture)).std() > 20
