"""Bringing a calibration that was made otherwise into line with the labels, in its own world."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.calibration.bundle.adjustment import settled
from poseapp.calibration.bundle.choice import choose, warps_of
from poseapp.calibration.bundle.held_out import LEAST_POINTS
from poseapp.calibration.bundle.state import Bundle
from poseapp.calibration.checks.obstacles import check_labels
from poseapp.calibration.checks.sides import swapped_view
from poseapp.calibration.from_labels import DISTORTION_POINTS, sample_of
from poseapp.calibration.scene import Scene, TooFew, Undecided
from poseapp.calibration.starts.pinholes import resected
from poseapp.calibration.take import Take
from poseapp.calibration.timing.lags import lagging, retimed
from poseapp.calibration.world import working_scale
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.placement import Placement
from poseapp.geometry.triangulation import estimate_noise, triangulate
from poseapp.geometry.warps import placed_warps


@dataclass(frozen=True, eq=False)
class Refined:
    """cameras: those that have changed. held_out, warps, offsets: as in Found.

    lensless: cameras whose known lens proved wrong. late: as in Found.
    """

    cameras: dict[int, Camera]
    offsets: dict[int, float]
    held_out: dict[int, float]
    warps: Floats
    lensless: tuple[int, ...] = ()
    late: tuple[int, ...] = ()


@serial_blas()
def refined(
    take: Take,
    cameras: Mapping[int, Camera],
    progress: Progress,
    held: Collection[int] = (),
    afresh: Collection[int] = (),
    sync: bool = False,
) -> Refined:
    """Adjust all but the cameras `held`. Those `afresh` are first placed anew among the others.

    They keep a known lens too, unless one from the labels predicts held-out labels better.
    """
    take = replace(take, lenses={**take.lenses, **{n: cameras[n] for n in held}})
    scene = sample_of(take, sync)
    check_labels(scene)
    if swapped := swapped_view(scene):
        raise Undecided(swapped)
    trusted = {n: camera for n, camera in cameras.items() if n not in afresh}
    if len(trusted) < 2:
        raise Undecided("This needs two other cameras that are calibrated. Find them all again.")
    paths, labels = list(map(CameraPath.of, trusted.values())), _labels(scene, trusted)
    noise = estimate_noise(paths, *labels) or 1.0
    before = triangulate(paths, *labels, noise)
    if known(before).sum() < LEAST_POINTS:
        raise TooFew("Label at least two whole poses in two calibrated cameras or more.")
    into = Placement(
        np.eye(3), working_scale(scene, before), np.median(before[known(before)], axis=0)
    )
    placed = {n: into.path(path).first for n, path in zip(trusted, paths, strict=True)}
    # One that hardly sees the subject would only drift.
    sees = (scene.seen & known(before)).sum(axis=(1, 2)) >= LEAST_POINTS // 2
    placed = {n: camera for n, camera in placed.items() if sees[n]}

    def started(scene: Scene, part: Progress) -> Bundle:
        anew = {n: resected(scene, n, into.points(before)) for n in afresh}
        if lacking := [scene.names[n] for n, camera in anew.items() if camera is None]:
            raise Undecided(
                f"The labels in {lacking[0]} fit no camera. Check their left and right and their "
                "timing, and label whole poses there that two other views have."
            )
        every = placed | {n: camera for n, camera in anew.items() if camera is not None}
        bundle = Bundle.of(scene, every, into.points(before), 4 * noise)
        return settled(replace(bundle, held=frozenset(held)), part)

    bundles = [started(scene, progress.part(0, 0.3))]
    if sync:
        take, bundles = retimed(take, bundles, progress.part(0.3, 0.4))
        scene = bundles[0].scene
    if scene.lenses.keys() & afresh:
        lenses = {n: lens for n, lens in scene.lenses.items() if n not in afresh}
        bundles.append(started(replace(scene, lenses=lenses), progress.part(0.4, 0.5)))
    last = bundles[-1]
    if set(last.numbers) - last.scene.lenses.keys() and known(before).sum() >= DISTORTION_POINTS:
        bundles.append(settled(last.as_kind("distorted"), progress.part(0.5, 0.6), 2))
    chosen = choose(bundles, progress.part(0.6, 1))

    bundle = chosen.bundle
    back = into.inverse if held else Placement.onto(bundle.triangulated(), before)
    each = zip(bundle.numbers, bundle.paths, strict=True)
    return Refined(
        {number: back.path(path).first for number, path in each if number not in held},
        {n: take.films[n].offset + delay for n, delay in bundle.delays.items()},
        chosen.errors,
        placed_warps(warps_of(chosen), back),
        tuple(scene.lenses.keys() - bundle.scene.lenses.keys()),
        () if sync else tuple(lagging(take, bundle, progress.silent())),
    )


def _labels(scene: Scene, cameras: Collection[int]) -> tuple[Floats, Floats]:
    return scene.pixels[list(cameras)], scene.weights[list(cameras)]
