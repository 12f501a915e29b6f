"""Phase correlation, which takes in every pixel and so needs neither corners nor a close guess."""

from functools import lru_cache

import cv2
import numpy as np

from poseapp.background.consensus import Pairs
from poseapp.background.similarity import Complexes, Similarity
from poseapp.background.views import NEUTRAL, View
from poseapp.base.arrays import Floats, Image
from poseapp.base.scipy_parts import fft
from poseapp.geometry.series import vertex

# Heights of peaks are in standard deviations of the correlation surface.
_LEAST_HEIGHT = 5.0
_TILE = 64
_ANGLES, _RADII = 180, 64
# The band of frequencies, in cycles a pixel, that tells of roll and zoom.
_LOWEST, _HIGHEST = 0.06, 0.4


def shifts(key: View, view: View, guess: Similarity, most: int) -> list[tuple[float, Similarity]]:
    """The guess shifted to each of the highest peaks, with their heights, the highest first.

    There are several because a caption or a subject makes a peak of its own.
    """
    first, second = _coarse(key.masked().detail), _coarse(view.masked().moved(guess))
    surface = _surface(_faded(first), _faded(second))
    found = []
    for _ in range(most):
        height, shift = _take_peak(surface)
        if height > _LEAST_HEIGHT:
            found.append((height, Similarity(2 * shift) @ guess))
    return found


def twist(key: View, view: View) -> Similarity:
    """The roll (up to a quarter turn) and zoom from `view` to `key`, whatever the shift.

    They shift the magnitude of the spectrum, once that is laid out by angle and log radius.
    """
    _, shift = _take_peak(_surface(_log_polar(key), _log_polar(view)))
    zoom = shift.real * np.log(_HIGHEST / _LOWEST) / (_RADII - 1)
    return Similarity(0j, complex(-zoom, shift.imag * np.pi / _ANGLES))


def tiles(key: View, view: View, guess: Similarity) -> Pairs:
    """Pairs of points from large tiles, for texture too faint to follow in small patches."""
    side = min(_TILE, *key.size)
    lefts, tops = (
        np.linspace(0, length - side, round(1.3 * length / side)).astype(int) for length in key.size
    )
    left, top = (grid.ravel() for grid in np.meshgrid(lefts, tops))
    points = left + 1j * top + (side - 1) * (0.5 + 0.5j) - key.centre
    back = guess.inverse()
    sought = key.shows(points) & view.shows(back(points))
    if not sought.any():
        return Pairs(points[:0], points[:0], np.empty(0), 0)

    def cut(picture: Image) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(picture, (side, side))
        return _faded(windows[top[sought], left[sought]].astype(np.float32) - NEUTRAL)

    surfaces = _surface(cut(key.masked().detail), cut(view.masked().moved(guess)))
    heights, offsets = map(np.array, zip(*map(_take_peak, surfaces), strict=True))
    found = heights > _LEAST_HEIGHT
    there = points[sought][found]
    return Pairs(there, back(there - offsets[found]), heights[found] ** 2, len(surfaces))


def _coarse(detail: Image) -> Floats:
    return np.asarray(cv2.pyrDown(detail), np.float32) - NEUTRAL


def _faded(pictures: Floats) -> Floats:
    """(..., rows, columns), faded out towards the edges, which the transform would join."""
    return np.asarray(pictures * _window(*pictures.shape[-2:]))


@lru_cache(maxsize=8)
def _window(rows: int, columns: int) -> Floats:
    # Flatter than Hann's, since after a fast pan two pictures share only their sides.
    return np.asarray(np.outer(np.hanning(rows), np.hanning(columns)).clip(0) ** 0.5, np.float32)


@lru_cache(maxsize=8)
def _low_pass(rows: int, columns: int) -> Floats:
    squares = fft.fftfreq(rows)[:, None] ** 2 + fft.rfftfreq(columns) ** 2
    return np.asarray(np.exp(-squares / (2 * 0.22**2)), np.float32)


def _surface(first: Floats, second: Floats) -> Floats:
    """(..., rows, columns), with a peak at the shift that takes `second` to `first`."""
    shape = [fft.next_fast_len(length, real=True) for length in first.shape[-2:]]
    cross: Complexes = fft.rfft2(first, shape) * fft.rfft2(second, shape).conj()
    cross *= _low_pass(*shape) / (np.abs(cross) + 1e-3)
    surface = fft.irfft2(cross, shape)
    return np.asarray(surface / (surface.std(axis=(-2, -1), keepdims=True) + 1e-12))


def _take_peak(surface: Floats) -> tuple[float, complex]:
    """The height and place of the highest peak, which is then wiped out."""
    rows, columns = surface.shape
    row, column = divmod(int(surface.argmax()), columns)
    around = np.arange(-2, 3)
    block = (row + around[:, None]) % rows, (column + around) % columns
    peak = surface[block]
    surface[block] = 0
    x = (column + columns // 2) % columns - columns // 2 + vertex(*peak[2, 1:4].tolist())
    y = (row + rows // 2) % rows - rows // 2 + vertex(*peak[1:4, 2].tolist())
    return float(peak[2, 2]), complex(x, y)


def _log_polar(view: View) -> Floats:
    picture = _faded(_coarse(view.masked().detail))
    side = fft.next_fast_len(max(picture.shape), real=True)
    magnitude = fft.fftshift(np.abs(fft.rfft2(picture, (side, side))), axes=0)
    angles = np.linspace(-np.pi / 2, np.pi / 2, _ANGLES, endpoint=False)[:, None]
    places = side * np.geomspace(_LOWEST, _HIGHEST, _RADII) * np.exp(1j * angles)
    x, y = places.real.astype(np.float32), (places.imag + side // 2).astype(np.float32)
    polar = np.log1p(cv2.remap(magnitude, x, y, cv2.INTER_LINEAR))
    return np.asarray((polar - polar.mean(axis=0)) * np.hanning(_RADII), np.float32)
