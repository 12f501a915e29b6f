"""Matching a view with a key frame, by the cheapest means that convinces."""

from collections.abc import Iterable, Iterator
from itertools import chain

from poseapp.background import correlation
from poseapp.background.consensus import Match, agree
from poseapp.background.features import Features, follow
from poseapp.background.similarity import Similarity
from poseapp.background.views import View

# No caption or passer-by holds this share of the points.
MAJORITY = 0.55
_LEAST_SHARE = 0.25
LEAST_SPREAD = 0.3
# Pixels. A guess that was further off has lost some points and distorted the others.
_CLOSE = 2.5


def match(key: Features, view: View, guess: Similarity, enough: float = MAJORITY) -> Match | None:
    """The motion of the background from `view` to `key`, or None if they share too little.

    enough: the share of agreeing points at which to look no further.
    """
    best = _best(_from_near(key, view, guess), enough)
    # A minority that stays in place may be only a caption.
    if best and (best.share >= enough or best.motion.travel(view.radius) > _CLOSE):
        return best
    return _best(chain([best], _from_afar(key, view, guess)), enough)


def _best(attempts: Iterable[Match | None], enough: float) -> Match | None:
    best = None
    for found in attempts:
        if found is None or found.share < _LEAST_SHARE or found.spread < LEAST_SPREAD:
            continue
        if found.share >= enough:
            return found
        if best is None or found.share > best.share:
            best = found
    return best


def _from_near(key: Features, view: View, guess: Similarity) -> Iterator[Match | None]:
    """Attempts that rely on the guess for roll and zoom."""
    first = _by_features(key, view, guess)
    yield first
    for _, start in correlation.shifts(key.view, view, guess, most=3):
        if first is None or abs(start.shift - first.motion.shift) > _CLOSE:
            yield _by_features(key, view, start)


def _from_afar(key: Features, view: View, guess: Similarity) -> Iterator[Match | None]:
    """Attempts for a sudden roll or zoom, and for faint texture."""
    turned = correlation.shifts(key.view, view, correlation.twist(key.view, view), most=2)
    for _, start in turned:
        yield _by_features(key, view, start)
    for _, start in correlation.shifts(key.view, view, guess, most=2) + turned[:1]:
        yield _by_tiles(key.view, view, start)


def _by_features(key: Features, view: View, guess: Similarity) -> Match | None:
    found = agree(follow(key, view, guess), view.radius)
    if found is None or (guess.inverse() @ found.motion).travel(view.radius) < _CLOSE:
        return found
    return agree(follow(key, view, found.motion), view.radius)


def _by_tiles(key: View, view: View, guess: Similarity) -> Match | None:
    # The tiles' windows pull towards the guess, so it is improved once.
    found = agree(correlation.tiles(key, view, guess), view.radius)
    return found and agree(correlation.tiles(key, view, found.motion), view.radius)
