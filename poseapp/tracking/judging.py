"""How well a pose fits the pictures, by the standard of a key frame."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from poseapp.base.arrays import Floats, Ints
from poseapp.body.shape import Surface
from poseapp.tracking.colours import BINS, LEVELS, bins_of
from poseapp.tracking.paint import paint_of
from poseapp.tracking.pose_terms import ROBUST, Puppet, joined
from poseapp.tracking.renderings import Rendering
from poseapp.tracking.steps import Sight

STRIDE = 2
LEAST_CONTRAST = 0.05
UNSEEN, FEW_PIXELS = 0.6, 2.0  # The fit of a part that no view shows, and that guess's weight.


class Fit(NamedTuple):
    """whole, joints: 1 where it stands out as it did in the key frame, and 0 where not at all.

    changes: (joint,), the share of its part whose colours are not those of the frame before. A limb
        that has taken another's place fits the silhouettes, but this gives it away.
    """

    whole: float
    joints: Floats
    changes: Floats


class Judge:
    """Goes by the silhouettes and by the colours that the subject had in the key frame."""

    def __init__(self, surface: Surface, key: Sight) -> None:
        self._surface, views = surface, paint_of(surface, key).views
        self._colours = {view.shot.camera: _subject_by_colour(view) for view in views}
        sums, counts = self._contrasts(views)
        whole = max(sums.sum() / max(counts.sum(), 1), LEAST_CONTRAST)
        self._usual = np.maximum((sums + FEW_PIXELS * whole) / (counts + FEW_PIXELS), whole / 2)
        body, joints = surface.body, range(len(surface.body.template))
        ending = np.array([[j in body.links[k].ends for k in surface.links] for j in joints])
        # A joint that ends no part, such as a hip, is judged with the whole body.
        self._parts = ending | ~ending.any(axis=1, keepdims=True)

    def fit(self, before: Sight, sight: Sight) -> Fit:
        sums, counts = self._contrasts(views := paint_of(self._surface, sight).views)
        sums = sums / self._usual
        joints = (self._parts @ sums + UNSEEN * FEW_PIXELS) / (self._parts @ counts + FEW_PIXELS)
        whole = float(sums.sum() / max(counts.sum(), 1))
        return Fit(whole, joints.clip(0, 1), self._changes(before, sight, views))

    def _changes(self, before: Sight, sight: Sight, views: list[Rendering]) -> Floats:
        body = self._surface.body
        puppet = Puppet(body, sight.pose)
        found = paint_of(self._surface, before).ties(puppet, puppet.start, views, 0, 1.0)
        if not sum(len(each.rows) for each in found):
            return np.ones(len(body.link_of))
        ties = joined(found)
        changed = 1 - ROBUST**2 / (ROBUST**2 + ties.squares(puppet.at(puppet.start)))
        sums, counts = (np.bincount(ties.marks.links, w, len(body.links)) for w in (changed, None))
        shares = (sums + FEW_PIXELS * changed.mean()) / (counts + FEW_PIXELS)
        return np.asarray(shares[body.link_of])

    def _contrasts(self, views: list[Rendering]) -> tuple[Floats, Floats]:
        """(part,): its pixels' likeness to the subject, above that of the rest; and their count."""
        sums, counts = np.zeros((2, len(self._surface.links)))
        for view in views:
            (bins, owners), shot = _thinned(view), view.shot
            if shot.camera in self._colours and (owners < 0).any():
                foreground = shot.foreground[::STRIDE, ::STRIDE]
                likeness = (self._colours[shot.camera].take(bins) + foreground) / 2
                regions = owners.ravel() + 1
                totals = np.bincount(regions, likeness.ravel(), len(sums) + 1)
                pixels = np.bincount(regions, minlength=len(sums) + 1)
                sums += totals[1:] - pixels[1:] * totals[0] / pixels[0]
                counts += pixels[1:]
        return sums, counts


def _thinned(view: Rendering) -> tuple[Ints, Ints]:
    """The colours' bins and the parts, on a grid."""
    return bins_of(view.shot.picture[::STRIDE, ::STRIDE]), view.drawn.owners[::STRIDE, ::STRIDE]


def _subject_by_colour(view: Rendering) -> Floats:
    """(bin,): the probability of the subject, from even odds."""
    bins, owners = _thinned(view)
    inside, outside = (
        gaussian_filter(
            np.bincount(own, minlength=BINS).reshape(3 * [LEVELS]) / (len(own) + 1), 0.6
        )
        for own in (bins[owners >= 0], bins[owners < 0])
    )
    return np.asarray(inside / (inside + outside + 1e-4)).ravel()
