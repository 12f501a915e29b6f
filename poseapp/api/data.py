"""What the API returns: plain values and arrays, which are the caller's own copies."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Result:
    """notes: what was done or decided. warnings: what to look at. Both are sentences for people."""

    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class BatchResult:
    """How a recipe went on one project.

    error: the step that failed and why; None if all are done. ran, skipped: counts of steps.
    answers: what its queries printed, unless that went to a file.
    """

    project: Path
    error: str | None
    ran: int
    skipped: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    answers: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Labels:
    """The labels that count, of one subject in one camera's own frames.

    pixels: (frame, joint, 2), NaN where there is none. The others are (frame, joint).
    confidence: 0 to 1, or NaN. by_model: a model placed it, whether accepted since or not.
    source: such as "clicked", "imported", "detected" or "proposed"; "" where there is none.
    method: what proposed it or the tool whose file it came from; "" if neither.
    """

    pixels: NDArray[np.float64]
    confidence: NDArray[np.float64]
    occluded: NDArray[np.bool_]
    by_model: NDArray[np.bool_]
    source: NDArray[np.str_]
    method: NDArray[np.str_]


@dataclass(frozen=True, kw_only=True, eq=False)
class Camera:
    """A recording and its calibration as OpenCV has it, for each of its own frames.

    size: (width, height). times: (frame,), in the project's seconds.
    model: "perspective", "fisheye" or "affine"; None if not calibrated, when the arrays are NaN.
    matrix, rotation: (frame, 3, 3). translation: (frame, 3). distortion: (frame, 12).
        They are read-only, so that a camera that is not `moving` takes one frame's memory.
    """

    name: str
    media: Path | None
    size: tuple[int, int]
    times: NDArray[np.float64]
    model: str | None
    moving: bool
    matrix: NDArray[np.float64]
    rotation: NDArray[np.float64]
    translation: NDArray[np.float64]
    distortion: NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Motion:
    """One subject in 3D, at the project's frames.

    points: (frame, joint, 3), and radius95: (frame, joint), in metres; NaN where unknown.
    scale: where the metre comes from: "calibration", "distance", "height" or "assumed".
    stale: labels or cameras have changed since it was solved.
    library: (frame, joint), where the motion library and not the labels decided.
    """

    points: NDArray[np.float64]
    radius95: NDArray[np.float64]
    method: str
    scale: str
    stale: bool
    library: NDArray[np.bool_]
