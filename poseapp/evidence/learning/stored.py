"""Reading what was learned from arrays that may be damaged."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from poseapp.base.errors import PoseappError

Arrays = Mapping[str, NDArray[Any]]


def require(condition: object, expected: str) -> None:
    if not condition:
        raise PoseappError(
            f"the trained model is damaged or is not for this skeleton: expected {expected}; "
            "train it again"
        )


def stored(arrays: Arrays, name: str, dtype: DTypeLike, *shape: int | None) -> NDArray[Any]:
    """A copy of the array, which must have that type and shape; None allows any length."""
    require(name in arrays, f'an array "{name}"')
    array, wanted = np.asarray(arrays[name]), np.dtype(dtype)
    require(array.dtype.newbyteorder("=") == wanted, f'"{name}" to hold {wanted.name}')
    sizes = zip(shape, array.shape, strict=False)
    fits = array.ndim == len(shape) and all(size in (None, found) for size, found in sizes)
    told = " x ".join("n" if size is None else str(size) for size in shape) or "one number"
    require(fits, f'"{name}" to be {told}')
    require(np.isfinite(array).all(), f'"{name}" to be finite')
    return np.array(array, wanted, order="C")


def within(values: NDArray[Any], least: float, most: float) -> bool:
    return bool(((values >= least) & (values <= most)).all())
