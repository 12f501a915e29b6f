"""Running aniposelib, in an environment of its own because its OpenCV would overwrite ours."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.formats.cameras import anipose
from poseapp.geometry.camera import Camera

HERE = Path(__file__).resolve().parent
REQUIREMENT = "aniposelib==0.8.0"


def _python() -> Path:
    environment = Path(os.environ.get("POSEAPP_PEER_VENV", HERE.parent / ".venv-peer"))
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    if subprocess.run([python, "-c", "import aniposelib"], capture_output=True).returncode:
        subprocess.run([python, "-m", "pip", "install", "--quiet", REQUIREMENT], check=True)
    return python


def run_peer(
    method: str, cameras: list[Camera], pixels: Floats, repeats: int, **extras: object
) -> tuple[float, Floats]:
    """The warm median seconds of a CameraGroup's method, and its points (frame, joint, 3)."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        anipose.write(folder / "cameras.toml", {str(n): c for n, c in enumerate(cameras)}, {})
        np.savez(folder / "in.npz", pixels=pixels, **extras)
        command = [_python(), HERE / "peer_side.py", folder, method, str(repeats)]
        subprocess.run(command, check=True)
        with np.load(folder / "out.npz") as out:
            return float(out["seconds"]), out["points"]
