"""Cameras and points on their way to fitting the labels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.calibration.bundle.unknowns import (
    ASPECT,
    BEND,
    DELAY,
    NEARNESS,
    PER_FRAME,
    SCALE,
    SHIFT,
    path_of,
    unknowns_of,
)
from poseapp.calibration.scene import Scene
from poseapp.geometry.camera import Camera, CameraPath, Model
from poseapp.geometry.placement import Placement
from poseapp.geometry.triangulation import triangulate

# Each has the freedoms of the one before and more, except that only the first may be skew.
Kind: TypeAlias = Literal["orthographic", "perspective", "distorted"]
LEAST_NEARNESS, FIRST_NEARNESS = 1e-3, 0.03  # Per metre.
LOOSE_LIMBS = 0.06
MOST_BREAKS = 0.25


@dataclass(frozen=True, eq=False)
class Bundle:
    """In a world of about metres, whose origin lies among the points.

    numbers: the scene's cameras that are in it. rotations, own: theirs, as in `unknowns`.
    sweeps: (camera, frame, 4), zero for one that stands still. points: (frame, joint, 3) or NaN.
    noise: a good label's deviation per axis in pixels. slack: a limb's, as a share of its length.
    firmness: (camera, 4), factors on how steadily a camera moves. held: cameras to leave alone.
    lengths: the logarithms of the limbs', which are left alone too if all the cameras are.
    """

    scene: Scene
    numbers: list[int]
    kind: Kind
    rotations: Floats
    own: Floats
    sweeps: Floats
    points: Floats
    noise: float
    firmness: Floats
    slack: float = LOOSE_LIMBS
    held: frozenset[int] = frozenset()
    lengths: Floats | None = None

    @staticmethod
    def of(scene: Scene, cameras: Mapping[int, Camera], points: Floats, noise: float) -> "Bundle":
        """From cameras that stand still, in a world in metres. The origin moves to the points."""
        centred = Placement(origin=np.median(points[known(points)], axis=0))
        each = {n: centred.path(CameraPath.of(cameras[n])).first for n in sorted(cameras)}
        affine = all(camera.model is Model.AFFINE for camera in each.values())
        bundle = Bundle(
            scene,
            numbers=list(each),
            kind="orthographic",
            rotations=np.array([camera.rotation for camera in each.values()]),
            own=np.array([unknowns_of(camera, scene.lenses.get(n)) for n, camera in each.items()]),
            sweeps=np.zeros((len(each), len(points), PER_FRAME)),
            points=centred.points(points),
            noise=noise,
            firmness=np.ones((len(each), PER_FRAME)),
        )
        lensless = not scene.lenses.keys() & each.keys()
        return bundle if affine and lensless else bundle.as_kind("perspective")

    def on(self, scene: Scene) -> "Bundle":
        """The same cameras, which stand still, with another scene's labels."""
        sweeps = np.zeros((len(self.numbers), len(scene.frames), PER_FRAME))
        moved = replace(self, scene=scene, sweeps=sweeps)
        return replace(moved, points=moved.triangulated())

    def centred(self) -> "Bundle":
        """With the origin among the points again. Exact only for distant cameras."""
        middle, own = np.median(self.points[known(self.points)], axis=0), self.own.copy()
        own[:, SHIFT:SCALE] += (self.rotations @ middle)[:, :2]
        return replace(self, own=own, points=self.points - middle)

    def as_kind(self, kind: Kind) -> "Bundle":
        own = self.own.copy()
        if kind == "orthographic":
            own[:, NEARNESS] = 0.0
        else:
            own[:, ASPECT:BEND] = 0.0
            own[:, NEARNESS] = np.where(own[:, NEARNESS] > 0, own[:, NEARNESS], FIRST_NEARNESS)
        if kind != "distorted":
            own[[number not in self.held for number in self.numbers], BEND] = 0.0
        return replace(self, kind=kind, own=own)

    def path(self, number: int, sweep: Floats | None = None) -> CameraPath:
        """A camera at the scene's frames, or along another sweep."""
        index, scene = self.numbers.index(number), self.scene
        if sweep is None:
            sweep = self.sweeps[index, : None if number in scene.moving else 1]
        lens = scene.lenses.get(number)
        return path_of(self.own[index], self.rotations[index], sweep, scene.sizes[number], lens)

    @cached_property
    def paths(self) -> list[CameraPath]:
        return [self.path(number) for number in self.numbers]

    @property
    def delays(self) -> dict[int, float]:
        """What to add to each camera's offset, in seconds."""
        return dict(zip(self.numbers, self.own[:, DELAY].tolist(), strict=True))

    @cached_property
    def labels(self) -> tuple[Floats, Floats]:
        """The pixels and weights of its cameras, with the delays taken out."""
        scene, pixels = self.scene, self.scene.pixels[self.numbers]
        if scene.velocities is not None:
            pixels = pixels - self.own[:, DELAY, None, None, None] * scene.velocities[self.numbers]
        return pixels, (scene.weights * scene.seen)[self.numbers]

    def triangulated(self) -> Floats:
        """The points as the labels alone put them, without regard to the limbs."""
        return triangulate(self.paths, *self.labels, self.noise)

    @cached_property
    def breaks(self) -> Bools:
        """(frame,): steps from the frame before in which fewer than two pans are known."""
        knowing = np.zeros(len(self.points), int)
        for number in self.numbers:
            moving = self.scene.moving.get(number)
            if moving is None:
                knowing += 1
            elif moving.slips is not None:
                knowing += np.isfinite(moving.slips)
        return np.asarray(knowing < 2)

    @property
    def path_known(self) -> bool:
        return bool(self.breaks.mean() <= MOST_BREAKS)
