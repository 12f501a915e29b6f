"""What the exports of 2D labels share: which labels are wanted, and their pictures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Ints
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.formats.files.pictures import write_pictures
from poseapp.formats.kinds import Wishes
from poseapp.formats.sampling import blocks
from poseapp.project.labels import Layer, Records, State, Track
from poseapp.project.model import Project, View

HEEDS = ("subject", "camera", "frames")


@dataclass(frozen=True, eq=False)
class Reel:
    """What is wanted of one camera. frames: its own, ascending. subjects: their numbers."""

    project: Project
    camera: int
    frames: Ints
    subjects: list[int]

    @property
    def view(self) -> View:
        return self.project.views[self.camera]

    def blocks(self, progress: Progress) -> Iterator[Ints]:
        for block in blocks(len(self.frames), progress, f"Writing {self.view.name}"):
            yield self.frames[block]

    def records(self, frames: Ints) -> Records:
        """The labels that count, (frame, subject, joint)."""
        each = [self.project.labels.top(n, self.camera, frames) for n in self.subjects]
        return np.stack(each, axis=1)

    def layers(self, frames: Ints) -> Ints:
        """The layer that each of `records` lies in."""
        labels = self.project.labels
        layers = np.zeros((len(frames), len(self.subjects), labels.joints), np.uint8)
        for column, subject in enumerate(self.subjects):
            for layer in reversed(Layer):
                states = labels.read(Track(subject, self.camera, layer), frames)["state"]
                layers[:, column][states != State.EMPTY] = layer
        return layers


def reels_of(project: Project, wishes: Wishes) -> list[Reel]:
    """Each wanted camera, with all its frames during the wanted ones of the project."""
    subjects = [n for n in range(len(project.subjects)) if wishes.subject in (None, n)]
    reels = []
    for camera, view in enumerate(project.views):
        frames = np.arange(view.frames)
        if wishes.frames is not None:
            first, last = project.times[[wishes.frames[0], wishes.frames[-1]]]
            times, half = view.times + view.offset + 1e-9, project.views[0].interval / 2
            frames = frames[(times >= first - half) & (times < last + half)]
        if wishes.camera in (None, camera):
            reels.append(Reel(project, camera, frames, subjects))
    return reels


def labelled_reels(project: Project, wishes: Wishes) -> list[Reel]:
    """The same, with only the cameras, frames and subjects that have labels."""
    reels, frames, subjects = reels_of(project, wishes), [], set[int]()
    for reel in reels:
        each = {n: project.labels.labelled_frames(n, reel.camera) for n in reel.subjects}
        each = {n: np.intersect1d(own, reel.frames) for n, own in each.items()}
        subjects |= {n for n, own in each.items() if len(own)}
        frames.append(np.unique(np.concatenate(list(each.values()))))
    if not subjects:
        narrowed = any(getattr(wishes, name) is not None for name in HEEDS)
        cure = "leave out --subject, --camera or --frames" if narrowed else "click or import some"
        raise PoseappError(f"there are no labels to export; {cure}")
    pairs = zip(reels, frames, strict=True)
    return [Reel(project, reel.camera, own, sorted(subjects)) for reel, own in pairs if len(own)]


def in_turn(reels: Sequence[Reel], progress: Progress) -> Iterator[tuple[Reel, Progress]]:
    for number, reel in enumerate(reels):
        yield reel, progress.part(number / len(reels), (number + 1) / len(reels))


def write_images(reel: Reel, folder: Path, names: Sequence[str], progress: Progress) -> None:
    """A PNG or a JPEG for each frame, as its name says. Nothing for a camera without media."""
    files = [folder / name for name in names]
    write_pictures(reel.view, dict(zip(files, reel.frames.tolist(), strict=True)), progress)


def without_media(reels: Sequence[Reel], consequence: str) -> list[str]:
    names = [reel.view.name for reel in reels if reel.view.media is None]
    return [f"There is no video of {listed(names)}, so {consequence}."] if names else []


def tally(labels: int, by_models: int) -> str:
    return f"{counted(labels, 'label')}, {by_models:,} of them model-labelled"
