"""Finding the project's joints among a file's points: by name, in a rig, or between markers."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.names import listed
from poseapp.body.joint_names import match_names
from poseapp.body.skeleton import Skeleton
from poseapp.formats.bodies.bvh import RigFile
from poseapp.formats.bodies.mocap_joints import rig_columns
from poseapp.formats.contents import PointsFile
from poseapp.formats.points.marker_sets import Derived, joint_centres


class Joints(NamedTuple):
    """points: (frame, joint, 3) in the skeleton's order, and the file's units and axes."""

    points: Floats
    notes: list[str]
    warnings: list[str]

    @property
    def found(self) -> int:
        return int(known(self.points).any(axis=0).sum())


def joints_in(content: PointsFile, subject: int, skeleton: Skeleton) -> Joints:
    """A point with exactly a joint's name is that joint, so `--map-joint` has the last word."""
    filled = np.flatnonzero(known(content.points[subject]).any(axis=0))
    names, own = [content.joints[n] for n in filled], content.points[subject][:, filled]
    derived = joint_centres(names, own)
    if isinstance(content, RigFile):
        derived = {joint: Derived(own[:, n], names[n]) for joint, n in rig_columns(names).items()}
    points = np.full((len(own), len(skeleton.joints), 3), np.nan)
    matches = match_names(names, skeleton.names)
    for column, joint in enumerate(matches.joints):
        if joint is not None:
            points[:, joint] = own[:, column]
    taken: dict[int, Derived] = {}
    for each, joint in zip(
        derived.values(), match_names(list(derived), skeleton.names).joints, strict=True
    ):
        if joint is not None and skeleton.names[joint] not in names:
            points[:, joint], taken[joint] = each.points, each

    notes, warnings = [], [f"{doubt}; --map-joint says which" for doubt in matches.doubts]
    origins = [(f"{skeleton.names[j]} from {d.origin}", d.on_skin) for j, d in taken.items()]
    if centres := [words for words, on_skin in origins if not on_skin]:
        notes.append(f"took {'; '.join(centres)}")
    if skin := [words for words, on_skin in origins if on_skin]:
        warnings.append(
            f"took {listed(skin, 12)}; these markers lie on the skin, some centimetres "
            "from the joints"
        )
    if absent := [skeleton.names[j] for j in np.flatnonzero(~known(points).any(axis=0))]:
        warnings.append(
            f"found nothing for {listed(absent)}; --map-joint names a point for a joint"
        )
    return Joints(points, notes, warnings)
