"""Timing, and printing a figure beside its target."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

# The real recordings, where they are present.
DATA = Path(os.environ.get("POSEAPP_TEST_DATA", Path(__file__).resolve().parents[2] / "shared"))


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time of the work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


@contextmanager
def watching_the_host() -> Iterator[None]:
    """On a Linux virtual machine, say afterwards how much of the processors' time others took."""

    def ticks() -> np.ndarray:
        stat = Path("/proc/stat")
        return np.array(stat.read_text().split()[1:9] if stat.exists() else [0] * 8, dtype=float)

    before = ticks()
    yield
    user, nice, system, _, _, _, _, stolen = ticks() - before
    if stolen:
        show(
            "processor time taken away by the host",
            100 * stolen / (user + nice + system + stolen),
            "%",
        )


def show(
    name: str, value: float, unit: str, most: float | None = None, least: float | None = None
) -> bool:
    """Print one line. Returns whether the figure meets its target, if it has one."""
    met = (most is None or value <= most) and (least is None or value >= least)
    target = "" if most is None else f"at most {most:g}"
    target += "" if least is None else f"at least {least:g}"
    verdict = f"  {'ok' if met else 'SHORT'} ({target})" if target else ""
    print(f"{name:62} {value:10,.2f} {unit}{verdict}", flush=True)
    return met
