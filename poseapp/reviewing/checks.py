"""All the checks in turn. Each sees the labels without what the earlier ones have explained."""

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.geometry.triangulation import triangulate
from poseapp.reviewing.across_views import disagreements, swaps
from poseapp.reviewing.faults import Fault, Run, runs_in
from poseapp.reviewing.norms import Norms
from poseapp.reviewing.of_the_body import crossings, odd_lengths
from poseapp.reviewing.over_time import jumps

LEAST_HARM, WEAKEST_HARM = 0.012, 0.04


def faults_in(run: Run, norms: Norms, girths: Floats | None = None) -> list[Fault]:
    """girths: as for `crossings`."""
    faults, twins, used = [], run.skeleton.mirrored, run.calibrated
    for check in (swaps, disagreements) if len(used) > 1 else ():
        found, run = check(run, norms)
        faults += found
    points = triangulate(run.cameras, run.pixels[used], run.weights[used], norms.noise)
    if np.isfinite(norms.size):
        sudden = jumps(points, run.times, twins, norms.size, None)
        for fault in sudden:
            points[fault.frames.start, list(fault.joints)] = np.nan
        faults += sudden + odd_lengths(run.skeleton, points, norms)
        faults += crossings(run.skeleton, points, norms, girths)
    located = (run.weights[used] > 0).sum(axis=0) >= 2
    for camera, size in enumerate(norms.apparent.tolist()):
        alone = known(run.pixels[camera]) & ~(located & (camera in used))
        if np.isfinite(size) and alone.any():
            every = jumps(run.pixels[camera], run.times, twins, size, camera)
            faults += [each for each in every if alone[each.frames.start, each.joints[0]]]
    return [fault for fault in faults if fault.harm >= LEAST_HARM]


def weak_spots(confidence: Floats, limit: float) -> list[Fault]:
    """confidence: (camera, frame, joint), NaN without a label. Two sure views are enough."""
    weak = (confidence < limit).any(axis=0)
    second = np.sort(np.nan_to_num(confidence), axis=0)[-min(len(confidence), 2)]
    weak &= second < limit
    faults = []
    for joint in np.flatnonzero(weak.any(axis=0)).tolist():
        for frames in runs_in(weak[:, joint]):
            own = second[frames.start : frames.stop, joint]
            harm = WEAKEST_HARM * float(np.linalg.norm(1 - own / (2 * limit)))
            faults.append(Fault("weak", frames, (joint,), None, harm, float(own.min())))
    return faults
