"""The subjects' flesh as coloured meshes, posed once for all the views."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from PySide6.QtGui import QColor

from poseapp.base.arrays import Floats, known, unit
from poseapp.body.mesh.skin import Skin
from poseapp.body.posing import poses_from
from poseapp.body.shape import Surface
from poseapp.body.skeleton import SIDE_COLOURS, Skeleton
from poseapp.body.tree import Link
from poseapp.geometry.camera import Camera
from poseapp.geometry.meshes import Mesh
from poseapp.gui import theme
from poseapp.operations.live import LiveFrame
from poseapp.operations.shape.figures import Glimpse

LEAST_KNOWN = 0.5  # Of the joints. With fewer, most of a body would be made up.
TRUNK = ("_collar", "_pelvis")


@dataclass(frozen=True, eq=False)
class Figure:
    """colours: (vertex, 3), from 0 to 1."""

    mesh: Mesh
    colours: Floats

    @cached_property
    def facets(self) -> tuple[Floats, Floats]:
        """Each triangle's normal and colour."""
        return unit(self.mesh.spans()), self.colours[self.mesh.triangles[:, 0]]

    def depth(self, eye: Camera) -> float:
        return float(self.mesh.vertices[0] @ eye.rotation[2])


class Preview(NamedTuple):
    subject: int
    frame: int
    points: Floats
    figure: Figure


@dataclass(frozen=True, eq=False)
class Outfits:
    """All by subject. surfaces: fitted or generic. radii: of the bones of the fitted ones.

    skins: the drafts of the meshes to show instead.
    """

    skeleton: Skeleton | None = None
    surfaces: Mapping[int, Surface] = field(default_factory=dict)
    radii: Mapping[int, Floats] = field(default_factory=dict)
    skins: Mapping[int, Skin] = field(default_factory=dict)


class Figures:
    def __init__(self) -> None:
        self.outfits = Outfits()
        self.preview: Preview | None = None
        self._posed: tuple[object, dict[int, Figure]] = None, {}

    def of(self, live: LiveFrame, active: int) -> Mapping[int, Figure]:
        """By subject. Only the active one has the sides' colours."""
        if (key := (live, active, self.outfits)) != self._posed[0]:
            self._posed = key, _figures(self.outfits, live, active)
        return self._posed[1]

    def own(self, live: LiveFrame, active: int) -> Mapping[int, Figure]:
        """Without the generic bodies."""
        if not (having := {*self.outfits.radii, *self.outfits.skins}):
            return {}
        return {n: figure for n, figure in self.of(live, active).items() if n in having}


def enough(points: Floats) -> bool:
    return bool(known(points).mean() >= LEAST_KNOWN)


def preview_of(skeleton: Skeleton, glimpse: Glimpse) -> Preview:
    mesh = _posed(skeleton, glimpse.surface, glimpse.points)
    colours = np.full(mesh.vertices.shape, _rgb(theme.FUTURE))
    return Preview(glimpse.subject, glimpse.frame, glimpse.points, Figure(mesh, colours))


def _figures(outfits: Outfits, live: LiveFrame, active: int) -> dict[int, Figure]:
    figures, skeleton = {}, outfits.skeleton
    for subject, surface in outfits.surfaces.items():
        if skeleton is None or subject >= len(live.poses):
            continue
        if len(points := live.best(subject)) != len(skeleton.joints) or not enough(points):
            continue
        if (skin := outfits.skins.get(subject)) is not None:
            mesh = Mesh(skin.posed(skeleton, points, surface.body.size), skin.triangles)
        else:
            mesh = _posed(skeleton, surface, points)
        colours = _colours(skeleton, skin or surface)
        if subject != active:
            colours = np.full(colours.shape, _rgb(theme.subject_colour(subject)))
        if len(mesh.triangles):
            figures[subject] = Figure(mesh, colours)
    return figures


def _rgb(colour: QColor) -> tuple[float, float, float]:
    return colour.redF(), colour.greenF(), colour.blueF()


def _posed(skeleton: Skeleton, surface: Surface, points: Floats) -> Mesh:
    vertices = surface.posed(poses_from(skeleton, surface.body, points[None]))
    return Mesh(vertices.reshape(-1, 3), surface.triangles)


@lru_cache(maxsize=16)
def _colours(skeleton: Skeleton, flesh: Skin | Surface) -> Floats:
    def ink(link: Link) -> tuple[int, int, int]:
        central = len(link.ends) > 1 or link.name.endswith(TRUNK)
        return SIDE_COLOURS["centre" if central else skeleton.joints[link.ends[0]].side]

    if isinstance(flesh, Surface):
        inks = np.array([ink(link) for link in flesh.body.links])[flesh.links]
        return np.asarray(inks.repeat(flesh.rings * flesh.around, axis=0) / 255)
    links = {link.name: link for link in flesh.body(skeleton).links}
    inks = np.array([ink(links[name]) for name in flesh.links])
    return np.asarray(np.vecmat(flesh.weights, inks[flesh.owners]) / 255)
