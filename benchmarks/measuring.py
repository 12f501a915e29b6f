"""Timing, and printing a figure beside its target."""

import time
from collections.abc import Callable

import numpy as np


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time of the work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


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
