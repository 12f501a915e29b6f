"""The flesh of a body: a tapered superquadric for each part, carried by a link of the tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.body.posing import Poses
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.geometry.raster import Drawn, projected, rasterize
from poseapp.geometry.superquadrics import superquadric, triangles_of

USUAL_HEIGHT, PLAIN_RADIUS, LEAST_LENGTH = 1.75, 0.025, 0.02


class Part(NamedTuple):
    """All lengths are in units of the body's size, along the axes of the link's frame.

    before, beyond: how far it reaches past the link's start and its end; negative to stop short.
    wide, deep: its radii along x and y. x, y: how far its axis is from the link's.
    taper, along, across: as for `superquadric`.
    """

    name: str
    link: str
    before: float
    beyond: float
    wide: float
    deep: float
    taper: float = 0.0
    along: float = 0.6
    across: float = 1.0
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Shape:
    """overlap: of its silhouettes with those that it was fitted to; None for the generic one."""

    parts: tuple[Part, ...]
    overlap: float | None = None


def _in_metres(name: str, link: str, *values: float) -> Part:
    part = Part(name, link, *values)
    lengths = ("before", "beyond", "wide", "deep", "x", "y")
    return part._replace(**{key: getattr(part, key) / USUAL_HEIGHT for key in lengths})


def _human_parts(body: Body) -> list[Part]:
    links = {link.name: number for number, link in enumerate(body.links)}
    trunk = USUAL_HEIGHT * body.lengths[links["spine"]] / body.size
    to_neck = len(body.links[links["spine"]].ends) == 1
    parts = [
        _in_metres(
            "chest",
            "spine",
            -0.28 * trunk,
            -0.02 if to_neck else 0.05,
            0.165,
            0.11,
            0.08,
            0.55,
            0.8,
        ),
        _in_metres("pelvis", "spine", 0.1, -0.55 * trunk, 0.16, 0.11, -0.06, 0.6, 0.85),
    ]
    if "skull" in links:
        skull = USUAL_HEIGHT * body.lengths[links["skull"]] / body.size
        parts.append(_in_metres("head", "skull", 0.12 - skull, 0.12, 0.08, 0.098, 0.08, 0.9))
    elif "head" in links:
        parts.append(_in_metres("head", "head", -0.01, 0.05, 0.08, 0.098, 0.08, 0.9))
    else:
        parts.append(
            _in_metres(
                "head",
                "spine",
                -trunk - 0.08 + 0.07 * to_neck,
                0.32 - 0.07 * to_neck,
                0.08,
                0.098,
                0.08,
                0.9,
            )
        )
    for side in ("left", "right"):
        shod = f"{side}_big_toe" in links
        limbs = (
            _in_metres(f"{side}_thigh", f"{side}_hip", 0.07, 0.05, 0.076, 0.08, -0.27, 0.45),
            _in_metres(f"{side}_shank", f"{side}_knee", 0.05, 0.07, 0.049, 0.053, -0.22, 0.45),
            _in_metres(
                f"{side}_upper_arm", f"{side}_shoulder", 0.05, 0.03, 0.047, 0.049, -0.15, 0.5
            ),
            _in_metres(f"{side}_forearm", f"{side}_elbow", 0.03, 0.13, 0.036, 0.036, -0.2, 0.5),
            *[_in_metres(f"{side}_foot", f"{side}_big_toe", 0.06, 0.03, 0.045, 0.04, -0.1)] * shod,
        )
        parts += [part for part in limbs if part.link in links]
    return parts


def generic_shape(skeleton: Skeleton, body: Body) -> Shape:
    """An average adult's; for other skeletons, the bones' capsules."""
    if {"spine", "left_pelvis"} <= {link.name for link in body.links}:
        return Shape(tuple(_human_parts(body)))
    radii = {frozenset((bone.start, bone.end)): bone.radius for bone in skeleton.bones}
    parts = []
    for number, link in enumerate(body.links):
        if (bone := frozenset(body.starts(number) + link.ends)) in radii:
            stated = radii[bone]
            radius = stated / skeleton.height if stated and skeleton.height else PLAIN_RADIUS
            parts.append(Part(link.name, link.name, radius, radius, radius, radius))
    return Shape(tuple(parts))


def suited(shape: Shape | None, skeleton: Skeleton, body: Body) -> Shape:
    """The shape, or the generic one if there is none or it was made for other links."""
    links = {link.name for link in body.links}
    if shape is not None and all(part.link in links for part in shape.parts):
        return shape
    return generic_shape(skeleton, body)


@dataclass(frozen=True, eq=False)
class Surface:
    """A shape on a body, as a mesh of `rings * around` vertices for each part."""

    shape: Shape
    body: Body
    rings: int = 10
    around: int = 12

    @cached_property
    def links(self) -> Ints:
        names = [link.name for link in self.body.links]
        return np.array([names.index(part.link) for part in self.shape.parts], int)

    @cached_property
    def local(self) -> Floats:
        """(part, vertex, 3) in the links' frames and the world's units, from the links' starts."""
        meshes = [np.zeros((0, self.rings * self.around, 3))]
        for part, length in zip(
            self.shape.parts, self.body.lengths[self.links] / self.body.size, strict=True
        ):
            half = max(part.before + length + part.beyond, LEAST_LENGTH) / 2
            form = part.along, part.across, part.taper, self.rings, self.around
            middle = np.array([part.x, part.y, half - part.before])
            meshes.append(superquadric((part.wide, part.deep, half), *form)[None] + middle)
        return np.asarray(self.body.size * np.concatenate(meshes))

    @cached_property
    def triangles(self) -> Ints:
        """(triangle, 3), among the vertices of all parts in a row."""
        starts = np.arange(len(self.links), dtype=np.int32) * self.rings * self.around
        return (triangles_of(self.rings, self.around) + starts[:, None, None]).reshape(-1, 3)

    @cached_property
    def owners(self) -> Ints:
        """The part of each triangle."""
        return self.triangles[:, 0] // (self.rings * self.around)

    def placings(self, poses: Poses) -> Floats:
        """(pose, part, 3, 4), from `local` to the world. A part stretches with its link."""
        body = self.body
        ends, frames, _ = body.pose(*poses)
        parents = [body.links[link].parent for link in self.links]
        starts = np.concatenate([ends, poses.origins[:, None]], axis=1)[:, parents]
        placings = np.concatenate([frames[:, self.links], starts[..., None]], axis=-1)
        reach = np.linalg.norm(ends[:, self.links] - starts, axis=-1)
        lengths = body.lengths[self.links]
        placings[..., 2] *= np.where(lengths > 0, reach / np.maximum(lengths, 1e-12), 1)[..., None]
        return placings

    def posed(self, poses: Poses) -> Floats:
        """Vertices (pose, part, vertex, 3)."""
        placings = self.placings(poses)
        return np.asarray(self.local @ placings[..., :3].mT + placings[:, :, None, :, 3])

    def drawn(self, vertices: Floats, projection: Floats, size: tuple[int, int]) -> Drawn:
        """One pose's vertices (part, vertex, 3), by part. projection: as from `projection_near`."""
        seen = projected(projection, vertices.reshape(-1, 3))
        return rasterize(seen, self.triangles, self.owners, size)
