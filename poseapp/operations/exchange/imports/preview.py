"""What an import would do, to look at before it is done."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.media.reading import Pictures
from poseapp.media.source import Frame
from poseapp.operations.exchange.importing import import_read
from poseapp.operations.exchange.imports.names import Read
from poseapp.operations.exchange.imports.options import ImportOptions
from poseapp.operations.live import LiveFrame, live_frame
from poseapp.operations.survey import survey
from poseapp.project.labels import CHUNK, placed
from poseapp.project.model import Project


@dataclass(frozen=True, eq=False)
class Preview:
    """project: with the import. live, subject, camera, picture: a place where that shows."""

    project: Project
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    live: LiveFrame
    subject: int
    camera: int
    picture: Frame | None


def _telling_place(
    before: Project, after: Project, camera: int | None
) -> tuple[int, int, int] | None:
    """The subject, the camera and the project frame of a full pose, if possible a new one."""
    changed = [
        (track, n)
        for track, n, chunk in after.labels.changes_since(before.labels)
        if chunk is not None
    ]
    every = [(track, n) for track, chunks in after.labels.tracks.items() for n in chunks]
    for chunks in (changed, every):
        if own := sorted(each for each in chunks if camera in (None, each[0].camera)):
            track, number = own[0]
            frame = number * CHUNK + placed(after.labels.tracks[track][number]).sum(axis=1).argmax()
            view = after.views[track.camera]
            return *track[:2], int(after.frames_near(np.array(view.times[frame] + view.offset)))
    return None


def preview(
    project: Project,
    reads: Sequence[Read],
    options: ImportOptions,
    camera: int | None,
    progress: Progress,
) -> Preview | PoseappError:
    """camera: the one to show, by default the first that gets labels."""
    try:
        edit = import_read(project, reads, options, progress)
        after = edit.applied(project)
    except PoseappError as error:
        return error
    subject, camera, frame = _telling_place(project, after, camera) or (0, camera or 0, 0)
    live, view = live_frame(after, frame, survey(after)), after.views[camera]
    with Pictures({0: (view.media, view.size)} if view.media else {}, progress, 0) as pictures:
        picture = pictures.read(0, int(live.frames[camera]))
    return Preview(after, edit.notes, edit.warnings, live, subject, camera, picture)
