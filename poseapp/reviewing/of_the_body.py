"""Poses that no body can take: bones of the wrong length, and limbs through each other."""

from itertools import combinations

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.capsules import segment_distance
from poseapp.reviewing.faults import Fault, harm_of, runs_in
from poseapp.reviewing.norms import Norms

OUT_OF_LINE = 4.0  # Deviations.
LEAST_SLACK, PLAIN_RADIUS = 0.008, 0.02  # Of the body's size.
THROUGH = 0.35  # Of two capsules' radii together. Limbs that touch are not yet this close.


def odd_lengths(skeleton: Skeleton, points: Floats, norms: Norms) -> list[Fault]:
    lengths = np.linalg.norm(skeleton.bone_vectors(points), axis=-1)
    off = np.nan_to_num(np.abs(lengths - norms.lengths))
    deviations, faults = off / np.fmax(norms.slacks, LEAST_SLACK * norms.size), []
    for number, bone in enumerate(skeleton.bones):
        for frames in runs_in(deviations[:, number] > OUT_OF_LINE) if bone.rigid else ():
            at = slice(frames.start, frames.stop), number
            harm = harm_of(off[at] / norms.size, deviations[at])
            amounts = float(lengths[at][off[at].argmax()]), float(norms.lengths[number])
            faults.append(Fault("length", frames, (bone.end, bone.start), None, harm, *amounts))
    return faults


def crossings(
    skeleton: Skeleton, points: Floats, norms: Norms, girths: Floats | None = None
) -> list[Fault]:
    """girths: (bone,), the radii of a fitted shape in units of the size."""
    scale, faults = norms.size / (skeleton.height or norms.size), []
    radii = [scale * b.radius if b.radius else PLAIN_RADIUS * norms.size for b in skeleton.bones]
    limbs = [n for n, b in enumerate(skeleton.bones) if b.rigid and norms.lengths[n] > 3 * radii[n]]
    radii = radii if girths is None else (norms.size * girths).tolist()
    for one, other in combinations(limbs, 2):
        # Bones that meet or usually lie together are no limbs apart.
        if norms.gaps[one, other] > (reach := radii[one] + radii[other]) / 2:
            ends = skeleton.bone_ends[[one, other]]
            gaps = segment_distance(points[:, ends[0]], points[:, ends[1]])
            for frames in runs_in(gaps < THROUGH * reach):
                depth = (reach - gaps[frames.start : frames.stop]) / norms.size
                joints, harm = ends[:, ::-1].ravel().tolist(), harm_of(depth, np.array(4.0))
                faults.append(Fault("crossing", frames, tuple(joints), None, harm))
    return faults
