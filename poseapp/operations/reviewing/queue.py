"""The review queue: what is probably wrong with the labels, worst first."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints, spread_evenly
from poseapp.base.progress import Progress
from poseapp.operations.shape.figures import firm_radii
from poseapp.project.labels import CHUNK, Source, pixels_of, placed
from poseapp.project.model import Project
from poseapp.project.observations import WEAK, observe, records_of, views_per_frame
from poseapp.project.review import Conflict, Mark
from poseapp.reviewing.checks import faults_in, weak_spots
from poseapp.reviewing.faults import Fault, Run
from poseapp.reviewing.norms import Norms

BLOCK, MARGIN, SAMPLED_FRAMES = 1024, 16, 120
LEAST_CONFLICT = 0.04  # Its harm, as in Fault.


@dataclass(frozen=True, eq=False)
class Entry:
    """fault: with the project's frames. key: names it for as long as its labels stay."""

    subject: int
    fault: Fault
    key: str
    conflict: Conflict | None = None


def _run(project: Project, subject: int, frames: Ints) -> Run:
    own, doubtful = (
        project.timing.nearest[:, frames],
        project.calibration and project.calibration.doubts,
    )
    paths = [
        path.during(own[n]) if (path := project.path(n)) and not doubtful else None
        for n in range(len(project.views))
    ]
    return Run(project.skeleton, project.times[frames], paths, *observe(project, subject, frames))


def _entries(
    project: Project, subject: int, core: range, norms: Norms, girths: Floats | None
) -> Iterator[Entry]:
    frames = np.arange(max(core.start - MARGIN, 0), min(core.stop + MARGIN, project.frames))
    records = records_of(project, subject, project.timing.nearest[:, frames])
    sure = np.where(records["source"] == Source.PROPOSED, records["confidence"], 1.0)
    faults = faults_in(_run(project, subject, frames), norms, girths)
    for fault in faults + weak_spots(np.where(placed(records), sure, np.nan), WEAK):
        start = int(frames[fault.frames.start])
        kept = range(max(start, core.start), min(start + len(fault.frames), core.stop))
        if kept:
            views = slice(None) if fault.camera is None else fault.camera
            there = slice(kept.start - frames[0], kept.stop - frames[0])
            pixels: Floats = pixels_of(records[views, there][..., sorted(fault.joints)])
            key = f"{fault.kind} {subject} {kept.start} {zlib.crc32(pixels.tobytes()):08x}"
            places = fault.places
            places = None if places is None else places[kept.start - start : kept.stop - start]
            yield Entry(subject, fault._replace(frames=kept, places=places), key)


def _conflicts(project: Project, subject: int, norms: Norms) -> Iterator[Entry]:
    for each in (conflict for conflict in project.conflicts if conflict.subject == subject):
        pose, view = pixels_of(project.labels.pose(*each[:3])), project.views[each.camera]
        for joint in np.flatnonzero((pose == each.kept).all(axis=1)).tolist()[:1]:
            frame = int(project.frames_near(view.times[[each.frame]] + view.offset)[0])
            places = None if each.other is None else np.array([each.other])
            far = 0.0 if places is None else float(np.linalg.norm(places - each.kept))
            harm = float(np.fmax(min(far / norms.apparent[each.camera], 0.5), LEAST_CONFLICT))
            fault = Fault(
                "conflict", range(frame, frame + 1), (joint,), each.camera, harm, far, 0, places
            )
            yield Entry(subject, fault, f"conflict {zlib.crc32(repr(each).encode()):08x}", each)


class Reviewer:
    """Remembers what it found in each block of frames, so that an edit costs only its own."""

    def __init__(self) -> None:
        self._seen: Project | None = None
        self._norms: dict[int, Norms] = {}
        self._blocks: dict[tuple[int, int], list[Entry]] = {}

    def queue(self, project: Project, progress: Progress) -> list[Entry]:
        """Without what lies in approved or locked frames, or was found to be right."""
        self._forget_changes(project)
        entries = []
        for subject in range(len(project.subjects)):
            counts = views_per_frame(project, subject)
            if not len(labelled := np.flatnonzero(counts >= min(max(counts.max(), 1), 2))):
                continue
            norms = Norms.of(_run(project, subject, spread_evenly(labelled, SAMPLED_FRAMES)))
            if subject not in self._norms or not norms.like(self._norms[subject]):
                self._norms[subject] = norms
                self._blocks = {k: each for k, each in self._blocks.items() if k[0] != subject}
            girths = firm_radii(project, subject)
            for block in np.unique(np.flatnonzero(counts) // BLOCK).tolist():
                done = (subject + block * BLOCK / project.frames) / len(project.subjects)
                progress.report(done, "Checking the labels")
                if (subject, block) not in self._blocks:
                    core = range(block * BLOCK, (block + 1) * BLOCK)
                    found = _entries(project, subject, core, self._norms[subject], girths)
                    self._blocks[subject, block] = list(found)
                entries += self._blocks[subject, block]
            entries += _conflicts(project, subject, norms)
        review, settled = project.review, Mark.APPROVED | Mark.LOCKED
        return sorted(
            (
                each
                for each in entries
                if each.key not in review.passed
                and not review.has(settled, each.subject, np.array(each.fault.frames)).all()
            ),
            key=lambda each: -each.fault.harm,
        )

    def _forget_changes(self, project: Project) -> None:
        old, self._seen = self._seen, project
        parts = "skeleton", "views", "calibration", "shapes"
        if old is None or any(getattr(old, part) is not getattr(project, part) for part in parts):
            self._norms, self._blocks = {}, {}
            return
        for track, number, _ in project.labels.changes_since(old.labels):
            view = project.views[track.camera]
            ends = view.times.take([number * CHUNK - 1, (number + 1) * CHUNK], mode="clip")
            first, last = project.frames_near(ends + view.offset).tolist()
            for block in range((first - MARGIN) // BLOCK, (last + MARGIN) // BLOCK + 1):
                self._blocks.pop((track.subject, block), None)
