"""A first guess at the cameras' time offsets, from the sound that they recorded.

Onsets propose how two recordings line up: they survive any microphone and room, but one bang is
much like another. The waveforms then have to confirm that it was the same sound, at that lag only.
Sound takes 3 ms to travel a metre, so a camera further from it seems to have started earlier.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import fft, ndimage
from poseapp.geometry.series import vertex
from poseapp.media.audio import RATE, Sound

# In samples: a spectrum every 5 ms, and blocks of 2 s in which waveforms are compared.
_WINDOW, _HOP, _BLOCK = 256, 40, 16000
# In hertz. Wind and mains hum lie mostly below.
_LOWEST, _HIGHEST, _BANDS = 200.0, 3600.0, 16
# In hops: how long an onset takes to rise, and how long a recorder takes to settle.
_RISE, _SETTLING = 3, 20
# In seconds: the least overlap, and how far apart two lags must be to count as rivals.
_SHORTEST, _DISTINCT = 1.0, 0.12
# How far a block's own lag may stray, in samples, as the source moves and the clocks drift.
_STRAY = 320
# Samples over which a block's loudness is averaged.
_LOUDNESS_SPAN = 16
_RIVALS, _MOST_BLOCKS = 4, 16
# The most that a rival may have of the best lag's score, by onsets and by waveforms.
_RIVAL_ONSETS, _RIVAL_WAVEFORMS = 0.85, 0.4
# In squared standard deviations: what a block reaches by chance, and the sum needed beyond that.
_CHANCE, _CONVINCING = 16.0, 35.0
# Seconds by which offsets round a loop may fail to add up, as each pair hears its own source.
_LOOP_ERROR = 0.2


@dataclass(frozen=True, eq=False)
class _Recording:
    """onsets: (band, hop)."""

    sound: Sound
    onsets: Floats


@dataclass(frozen=True)
class _Tie:
    """The first frame of camera `second` comes `offset` seconds after that of `first`."""

    first: int
    second: int
    offset: float
    evidence: float


def offsets_from_sound(sounds: Sequence[Sound | None], progress: Progress) -> dict[int, float]:
    """The time of each camera's first frame, in seconds after that of camera 0.

    Holds only the cameras that their sound ties to camera 0, directly or through others, and so
    never camera 0 itself.
    """
    text = "Comparing the cameras' sound"
    usable = {
        camera: sound
        for camera, sound in enumerate(sounds)
        if sound is not None and len(sound.samples) >= _SHORTEST * RATE and sound.samples.any()
    }
    if 0 not in usable:
        return {}
    recordings = {}
    for done, (camera, sound) in enumerate(usable.items()):
        progress.report(0.3 * done / len(usable), text)
        recordings[camera] = _Recording(sound, _onsets(sound.samples))
    pairs, ties = list(combinations(recordings, 2)), []
    for done, (first, second) in enumerate(pairs):
        progress.report(0.3 + 0.7 * done / len(pairs), text)
        if (match := _match(recordings[first], recordings[second])) is not None:
            ties.append(_Tie(first, second, *match))
    progress.report(1.0, text)
    return _chained(ties)


def _onsets(samples: Floats) -> Floats:
    """How fast each band grows louder (band, hop), with mean 0. The gain makes no difference."""
    edges = np.geomspace(_LOWEST + 400, _HIGHEST + 400, _BANDS + 1) - 400
    bins = np.rint(edges * _WINDOW / RATE).astype(int)
    windows = sliding_window_view(samples, _WINDOW)[::_HOP]
    taper = (np.hanning(_WINDOW) / np.abs(samples).max()).astype(np.float32)
    power = np.empty((_BANDS, len(windows)), dtype=np.float32)
    for start in range(0, len(windows), 4096):
        spectra = np.abs(fft.rfft(windows[start : start + 4096] * taper)) ** 2
        power[:, start : start + 4096] = np.add.reduceat(spectra, bins, axis=1)[:, :-1].T
    # Measured against each band's usual level, so that neither hiss nor a gap's end is an event.
    heard = power.any(axis=0)
    usual = np.median(power[:, heard], axis=1, keepdims=True) if heard.any() else 0.0
    level = np.log1p(power / (usual + 1e-7))
    rises = np.zeros_like(level)
    rises[:, _RISE:] = np.maximum(level[:, _RISE:] - level[:, :-_RISE], 0)
    rises -= rises.mean(axis=1, keepdims=True)
    rises[:, :_SETTLING] = 0
    return np.asarray(rises)


def _match(first: _Recording, second: _Recording) -> tuple[float, float] | None:
    """The offset of the second's first frame and the evidence for it, or None if in doubt."""
    (lag, score), *rivals = _likely_lags(first.onsets, second.onsets)
    if score <= 0 or any(other > _RIVAL_ONSETS * score for _, other in rivals):
        return None
    evidence = _evidence(first, second, round(lag))
    if evidence < _CONVINCING:
        return None
    for rival, _ in rivals:
        if _evidence(first, second, round(rival)) > _RIVAL_WAVEFORMS * evidence:
            return None
    return lag * _HOP / RATE + first.sound.start - second.sound.start, evidence


def _likely_lags(first: Floats, second: Floats) -> list[tuple[float, float]]:
    """Hops by which the second onsets (band, hop) may start later, with scores, the best first."""
    lengths = first.shape[1], second.shape[1]
    size = fft.next_fast_len(sum(lengths), real=True)
    spectrum = (fft.rfft(first, size) * fft.rfft(second, size).conj()).sum(axis=0)
    lags = np.arange(1 - lengths[1], lengths[0])
    overlaps = np.minimum(lengths[0], lags + lengths[1]) - np.maximum(lags, 0)
    # Chance agreement grows with the root of the overlap.
    scores = fft.irfft(spectrum, size)[lags] / np.sqrt(np.maximum(overlaps, _BLOCK // _HOP))
    free, reach = scores.copy(), round(_DISTINCT * RATE / _HOP)
    found = []
    for _ in range(1 + _RIVALS):
        peak = int(free.argmax())
        found.append((float(lags[peak]) + _vertex(scores, peak), float(scores[peak])))
        free[max(peak - reach, 0) : peak + reach + 1] = -np.inf
    return found


def _vertex(scores: Floats, peak: int) -> float:
    """How far from `peak` a parabola through it and its neighbours has its top."""
    before, top, after = scores.take([peak - 1, peak, peak + 1], mode="clip").tolist()
    return vertex(before, top, after) if before < top > after else 0.0


def _evidence(first: _Recording, second: _Recording, lag: int) -> float:
    """How far beyond chance the waveforms agree at a lag in hops, where the onsets agree most."""
    start, end = max(lag, 0), min(first.onsets.shape[1], lag + second.onsets.shape[1])
    if (end - start) * _HOP + _WINDOW < _SHORTEST * RATE:
        return 0.0
    agreement = (first.onsets[:, start:end] * second.onsets[:, start - lag : end - lag]).sum(axis=0)
    half = _BLOCK // _HOP // 2
    evidence = 0.0
    for _ in range(_MOST_BLOCKS):
        middle = int(agreement.argmax())
        if agreement[middle] == -np.inf:
            break
        # Tapered blocks may overlap by half, and still count no sound twice in full.
        agreement[max(middle - half, 0) : middle + half] = -np.inf
        low, high = max(start + middle - half, start), min(start + middle + half, end)
        one = first.sound.samples[low * _HOP : high * _HOP]
        other = second.sound.samples[(low - lag) * _HOP : (high - lag) * _HOP]
        evidence += max(_coherence(one, other) ** 2 - _CHANCE, 0.0)
    return evidence


def _coherence(one: Floats, other: Floats) -> float:
    """The peak of two blocks' whitened correlation, in standard deviations of chance.

    This is the phase transform of Knapp and Carter. Each lag has its own deviation, because two
    unrelated bangs correlate far more where they coincide than elsewhere.
    """
    size = fft.next_fast_len(len(one) + _STRAY, real=True)
    ramp = np.minimum(np.arange(len(one)), np.arange(len(one))[::-1]) / (0.25 * len(one))
    spectra = fft.rfft(np.array([one, other]) * np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2, size)
    hertz = fft.rfftfreq(size, 1 / RATE)
    spectra *= ((hertz > _LOWEST) & (hertz < _HIGHEST)) / np.maximum(np.abs(spectra), 1e-30)
    powers = fft.rfft(ndimage.uniform_filter1d(fft.irfft(spectra, size) ** 2, _LOUDNESS_SPAN))
    near = np.arange(-_STRAY, _STRAY + 1)
    sums, variances = (fft.irfft(a * b.conj(), size)[near] for a, b in (spectra, powers))
    return float((np.abs(sums) / np.sqrt(np.maximum(variances, 1e-30))).max())


def _chained(ties: list[_Tie]) -> dict[int, float]:
    """Offsets along the strongest ties from camera 0. No tie of a loop that fails is believed."""
    offsets = {0: 0.0}
    routes: dict[int, set[_Tie]] = {0: set()}
    while outward := [tie for tie in ties if (tie.first in offsets) != (tie.second in offsets)]:
        tie = max(outward, key=lambda tie: tie.evidence)
        old, new, sign = tie.first, tie.second, 1
        if new in offsets:
            old, new, sign = new, old, -1
        offsets[new], routes[new] = offsets[old] + sign * tie.offset, routes[old] | {tie}
    doubted: set[_Tie] = set()
    for tie in (tie for tie in ties if tie.first in offsets):
        if abs(offsets[tie.second] - offsets[tie.first] - tie.offset) > _LOOP_ERROR:
            doubted |= {tie} | (routes[tie.first] ^ routes[tie.second])
    if doubted:
        return _chained([tie for tie in ties if tie not in doubted])
    return {camera: offsets[camera] for camera in sorted(offsets) if camera}
