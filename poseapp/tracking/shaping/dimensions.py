"""A shape as unknowns: left and right alike, and within what bodies measure."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.body.shape import USUAL_HEIGHT, Part, Shape, Surface
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body

FIELDS = Part._fields[2:]
BEFORE, BEYOND, WIDE, DEEP, TAPER, ALONG, ACROSS, X, Y = range(len(FIELDS))
GIRTH = slice(WIDE, DEEP + 1)
# How much a radius varies as a share of it, in people and in bodies of which nothing is known.
HUMAN_SPREAD, OTHER_SPREAD, ROUNDNESS = 0.2, 0.6, 0.7
PLAUSIBLE, STIFFNESS = 3.0, 20.0
NUDGE = 1e-3  # Of a spread.


def _is_human(shape: Shape) -> bool:
    return {"chest", "pelvis"} <= {part.name for part in shape.parts}


def completed(shape: Shape, body: Body) -> Shape:
    """A human with a neck and feet, whose outlines would otherwise swell the parts beside them."""
    names, more = {part.name for part in shape.parts}, []
    lengths = {link.name: n / body.size for link, n in zip(body.links, body.lengths, strict=True)}
    cm = 0.01 / USUAL_HEIGHT
    if _is_human(shape):
        neck = 5.5 * cm, 6 * cm, 0.0, 0.5
        more.append(Part("neck", "spine", 6 * cm - lengths["spine"], 10 * cm, *neck))
        for side in ("left", "right"):
            if (knee := f"{side}_knee") in lengths:
                foot = -lengths[knee], 8 * cm, 4.5 * cm, 11 * cm, 0.1, 0.7
                more.append(Part(f"{side}_foot", knee, *foot, y=5 * cm))
    return Shape((*shape.parts, *(part for part in more if part.name not in names)))


class Dimensions:
    """The unknowns are (group, field), where a part and its mirror image are one group."""

    def __init__(self, skeleton: Skeleton, surface: Surface) -> None:
        self._surface, body, parts = surface, surface.body, surface.shape.parts
        human, firsts, seen = _is_human(surface.shape), [], dict[object, int]()
        self.signs = np.ones((len(parts), len(FIELDS)))
        for number, link in enumerate(surface.links.tolist()):
            joints = body.links[link].ends
            sides = frozenset(joints), frozenset(skeleton.mirrored[list(joints)].tolist())
            rank = int((surface.links[:number] == link).sum())
            firsts.append(first := seen.setdefault((frozenset(sides), rank), number))
            if first != number:
                twin = body.links[surface.links[first]].neutral * [[-1], [1], [1]]
                facing = np.diag(twin.T @ body.links[link].neutral)[:2]
                self.signs[number, X:] = np.where(facing < 0, -1, 1)
        self._firsts, self.groups = np.unique(firsts, return_inverse=True)
        self.start: Floats = np.array([part[2:] for part in parts], float)[self._firsts]

        radii, share = self.start[:, GIRTH], HUMAN_SPREAD if human else OTHER_SPREAD
        radius = radii.min(axis=1, keepdims=True)
        self.spreads = np.tile([0, 0, 0, 0, 0.12, 0.2, 0.15, 0, 0], (len(radii), 1))
        self.spreads[:, GIRTH] = share * radii
        self.spreads[:, [BEFORE, BEYOND]] = 0.012 + 0.1 * radius
        self.spreads[:, X:] = 0.15 * radius
        self.lower, self.upper = self.start - 4 * self.spreads, self.start + 4 * self.spreads
        self.lower[:, GIRTH] = 0.45 * radii
        self.lower[:, TAPER:X], self.upper[:, TAPER:X] = [-0.5, 0.25, 0.5], [0.5, 1.2, 1.2]
        # The middle's parts stay there. Only a human's links have axes that are known to mirror.
        paired = np.bincount(self.groups) > 1
        for bound in (self.lower, self.upper):
            bound[:, X:] = np.where(
                human & np.c_[paired, np.ones_like(paired)], bound[:, X:], self.start[:, X:]
            )

    def surface(self, values: Floats, rings: int, around: int) -> Surface:
        rows = (values[self.groups] * self.signs).tolist()
        parts = zip(self._surface.shape.parts, rows, strict=True)
        shape = Shape(tuple(Part(part.name, part.link, *row) for part, row in parts))
        return Surface(shape, self._surface.body, rings, around)

    def slopes(self, surface: Surface) -> Floats:
        """(part, vertex, field, 3), of `surface.local`, resampled as it changes (eq. 11)."""
        slopes = np.zeros((*surface.local.shape[:2], len(FIELDS), 3))
        nudges = NUDGE * self.spreads[self.groups]
        for field in range(X):
            name, each = FIELDS[field], zip(surface.shape.parts, nudges[:, field], strict=True)
            parts = tuple(part._replace(**{name: part[2 + field] + by}) for part, by in each)
            change = replace(surface, shape=Shape(parts)).local - surface.local
            slopes[:, :, field] = change / nudges[:, field, None, None]
        slopes[:, :, X:] = surface.body.size * self.signs[:, None, X:, None] * np.eye(2, 3)
        return slopes

    def penalty(self, values: Floats) -> tuple[Floats, Floats]:
        """The gradient and the curvature of a weak pull to the start, and of eq. 14.

        That resists a part's two radii once they are three deviations from the usual.
        """
        off = (values - self.start) / self.spreads
        precision = np.linalg.inv([[1, ROUNDNESS], [ROUNDNESS, 1]])
        gradient, curvature = off.copy(), np.ones(off.shape)
        pull = off[:, GIRTH] @ precision
        far = np.sqrt(np.vecdot(pull, off[:, GIRTH]))[:, None]
        gradient[:, GIRTH] = pull * (1 + STIFFNESS * (1 - PLAUSIBLE / np.maximum(far, PLAUSIBLE)))
        curvature[:, GIRTH] = precision[0, 0] * (1 + STIFFNESS * (far > PLAUSIBLE))
        return gradient / self.spreads, curvature / self.spreads**2
