"""Adjusting from each start that the labels allow, and keeping the best."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.calibration.bundle.adjustment import Adjustment, settled
from poseapp.calibration.bundle.held_out import LEAST_POINTS
from poseapp.calibration.bundle.state import LEAST_NEARNESS, Bundle
from poseapp.calibration.bundle.unknowns import NEARNESS
from poseapp.calibration.checks.doubts import USABLE_DEPTH, what_gives_depth
from poseapp.calibration.checks.obstacles import least_noise, no_depth
from poseapp.calibration.scene import Scene, Undecided
from poseapp.calibration.starts.orthographic import Orthographic
from poseapp.calibration.starts.pinholes import from_essential_matrix
from poseapp.geometry.camera import Camera

Wanted: TypeAlias = Literal["auto", "orthographic", "perspective"]

SURE_HANDEDNESS = 3.0  # Standard deviations.
CLEARLY_LESS, LESS = 0.6, 0.95  # Of another start's cost.
POOR_FIT = 1.4  # Times the noise that pairs of views leave.
NEAR = 0.08  # The points' spread over a camera's distance.


class Candidates(NamedTuple):
    """bundles: kinds of camera to choose from, simplest first. sure: of the mirror image."""

    bundles: list[Bundle]
    sure: bool


def candidates(
    scene: Scene,
    affine: Orthographic | None,
    wanted: Wanted,
    like: Mapping[int, Camera],
    flip: bool,
    progress: Progress,
) -> Candidates:
    progress.report(0, "Adjusting the cameras")
    if scene.lenses and wanted == "auto":
        wanted = "perspective"
    if affine is None or affine.upgrade.doubt > USABLE_DEPTH:
        pinholes = None if wanted == "orthographic" else _pinholes(scene, progress)
        if pinholes is not None and pinholes.noise < POOR_FIT * least_noise(scene):
            return Candidates([pinholes], True)
        if affine is None:
            raise no_depth(scene)
        more = what_gives_depth(scene, len(affine.images[0].numbers))
        raise Undecided(f"The labels do not tell how deep the pose is. {more}")

    first = affine.images[0]
    knees = measures.handedness(scene.skeleton, first.points)
    mirrored = ((same_handedness(_axes(first), like) or knees) < 0) != flip
    start, other = affine.images[mirrored], affine.images[not mirrored]
    sure, imposed = abs(knees) >= SURE_HANDEDNESS, bool(like or flip)
    if wanted == "orthographic" or (wanted == "auto" and known(first.points).sum() < LEAST_POINTS):
        return Candidates([settled(start, progress)], sure)

    far = [settled(start, progress.part(0, 0.2))] if wanted == "auto" else []
    best = _near(far[0] if far and scene.moving else start, progress.part(0.2, 0.6))
    other_start = cache(partial(_pinholes, scene, progress.silent()))
    if not imposed and (not sure or (_astray(best) and not _rescues(other_start(), best))):
        # What is nearer looks larger, so only the true one of the two images gains.
        rival = _near(other, progress.part(0.6, 1))
        share = _cost_ratio(rival, best)
        best = rival if share < (CLEARLY_LESS if sure else 1) else best
        sure = sure or not CLEARLY_LESS < share < 1 / CLEARLY_LESS
    if _astray(best) and (pinholes := other_start()) is not None:
        cameras = {n: path.first for n, path in zip(best.numbers, best.paths, strict=True)}
        wished = not imposed or same_handedness(_axes(pinholes), cameras) > 0
        if wished and pinholes.numbers == best.numbers and _cost_ratio(pinholes, best) < LESS:
            best = pinholes
    if far and np.median(best.own[:, NEARNESS]) < 2 * LEAST_NEARNESS:
        return Candidates(far, sure)
    return Candidates([*far, best], sure)


def _near(start: Bundle, progress: Progress) -> Bundle:
    # It begins leniently, as the start's errors are largest where perspective shows most.
    return settled(replace(start.as_kind("perspective"), noise=2 * start.noise), progress)


def _pinholes(scene: Scene, progress: Progress) -> Bundle | None:
    start = from_essential_matrix(scene)
    return start and _near(start, progress)


def _astray(bundle: Bundle) -> bool:
    """Whether factorization may have led to a false minimum, which two near views fit well."""
    spread = np.linalg.norm(np.nanstd(bundle.points.reshape(-1, 3), axis=0))
    near = len(bundle.numbers) == 2 and spread * bundle.own[:, NEARNESS].max() > NEAR
    return not bundle.scene.moving and (near or bundle.noise > POOR_FIT * least_noise(bundle.scene))


def _rescues(pinholes: Bundle | None, bundle: Bundle) -> bool:
    """Whether it leaves only the labels' noise, so that the other image cannot do better."""
    return pinholes is not None and pinholes.numbers == bundle.numbers and not _astray(pinholes)


def _cost_ratio(one: Bundle, other: Bundle) -> float:
    """Of labels and limbs, both measured by the lesser noise and slack."""
    noise, slack = min(one.noise, other.noise), min(one.slack, other.slack)
    each = [Adjustment(replace(b, noise=noise, slack=slack)) for b in (one, other)]
    first, second = (a.problem.cost(a.start) / max(a.used.sum(), 1) for a in each)
    return first / max(second, 1e-300)


def _axes(bundle: Bundle) -> dict[int, Floats]:
    return dict(zip(bundle.numbers, bundle.rotations[:, :2], strict=True))


def same_handedness(new: Mapping[int, Floats], old: Mapping[int, Camera]) -> float:
    """Positive if one rotation takes the old cameras to the new, negative if a reflection does.

    new: the first two rows of each one's rotation.
    """
    pairs = [new[n].T @ old[n].rotation[:2] for n in new.keys() & old.keys()]
    return float(np.linalg.det(np.sum(pairs, axis=0))) if len(pairs) >= 2 else 0.0
