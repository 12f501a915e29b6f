"""One subject as BVH. Joints whose bones stretch have position channels."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.base.text import writing_text
from poseapp.body.euler import ORDERS, smooth_euler
from poseapp.body.rig import Rig
from poseapp.formats.bodies.rigs import rigged, sampled_for_rigs
from poseapp.formats.kinds import Notes, Wishes, motion_of
from poseapp.formats.points.markers import distinct
from poseapp.formats.sampling import blocks
from poseapp.project.model import Project

MOST_COMPARED = 5000  # Frames, for the note on position channels.


def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
    found, units = sampled_for_rigs(project, wishes), wishes.units or "cm"
    if len(found.subjects) > 1:
        names = listed([project.subjects[number].name for number in found.subjects])
        raise PoseappError(f"a BVH file holds one subject; give --subject, one of {names}")
    made = rigged(project, found, units, wishes.up or "y", progress.part(0, 0.4))
    rig = made.rigs[0]
    channels, columns, still = [], list[Floats](), np.zeros((rig.frames, 3))
    for node in rig.nodes:
        progress.report(0.4, "Posing the body")
        # Some programs expect rotations of every joint, also of one that never turns.
        order, angles = (ORDERS[0], still) if node.turns is None else smooth_euler(node.turns)
        moves = [] if node.offsets is None else [f"{axis}position" for axis in "XYZ"]
        channels.append([*moves, *(f"{axis}rotation" for axis in order)])
        columns += [angles] if node.offsets is None else [node.offsets, angles]
    layout = " ".join(["%.6f"] * 3 * len(columns)) + "\n"
    with writing_text(path) as stream:
        stream.writelines(f"{line}\n" for line in _hierarchy(rig, channels))
        stream.write(f"MOTION\nFrames: {rig.frames}\nFrame Time: {1 / found.fps:.10f}\n")
        for rows in blocks(rig.frames, progress.part(0.4, 1)):
            block = np.hstack([column[rows] for column in columns]).round(6) + 0.0
            stream.writelines(layout % tuple(row) for row in block.tolist())
    notes = [*made.notes, *_stretch_note(rig, units)]
    if motion_of(project).scale == "assumed":
        notes.append("The scale is only assumed, which a BVH file has no place to say.")
    return notes


def _names(rig: Rig) -> list[str]:
    """Each is one word. The skeleton's joints have the first claim to their names."""
    order = sorted(range(len(rig.nodes)), key=lambda number: rig.nodes[number].joint is None)
    words = [
        "".join(c if c.isprintable() and c not in " {}" else "_" for c in rig.nodes[number].name)
        for number in order
    ]
    return [name for _, name in sorted(zip(order, distinct(words), strict=True))]


def _hierarchy(rig: Rig, channels: Sequence[Sequence[str]]) -> Iterator[str]:
    yield "HIERARCHY"
    branch: list[int] = []
    following = [node.parent for node in rig.nodes[1:]] + [-1]
    for number, (node, name) in enumerate(zip(rig.nodes, _names(rig), strict=True)):
        inset = "\t" * len(branch)
        yield f"{inset}{'JOINT' if branch else 'ROOT'} {name}"
        yield f"{inset}{{"
        yield f"{inset}\tOFFSET {' '.join(f'{value:z.6f}' for value in node.offset)}"
        yield f"{inset}\tCHANNELS {len(channels[number])} {' '.join(channels[number])}"
        branch.append(number)
        if following[number] != number:
            yield from (f"{inset}\t{line}" for line in ("End Site", "{", "\tOFFSET 0 0 0", "}"))
        while branch and branch[-1] != following[number]:
            branch.pop()
            yield "\t" * len(branch) + "}"


def _stretch_note(rig: Rig, units: str) -> Iterator[str]:
    if stretching := sum(node.offsets is not None for node in rig.nodes[1:]):
        rows = slice(None, None, 1 + rig.frames // MOST_COMPARED)
        joints = [node.joint is not None for node in rig.nodes]
        apart = np.linalg.norm(rig.places(rows) - rig.places(rows, False), axis=-1)[:, joints]
        yield (
            f"Bones stretch, so the file has position channels for {counted(stretching, 'joint')}. "
            f"A program that ignores them is off by {_rounded(apart.mean())} {units} on average "
            f"and {_rounded(apart.max())} {units} at most."
        )


def _rounded(length: float) -> str:
    return np.format_float_positional(length, 2, fractional=False, trim="-")
