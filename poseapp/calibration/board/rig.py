"""Cameras from a board's corners: each lens, then the chain, then one adjustment of all."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.base.progress import Progress
from poseapp.calibration.board.adjustment import Found, Sightings, adjust_together
from poseapp.calibration.board.chain import Break, chain_cameras
from poseapp.calibration.board.lens import Lens, fit_lens
from poseapp.calibration.board.world import stand_on_board
from poseapp.calibration.known_points.fit import sighted
from poseapp.geometry.camera import Camera

# Why a camera has no pose. With the first three it has no lens either.
Fault: TypeAlias = Literal["unseen", "untilted", "misfit", "moving"] | Break

# As shares of the focal length. Other cameras may yet fix one that is only rough.
GOOD_FOCAL_DEVIATION, MOST_FOCAL_DEVIATION, ROUGH_FOCAL_DEVIATION = 0.02, 0.1, 0.35
# As shares of the picture's diagonal.
STILL, MOST_ERROR = 0.001, 0.003


@dataclass(frozen=True, eq=False)
class BoardResult:
    """on_floor: the board lay on the floor, and gave the world."""

    found: dict[int, Found] = field(default_factory=dict)
    faults: dict[int, Fault] = field(default_factory=dict)
    on_floor: bool = False


def calibrate_rig(
    sightings: Sightings,
    known_lenses: Mapping[int, Camera],
    progress: Progress,
    keep_lenses: bool = False,
    moving: Collection[int] = (),
) -> BoardResult:
    """known_lenses: are kept if asked, or where the views fix the lens poorly."""
    sightings, rests = _without_repeats(sightings)
    points, pixels = sightings.points, sightings.pixels
    seen = sighted(pixels)
    result, lenses = BoardResult(), {}
    for camera, size in enumerate(sightings.sizes):
        progress.report(0.4 * camera / len(pixels), "Fitting the lenses")
        if not seen[camera].any():
            result.faults[camera] = "unseen"
            continue
        views, old = pixels[camera, seen[camera]], known_lenses.get(camera)
        lens = fit_lens(points, views, size, old if keep_lenses else None, progress.silent())
        if old is not None and lens.deviation > GOOD_FOCAL_DEVIATION:
            lens = fit_lens(points, views, size, old, progress.silent())
        if lens.error > MOST_ERROR * np.hypot(*size):
            result.faults[camera] = "misfit"
        elif lens.deviation > ROUGH_FOCAL_DEVIATION:
            result.faults[camera] = "untilted"
        else:
            lenses[camera] = lens
    result.faults.update({camera: "moving" for camera in lenses if camera in moving})
    static = {camera: lens for camera, lens in lenses.items() if camera not in moving}
    result = _join(sightings, rests, static, result, progress.part(0.4, 0.9))
    for camera in sorted(lenses.keys() - result.found.keys()):
        progress.report(0.9, "Checking the lenses")
        if lenses[camera].deviation > MOST_FOCAL_DEVIATION:
            result.faults[camera] = "untilted"
            continue
        alone = {camera: lenses[camera].camera}
        result.found[camera] = adjust_together(sightings, alone, lenses, progress.silent())[2][
            camera
        ]
    return result


def _join(
    sightings: Sightings,
    rests: Floats,
    lenses: dict[int, Lens],
    result: BoardResult,
    progress: Progress,
) -> BoardResult:
    """Adds the cameras that can be placed, leaving out in turn each that the others contradict."""
    points, orders, pixels = sightings.points, sightings.orders, sightings.pixels
    left = {number: lens.camera for number, lens in lenses.items()}
    contradicted = False
    while left:
        chain = chain_cameras(left, points, orders, pixels, progress.part(0, 0.2))
        result.faults.update(chain.breaks)
        if len(chain.cameras) == 1 < len(pixels):
            result.faults.update(dict.fromkeys(left, "disagrees") if contradicted else {})
            break
        rig, instants, found = adjust_together(
            sightings, chain.cameras, lenses, progress.part(0.2, 1)
        )
        shared = known(pixels[list(found)]).any(axis=-1).sum(axis=0) >= min(len(found), 2)
        excess = {
            number: _median_at(each.errors, pixels[number], shared)
            / (MOST_ERROR * np.hypot(*each.camera.size))
            for number, each in found.items()
        }
        worst = max(excess, key=excess.__getitem__)
        if excess[worst] > 1:
            result.faults[worst], contradicted = "disagrees", True
            del left[worst]
            continue
        vaguest = max(found, key=lambda number: found[number].focal_deviation)
        if found[vaguest].focal_deviation > MOST_FOCAL_DEVIATION:
            result.faults[vaguest] = "untilted"
            del left[vaguest]
            continue
        cameras, on_floor = stand_on_board(rig, points, rests[instants])
        if len(cameras) > 1 or on_floor:
            for (number, each), camera in zip(found.items(), cameras, strict=True):
                result.found[number] = replace(each, camera=camera, placed=True)
                result.faults.pop(number, None)
        return replace(result, on_floor=on_floor)
    return result


def _median_at(errors: Floats, pixels: Floats, instants: Bools) -> float:
    """Of a camera's errors, one for each of its corners, the median at some instants."""
    return float(np.median(errors[instants[np.nonzero(known(pixels))[0]]]))


def _without_repeats(sightings: Sightings) -> tuple[Sightings, Floats]:
    """One instant for each stretch in which the board is still, and the seconds that each lasts.

    The same view again would count as new evidence, and as held out.
    """
    reach = STILL * np.hypot(*np.transpose(sightings.sizes))[:, None]
    kept: list[Floats] = []
    spans: list[list[float]] = []
    for instant in np.flatnonzero(known(sightings.pixels).any(axis=(0, 2))):
        views, time = sightings.pixels[:, instant], float(sightings.times[instant])
        if kept:
            moves = np.linalg.norm(views[:, sightings.orders] - kept[-1][:, None], axis=-1)
            shares = (np.fmin.reduce(moves, axis=1) / reach)[known(views) & known(kept[-1])]
            if len(shares) and np.quantile(shares, 0.9) < 1:
                more = known(views).sum(axis=1) > known(kept[-1]).sum(axis=1)
                kept[-1][more], spans[-1][1] = views[more], time
                continue
        kept.append(views.copy())
        spans.append([time, time])
    if not kept:
        return sightings, np.zeros(len(sightings.times))
    starts, ends = np.transpose(spans)
    rests = ends - starts if len(kept) > 1 else np.array([np.inf])
    return replace(sightings, pixels=np.stack(kept, axis=1), times=starts), rests
