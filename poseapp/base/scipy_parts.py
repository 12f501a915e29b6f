"""SciPy's subpackages, each imported when it is first used: opening a project needs none.

SciPy can do that too, but two threads that import overlapping parts at once may each meet a module
that the other has only half run. These take turns.
"""

import threading
from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["fft", "interpolate", "linalg", "ndimage", "optimize", "sparse", "spatial", "transform"]

_importing = threading.RLock()


class _Part:
    def __init__(self, name: str) -> None:
        self._name = f"scipy.{name}"

    def __getattr__(self, attribute: str) -> object:
        with _importing:
            value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value


if TYPE_CHECKING:
    # PyInstaller reads these too.
    from scipy import fft, interpolate, linalg, ndimage, optimize, sparse, spatial
    from scipy.spatial import transform
else:
    fft, interpolate, linalg = _Part("fft"), _Part("interpolate"), _Part("linalg")
    ndimage, optimize, sparse = _Part("ndimage"), _Part("optimize"), _Part("sparse")
    spatial, transform = _Part("spatial"), _Part("spatial.transform")
