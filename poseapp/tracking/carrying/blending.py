"""One trail from the runs that set out forward and backward from the key frames."""

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.tracking.carrying.trails import KEY_DOUBT, MOST_DOUBT, Keys, Trail, stops_round

ALONE = 1.3  # A run that reached no key frame has never been checked.


def blended(keys: Keys, forward: Trail, backward: Trail) -> Trail:
    """The key frames' labels and what lies between. At a key frame, a run holds its arrival."""
    last, following = stops_round(keys.stops)
    one, other = _corrected(keys, forward, following), _corrected(keys, backward, last)
    frames = np.arange(len(last))[:, None]
    weights = np.array(
        [
            1 / (np.maximum(steps, 1) * run.doubts**2)
            for run, steps in ((one, frames - last), (other, following - frames))
        ]
    )
    found = weights.any(axis=0)
    shares = weights / np.where(found, weights.sum(axis=0), 1)
    pixels = (shares[..., None] * np.nan_to_num([one.pixels, other.pixels])).sum(axis=0)
    # The two runs saw the same pictures, so their agreement makes neither any surer.
    squares = (shares * np.where(weights > 0, [one.doubts, other.doubts], 0) ** 2).sum(axis=0)
    apart = np.linalg.norm(np.nan_to_num(one.pixels - other.pixels), axis=-1) / keys.sizes[:, None]
    doubts = np.sqrt(squares + shares.prod(axis=0) * apart**2)
    pixels[keys.stops], doubts[keys.stops] = (each[keys.stops] for each in keys.labels)
    return Trail(pixels, doubts).only((found | keys.stops) & (doubts <= MOST_DOUBT))


def _corrected(keys: Keys, run: Trail, goals: Ints) -> Trail:
    """The run less the drift that it shows on arrival, taken off where its doubt grew."""
    at = goals.clip(0, len(goals) - 1), np.arange(goals.shape[1])
    misses = (run.pixels - keys.labels.pixels)[at]
    arrived = (goals == at[0]) & np.isfinite(misses[..., 0] + run.doubts)
    misses = np.where(arrived[..., None], misses, 0.0)
    so_far, whole = (_gathered(np.where(arrived, d, 0.0)) for d in (run.doubts, run.doubts[at]))
    share = np.minimum(so_far / whole, 1)
    # A Brownian bridge, as wide as the run expected and as its miss shows.
    missed = (np.linalg.norm(misses, axis=-1) / keys.sizes[:, None]) ** 2
    bridged = np.sqrt(KEY_DOUBT**2 + share * (1 - share) * (whole + missed))
    return Trail(
        run.pixels - share[..., None] * misses, np.where(arrived, bridged, ALONE * run.doubts)
    )


def _gathered(doubts: Floats) -> Floats:
    return np.asarray(np.maximum(doubts**2 - KEY_DOUBT**2, 1e-12))
