"""Joint angles as CSV, one row for each frame and subject."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.progress import Progress
from poseapp.body.angles import joint_angles, root_places
from poseapp.body.building import is_human
from poseapp.formats.files.table import as_text, write_table
from poseapp.formats.kinds import Notes, Wishes, motion_of
from poseapp.formats.points.markers import distinct
from poseapp.formats.sampling import blocks, framewise
from poseapp.geometry.worlds import to_theirs
from poseapp.project.model import Project


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
    skeleton, scale = project.skeleton, motion_of(project).scale
    units, up = wishes.units or "m", wishes.up or "z"
    frames, found = framewise(project, replace(wishes, units=None, up=None))
    names, tables = list[str](), []
    for points in found.points:
        progress.report(0.0, "Measuring angles")
        columns = joint_angles(skeleton, points)
        names = [as_text(name) for name, _ in columns]
        places = to_theirs(root_places(skeleton, points), units, up)
        tables.append(np.column_stack([places, *(values for _, values in columns)]))
    subjects = [as_text(project.subjects[number].name) for number in found.subjects]
    layouts = ["z.6f"] * 3 + ["z.3f"] * len(names)

    def rows() -> Iterator[list[str]]:
        for part in blocks(len(frames), progress):
            for row, subject in np.argwhere(known(found.points[:, part]).any(axis=2).T).tolist():
                at = part.start + row
                values = zip(tables[subject][at].tolist(), layouts, strict=True)
                cells = [format(value, layout).replace("nan", "") for value, layout in values]
                yield [str(frames[at]), f"{found.times[at]:.6f}", subjects[subject], *cells, scale]

    header = ["frame", "time", "subject", "root_x", "root_y", "root_z", *names, "scale"]
    write_table(path, distinct(header), rows())
    kind = (
        "Two hips do not show the pelvis's tilt, so hip flexion is measured against the trunk."
        if is_human(skeleton)
        else "The skeleton is not a human's, so the angles are the bends between its bones."
    )
    position = f"the root's position is in {units} with {up.upper()} up"
    return [f"Angles are in degrees, and {position}.", kind]
