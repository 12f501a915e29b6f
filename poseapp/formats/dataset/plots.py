"""Small plots as SVG text, to lie inside a page: no scripts, styles or links.

The colours are Okabe and Ito's, which stay apart under the common kinds of colour blindness.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.text import shown

BLUE, ORANGE, GREEN, PALE = "#0072b2", "#e69f00", "#009e73", "#a9d3ee"
INK, GREY, GRID = "#222222", "#9a9a9a", "#e3e3e3"
WIDTH, ROW, LONGEST_NAME = 760, 20, 34
_FOOT = 42  # For the ticks' numbers and the axis's title.
_PLOT_HEIGHT, _LEFT, _RIGHT, _TOP = 130, 60, WIDTH - 24, 28


class Series(NamedTuple):
    name: str
    colour: str
    values: Floats


@dataclass(frozen=True)
class _Axis:
    """start, end: the pixels of the first and the last tick."""

    ticks: list[float]
    start: float
    end: float
    logarithmic: bool = False

    def at(self, value: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        value = min(max(value, low), high)
        if self.logarithmic:
            low, high, value = math.log(low), math.log(high), math.log(value)
        return round(self.start + (value - low) / (high - low) * (self.end - self.start), 1)


def _ticks(low: float, high: float, most: int = 8, least_step: float = 1e-3) -> list[float]:
    """Round numbers that take in the range."""
    rough = max((high - low) / most, least_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [n * step for n in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _log_ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 2)
    factors = (1, 2, 5) if high / low < 1000 else (1,)
    every = [factor * 10.0**power for power in powers for factor in factors]
    first = max(n for n, tick in enumerate(every) if tick <= low)
    return every[first : next(n for n, tick in enumerate(every) if tick > high) + 1]


def _number(value: float) -> str:
    return f"{value:,.10g}"


def _text(x: float, y: float, text: str, anchor: str = "middle", most: int = 90) -> str:
    words = escape(shown(text, most))
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" fill="{INK}">{words}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, colour: str, width: float = 1) -> str:
    return f'<path d="M{x1:g} {y1:g}L{x2:g} {y2:g}" stroke="{colour}" stroke-width="{width:g}"/>'


def _rect(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" fill="{colour}"/>'


def _svg(title: str, height: float, parts: Iterable[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height:g}" role="img" '
        f'font-family="sans-serif" font-size="12"><title>{escape(shown(title, 200))}</title>'
        f"{''.join(parts)}</svg>"
    )


def _across(axis: _Axis, top: float, bottom: float, title: str) -> list[str]:
    parts = [_text((axis.start + axis.end) / 2, bottom + 34, title)]
    for tick in axis.ticks:
        x = axis.at(tick)
        parts += [_line(x, top, x, bottom, GRID), _text(x, bottom + 16, _number(tick))]
    return parts


def _upward(axis: _Axis, title: str) -> list[str]:
    parts = [_text(4, 14, title, "start")]
    for tick in axis.ticks:
        y = axis.at(tick)
        parts += [_line(_LEFT, y, _RIGHT, y, GRID), _text(_LEFT - 6, y + 4, _number(tick), "end")]
    return parts


def _legend(entries: Sequence[tuple[str, str]]) -> list[str]:
    parts, x = [], float(_RIGHT)
    for name, colour in reversed(entries):
        x -= 6.6 * len(name) + 26
        key = _line(x, 10, x + 10, 10, INK) if colour == INK else _rect(x, 5, 10, 10, colour)
        parts += [key, _text(x + 14, 14, name, "start")]
    return parts


def _rows(names: Sequence[str]) -> tuple[float, list[str]]:
    """Where the plot starts, and the names to the left of it."""
    left = 20 + 7 * min(max(map(len, names)), LONGEST_NAME + 3)
    return left, [
        _text(left - 10, n * ROW + 14, name, "end", LONGEST_NAME) for n, name in enumerate(names)
    ]


def bars(rows: Sequence[tuple[str, str, int]], title: str) -> str:
    """rows: a name, a colour and a count."""
    left, names = _rows([name for name, _, _ in rows])
    axis = _Axis(_ticks(0, max(count for *_, count in rows), 5, 1), left, WIDTH - 80)
    parts = _across(axis, 0, len(rows) * ROW, title) + names
    for n, (_, colour, count) in enumerate(rows):
        parts.append(_rect(left, n * ROW + 3, axis.at(count) - left, ROW - 6, colour))
        parts.append(_text(axis.at(count) + 5, n * ROW + 14, f"{count:,}", "start"))
    return _svg(title, len(rows) * ROW + _FOOT, parts)


def boxes(rows: Sequence[tuple[str, Floats]], title: str) -> str:
    """The median, the quartiles, and whiskers from 5 to 95%. Empty if no row has a value."""
    spreads = [
        (name, np.percentile(finite, [5, 25, 50, 75, 95]).tolist())
        for name, values in rows
        if len(finite := values[np.isfinite(values)])
    ]
    if not spreads:
        return ""
    left, names = _rows([name for name, _ in spreads])
    ends = [0.0, *(value for _, spread in spreads for value in spread)]
    axis = _Axis(_ticks(min(ends), max(ends)), left, _RIGHT)
    parts = _across(axis, 0, len(spreads) * ROW, title) + names
    for n, (_, spread) in enumerate(spreads):
        (low, first, median, third, high), y = map(axis.at, spread), (n + 0.5) * ROW
        parts += [_line(low, y, high, y, BLUE), _rect(first, y - 6, third - first, 12, PALE)]
        parts.append(_line(median, y - 6, median, y + 6, BLUE, 2.5))
    return _svg(title, len(spreads) * ROW + _FOOT, parts)


def histogram(series: Sequence[Series], title: str, counted: str, limit: float | None) -> str:
    """Stacked, on a logarithmic axis whose ends take in what lies beyond. Empty without values."""
    series = [each._replace(values=each.values[np.isfinite(each.values)]) for each in series]
    if not (series := [each for each in series if len(each.values)]):
        return ""
    ends = np.percentile(np.concatenate([each.values for each in series]), [0.1, 99.9]).tolist()
    ends = [max(end, 1e-3) for end in (*ends, limit or ends[0])]
    across = _Axis(_log_ticks(min(ends), max(ends)), _LEFT, _RIGHT, logarithmic=True)
    edges = np.geomspace(across.ticks[0], across.ticks[-1], 61)
    counts = [np.histogram(each.values.clip(edges[0], edges[-1]), edges)[0] for each in series]
    tops, bottom = np.cumsum(counts, axis=0), _TOP + _PLOT_HEIGHT
    up = _Axis(_ticks(0, int(tops.max()), 4, 1), bottom, _TOP)
    parts = _across(across, _TOP, bottom, title) + _upward(up, counted)
    for each, own, top in zip(series, counts, tops, strict=True):
        for n in np.flatnonzero(own).tolist():
            x, y = across.at(edges[n]), up.at(top[n])
            width, height = across.at(edges[n + 1]) - x - 1, up.at(top[n] - own[n]) - y
            parts.append(_rect(x, y, width, height, each.colour))
    keys = [(each.name, each.colour) for each in series]
    if limit is not None:
        parts.append(_line(across.at(limit), _TOP, across.at(limit), bottom, INK))
        keys.append(("limit", INK))
    return _svg(title, bottom + _FOOT, parts + _legend(keys))


def timeline(
    times: Floats,
    curves: Sequence[Series],
    strips: Sequence[Series],
    unit: str,
    limit: float | None,
) -> str:
    """Curves (frame,) above strips (frame,) of 0 to 1. A long take shows each stretch's peak."""
    starts = np.unique(np.linspace(0, len(times), 340, endpoint=False).astype(int))
    step = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 1.0
    edges = np.append(times[starts], times[-1] + step).tolist()
    across = _Axis(_ticks(edges[0], edges[-1], 10), _LEFT, _RIGHT)
    xs = [across.at(edge) for edge in edges]
    curves = [each._replace(values=np.fmax.reduceat(each.values, starts)) for each in curves]
    curves = [each for each in curves if np.isfinite(each.values).any()]
    floor = _TOP + _PLOT_HEIGHT * bool(curves)
    bottom = floor + 8 + 11 * len(strips)
    parts, keys = _across(across, _TOP, bottom, "time (s)"), [each[:2] for each in curves]
    if curves:
        every = np.concatenate([*(each.values for each in curves), [limit or np.nan]])
        every = every[np.isfinite(every)].clip(1e-3)
        up = _Axis(_log_ticks(every.min(), every.max()), floor, _TOP, logarithmic=True)
        parts += _upward(up, unit) + [_curve(each, xs, up) for each in curves]
        if limit is not None:
            parts.append(_line(_LEFT, up.at(limit), _RIGHT, up.at(limit), INK))
            keys.append(("limit", INK))
    for n, strip in enumerate(strips):
        filled = np.add.reduceat(strip.values, starts) / np.diff(starts, append=len(times)) >= 0.5
        for a, b in np.flatnonzero(np.diff(filled, prepend=False, append=False)).reshape(-1, 2):
            parts.append(_rect(xs[a], floor + 8 + 11 * n, xs[b] - xs[a], 8, strip.colour))
        keys.append(strip[:2])
    return _svg(f"{unit} over time", bottom + _FOOT, parts + _legend(keys))


def _curve(curve: Series, xs: list[float], up: _Axis) -> str:
    """In steps, so that a frame between two gaps shows too."""
    steps, pen = [], "M"
    for n, value in enumerate(curve.values.tolist()):
        if math.isfinite(value):
            steps.append(f"{pen}{xs[n]:g} {up.at(value):g}H{xs[n + 1]:g}")
        pen = "L" if math.isfinite(value) else "M"
    return f'<path d="{"".join(steps)}" fill="none" stroke="{curve.colour}" stroke-width="1.5"/>'
