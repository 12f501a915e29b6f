"""All the measures of `pose_errors` for a take, and their means."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body import pose_errors
from poseapp.body.skeleton import Skeleton


class Limits(NamedTuple):
    """For a correct joint, in the points' unit; for a correct limb, as a share of its length."""

    pck: float
    pcp: float


@dataclass(frozen=True, eq=False)
class Scores:
    """by_joint, correct, angles: (subject, frame, joint or part or corner); NaN does not count."""

    by_joint: dict[str, Floats]
    parts: Ints
    correct: Floats
    corners: Ints
    angles: Floats
    scale: float | None

    @staticmethod
    def of(
        skeleton: Skeleton,
        result: Floats,
        truth: Floats,
        radii: Floats,
        limits: Limits,
        align: bool,
        path_known: bool,
    ) -> "Scores":
        a, b = (result, truth) if path_known else pose_errors.centred(result, truth)
        moved, scale = pose_errors.superposed(a.reshape(-1, 3), b.reshape(-1, 3))
        aligned = moved.reshape(truth.shape) + truth - b
        used, radii = (aligned, scale * radii) if align else (result, radii)
        errors, given = pose_errors.distances(used, truth), truth.sum(axis=-1)
        root = pose_errors.root_joints(skeleton)
        root *= bool(known(result - truth)[..., root].all(axis=-1).any())
        by_joint = {
            "coverage": known(result) + 0 * given,
            "mpjpe": pose_errors.distances(result, truth),
            "mpjpe_root_centred": pose_errors.root_centred_distances(used, truth, root),
            "mpjpe_aligned": pose_errors.distances(aligned, truth),
            "mpjpe_procrustes": pose_errors.distances(
                pose_errors.superposed(result, truth)[0], truth
            ),
            "pck": pose_errors.within(errors, limits.pck, given),
            "inside95": pose_errors.within(errors, radii, errors + radii),
        }
        parts, corners = pose_errors.parts_of(skeleton), pose_errors.corners_of(skeleton)
        correct = pose_errors.correct_parts(used, truth, parts, limits.pcp)
        angles = pose_errors.angle_errors(result, truth, corners)
        return Scores(by_joint, parts, correct, corners, angles, mean_of(scale))

    def summary(self, subject: int | None = None, joint: int | None = None) -> dict[str, Any]:
        rows = slice(None) if subject is None else subject
        own = {
            name: values[rows][..., slice(None) if joint is None else joint]
            for name, values in self.by_joint.items()
        }
        own["pcp"], own["angle"] = self.correct[rows], self.angles[rows]
        if joint is not None:
            own["pcp"] = own["pcp"][..., (self.parts == joint).any(axis=1)]
            own["angle"] = own["angle"][..., self.corners[:, 1] == joint]
        count = int(np.isfinite(own["coverage"]).sum())
        return {"points": count, **{name: mean_of(values) for name, values in own.items()}}


def mean_of(values: Floats) -> float | None:
    counting = np.asarray(values)[np.isfinite(values)]
    return float(counting.mean()) if counting.size else None
