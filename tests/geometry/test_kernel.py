"""The cache of compiled kernels, on a small package that is loaded anew after each change."""

import importlib
import sys
import tempfile

import numpy as np
import pytest

from poseapp.geometry.kernel import Kernel

KERNEL = """
from {name}_called import change
from {name}_constants import SCALE

def fill(out):
    out[0] = SCALE * change(3.0)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The result of SCALE * (3 + step), and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", "")
    name = tmp_path.name

    def run(scale=2, step=1):
        sources = {
            f"{name}_called": f"def change(x):\n    return x + {step}\n",
            f"{name}_constants": f"SCALE = {scale}\n",
            name: KERNEL.format(name=name),
        }
        for module, source in sources.items():
            (tmp_path / f"{module}.py").write_text(source)
            monkeypatch.delitem(sys.modules, module, raising=False)
        importlib.invalidate_caches()
        loaded, out = importlib.import_module(name), np.zeros(1)
        kernel = Kernel(loaded.fill, "void(f8[::1])", calls=(loaded.change,))
        kernel(out)
        return out[0], bool(kernel.compile().stats.cache_hits)

    return run


def test_a_kernel_is_compiled_again_only_when_something_in_it_changes(run):
    assert run() == (8, False)
    assert run() == (8, True)
    assert run(step=2) == (10, False)
    assert run(step=2, scale=3) == (15, False)


def test_a_kernel_runs_where_no_folder_can_be_written(run, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # How numba tries a folder.
    monkeypatch.setattr("os.makedirs", refuse)
    assert run() == run() == (8, False)


def test_a_cache_that_was_cut_short_is_passed_over(run, tmp_path):
    run()
    (code,) = tmp_path.glob("__pycache__/*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert run() == (8, False)
