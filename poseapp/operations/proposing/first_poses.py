"""From videos alone: the network's person in each view, cameras from that, and then poses in 3D."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.calibration.scene import Undecided
from poseapp.evidence.network.scoring import Network
from poseapp.media.source import Frame
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import as_before
from poseapp.operations.proposing.scoring import Scoring
from poseapp.project.edits import Edit, chained
from poseapp.project.labels import Method
from poseapp.project.model import Project
from poseapp.project.proposal_edits import proposed
from poseapp.proposing.casting.choosing import cast
from poseapp.proposing.search import SUREST


def first_poses(
    scorer: Scoring,
    subject: int,
    frames: range,
    cameras: Sequence[int],
    boxes: Mapping[int, Floats],
    in_space: Callable[[Project, Progress], Edit],
    progress: Progress,
) -> Edit | None:
    """in_space: proposes for a project that has cameras. None if it sees nobody in the boxes."""
    project, network = scorer.project, scorer.evidence
    assert isinstance(network, Network)

    def picture(camera: int, frame: int) -> Frame | None:
        return scorer.picture(camera, frame) if camera in cameras else None

    pixels, confidence = cast(
        network, picture, len(project.views), frames, progress.part(0, 0.4), boxes
    )
    if not (seen := np.isfinite(pixels[..., 0])).any():
        if boxes:
            return None
        why = next(iter(scorer.pictures.problems.values()), "box the subject, or label a pose")
        raise PoseappError(f"the network finds nobody; {why}")
    searched = np.zeros((subject + 1, len(project.views)), bool)
    searched[subject, list(cameras)] = True
    every = np.broadcast_to(pixels, (subject + 1, *pixels.shape))
    sure = np.broadcast_to(np.minimum(confidence, SUREST), every.shape[:-1])
    steps = [proposed(project, frames, every, sure, searched, Method.NETWORK)]
    names = [view.name for view, own in zip(project.views, seen, strict=True) if own.any()]
    count = counted(int(seen.any(axis=(0, 2)).sum()), "frame")
    notes, warnings = [f"Found the subject in {listed(names, 16)}, in {count}."], []

    done = steps[0].applied(project)

    def take(step: Edit) -> None:
        nonlocal done
        steps.append(step)
        done = step.applied(done)

    if len(project.views) > 1 and project.calibration is None:
        try:
            take(calibrate(done, as_before(project), progress.part(0.4, 0.5)))
            if done.calibration and not done.calibration.doubts:
                take(in_space(done, progress.part(0.5, 0.95)))
                take(calibrate(done, as_before(project), progress.part(0.95, 1)))
            notes += steps[-1].notes
        except Undecided as undecided:
            warnings.append(f"The proposals give no cameras yet. {undecided}")

    def apply(current: Project) -> Project:
        result = chained("Propose", steps).applied(current)
        # The cameras are current only for the very labels that they were found from.
        if current.labels is project.labels:
            result = replace(result, labels=done.labels)
        # A calibration that was imported meanwhile stays.
        imported = current.calibration is not None and current.calibration.basis is None
        return replace(result, calibration=current.calibration) if imported else result

    return Edit("Propose", apply, tuple(notes), tuple(warnings))
