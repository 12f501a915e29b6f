"""Finding when each camera started, from the sound and from the labels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.calibration.take import Take
from poseapp.calibration.timing.lags import search_offsets
from poseapp.calibration.timing.sound import offsets_from_sound
from poseapp.media.audio import read_sound
from poseapp.operations.project.recordings import MOST_OFFSET
from poseapp.project.edits import Edit
from poseapp.project.model import Project


@dataclass(frozen=True)
class Guess:
    """offsets: those that the sound or the labels give. heard: cameras that the sound gives.

    untimed: cameras that the labels do not give.
    """

    offsets: dict[int, float]
    heard: tuple[int, ...]
    untimed: tuple[int, ...]
    warnings: tuple[str, ...]

    def timed(self, take: Take) -> Take:
        """The take at these offsets, for the adjustment to refine those that the labels give."""
        return replace(take.with_offsets(self.offsets), untimed=self.untimed)


def guess_offsets(project: Project, take: Take, progress: Progress) -> Guess:
    """To about a frame. The labels overrule the sound, which takes time to reach a far camera."""
    share, names = 0.5 / len(project.views), project.camera_names
    sounds = [
        read_sound(view.media, progress.part(n * share, (n + 1) * share))
        if view.media and view.media.is_file()
        else None
        for n, view in enumerate(project.views)
    ]
    heard = {n: t for n, t in offsets_from_sound(sounds, progress.part(0.5, 0.6)).items() if n}
    lags = search_offsets(take, heard, progress.part(0.6, 1))
    offsets, warnings = heard | lags.offsets, []
    if unknown := [name for n, name in enumerate(names) if n not in offsets]:
        warnings.append(
            f"Nothing tells when {listed(unknown)} started: there is no sound in common, and the "
            "labels do not show it. Label a second or two of brisk motion in every frame, or "
            "shift the camera by hand."
        )
    if doubtful := [names[n] for n in lags.ambiguous]:
        warnings.append(
            f"The motion repeats, so {listed(doubtful)} may be out by whole cycles. Check it in "
            "the panes; if so, shift the camera by hand and find the timing again."
        )
    untimed = tuple(n for n in range(len(names)) if n not in lags.offsets)
    return Guess(offsets, tuple(heard), untimed, tuple(warnings))


def with_offsets(project: Project, offsets: Mapping[int, float]) -> Project:
    if all(project.views[n].offset == t for n, t in offsets.items() if n < len(project.views)):
        return project
    views = (
        replace(v, offset=float(offsets.get(n, v.offset))) for n, v in enumerate(project.views)
    )
    return replace(project, views=tuple(views))


def shift_camera(camera: int, offset: float) -> Edit:
    offset = min(max(offset, -MOST_OFFSET), MOST_OFFSET)
    return Edit("Shift camera in time", lambda project: with_offsets(project, {camera: offset}))


def start_words(project: Project, camera: int) -> str:
    offset = project.views[camera].offset
    return f"starts at {offset:+z.4f} s (frame {offset / project.views[0].interval:+z.2f})"


def timing_note(project: Project, heard: tuple[int, ...]) -> str:
    names = project.camera_names
    each = [f"{names[n]} {start_words(project, n)}" for n in range(1, len(names))]
    sound = (
        f" The sound gave a first guess for {listed([names[n] for n in heard])}." if heard else ""
    )
    return f"{listed(each, 16)}.{sound}"
