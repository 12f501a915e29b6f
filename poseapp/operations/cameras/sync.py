"""Finding the cameras' timing, with whatever the project has to go by."""

from contextlib import suppress
from dataclasses import dataclass, replace

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.calibration.refinement import refined
from poseapp.calibration.scene import Undecided
from poseapp.operations.cameras.calibrate import calibrate
from poseapp.operations.cameras.calibrate_options import as_before
from poseapp.operations.cameras.takes import measured_motions, take_of
from poseapp.operations.cameras.timing import guess_offsets, timing_note, with_offsets
from poseapp.project.edits import Edit
from poseapp.project.model import Project

TITLE = "Find timing"


@dataclass(frozen=True)
class SyncOptions:
    pass


def sync(project: Project, _: SyncOptions, progress: Progress) -> Edit:
    """An imported calibration stays as it is. Before there are labels, the sound alone serves."""
    if len(project.views) < 2:
        raise PoseappError("there is only one camera, so nothing to bring into step")
    imported = project.calibration is not None and project.calibration.basis is None
    if not imported and project.labels.tracks:
        with suppress(Undecided):
            found = calibrate(project, replace(as_before(project), sync=True), progress)
            return replace(found, title=TITLE)
    take = take_of(project).with_motions({} if imported else measured_motions(project))
    guess = guess_offsets(project, take, progress.part(0, 0.5))
    offsets = guess.offsets
    if len(offsets) < 2:
        raise PoseappError(guess.warnings[0])
    if imported:
        cameras = {n: path.first for n, path in project.calibrated.items()}
        with suppress(Undecided):
            take, part = guess.timed(take), progress.part(0.5, 1)
            offsets = offsets | refined(take, cameras, part, held=cameras, sync=True).offsets
    note = timing_note(with_offsets(project, offsets), guess.heard)
    return Edit(TITLE, lambda current: with_offsets(current, offsets), (note,), guess.warnings)
