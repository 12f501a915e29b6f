"""The labels that a fit doubted, gathered into runs that a person can check one by one."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from poseapp.base.names import listed
from poseapp.project.model import Motion, Project

MOST_GAP = 3  # Frames without a doubted label inside a run.


@dataclass(frozen=True)
class Finding:
    """first, last: the camera's own frames."""

    subject: int
    camera: int
    first: int
    last: int
    joints: tuple[int, ...]
    swapped: bool

    def words(self, project: Project) -> str:
        names = [project.skeleton.names[joint] for joint in self.joints]
        frames = (
            f"frame {self.first}" if self.first == self.last else f"frames {self.first}-{self.last}"
        )
        who = f"{project.subjects[self.subject].name}, " if len(project.subjects) > 1 else ""
        what = "left and right are swapped" if self.swapped else "far from the motion"
        return f"{who}{project.views[self.camera].name}, {frames}: {what} ({listed(names, 4)})"


def findings(project: Project, motion: Motion) -> list[Finding]:
    """Swaps first, by view; then gross errors, by joint. The longest come first among each."""

    def kind(row: list[int]) -> tuple[int, int, int, int]:
        subject, camera, _, joint, swapped = row
        return subject, camera, swapped, 0 if swapped else joint

    rows = [
        r
        for r in motion.doubted.tolist()
        if r[0] < len(project.subjects) and r[1] < len(project.views)
    ]
    found = []
    for (subject, camera, swapped, _), alike in groupby(
        sorted(rows, key=lambda r: (kind(r), r[2])), kind
    ):
        members = np.array(list(alike))
        for run in np.split(members, np.flatnonzero(np.diff(members[:, 2]) > MOST_GAP) + 1):
            joints = tuple(np.unique(run[:, 3]).tolist())
            found.append(
                Finding(subject, camera, int(run[0, 2]), int(run[-1, 2]), joints, bool(swapped))
            )
    return sorted(found, key=lambda each: (not each.swapped, each.first - each.last, each.first))
