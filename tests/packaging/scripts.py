"""The files in packaging/, which is no package."""

import importlib.util
from pathlib import Path

PACKAGING = Path(__file__).resolve().parents[2] / "packaging"


def script(name):
    spec = importlib.util.spec_from_file_location(Path(name).stem, PACKAGING / name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
