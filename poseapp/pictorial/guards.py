"""What is checked before a search allocates anything."""

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.pictorial.grid import Grid

MEMORY_LIMIT = 10**9


def _size(count: int) -> str:
    return f"{count / 1e9:,.2f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"


def check_memory(search: str, needed: int, limit: int, cure: str) -> None:
    if needed > limit:
        raise PoseappError(
            f"searching {search} would need {_size(needed)} of memory, "
            f"and the limit is {_size(limit)}; {cure}"
        )


def checked_scores(scores: Floats, shape: tuple[int, ...]) -> Floats:
    """As float32, copied only if they are not that already."""
    if scores.shape != shape:
        raise ValueError(f"expected scores of shape {shape}, found {scores.shape}")
    scores = np.ascontiguousarray(scores, np.float32)
    if not scores.max(initial=-np.inf) < np.inf:
        raise ValueError("expected scores that are finite or minus infinity, found NaN or infinity")
    return scores


def checked_volumes(volumes: Floats, joints: int, grid: Grid) -> Floats:
    return checked_scores(volumes, (joints, grid.count, grid.count, grid.count))
