"""What goes into a dataset, once the filters have had their say."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints
from poseapp.base.names import file_names
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.project.labels import Layer, Method, Records, Source, by_model, placed
from poseapp.project.model import Project

BLOCK = 256  # Frames formatted at a time, between reports of progress.
DOUBTS = ("", "outlier", "swapped")
ORIGINS = {
    Source.NONE: "unknown",
    Source.CLICKED: "hand",
    Source.IMPORTED: "hand",
    Source.DETECTED: "model",
    Source.PROPOSED: "model",
    Source.REPROJECTED: "derived",
    Source.POSED: "derived",
    Source.GENERATED: "synthetic",
}
FLAGS = {
    "no_cameras": "There is no calibration.",
    "no_3d": "There is no 3D, only labels.",
    "no_radius95": "The method that made the 3D does not estimate its accuracy.",
    "one_camera": "The 3D comes from one camera, so depth is a guess from the bones' lengths.",
    "library": "Some 3D points come from a library of other motions; they are marked.",
    "assumed_scale": "The scale is assumed from a typical body: lengths are not measured metres.",
    "doubtful_units": "A subject's size is implausible, so lengths may not be metres.",
    "not_z_up": "The subjects' up is not along Z; the world is the imported calibration's.",
    "unknown_path": "The world follows the subject: poses hold, the path on the ground does not.",
    "doubtful_calibration": "The calibration is in doubt, or its cameras disagree.",
    "stale_calibration": "The cameras were found from labels that have changed since.",
    "stale_result": "The labels or the cameras have changed since the 3D was solved.",
    "doubted_labels": "Some labels are swapped or far off, by the fit; they are kept, and marked.",
    "missing_images": "Some pictures have no image file.",
}


class Provenance(NamedTuple):
    origin: str
    source: str
    method: str


PROVENANCE = {
    (source.value, method.value): Provenance(
        origin, source.name.lower(), method.name.lower() if method else ""
    )
    for source, origin in ORIGINS.items()
    for method in Method
}


@dataclass(frozen=True, eq=False)
class Shots:
    """One camera's pictures. frames: its own. moments: the take's frame at each, or -1.

    records, layers, doubts, errors: (frame, subject, joint). A doubt counts into DOUBTS, and an
        error is the pixels from a label to the 3D.
    """

    camera: int
    frames: Ints
    moments: Ints
    records: Records
    layers: Ints
    doubts: Ints
    errors: Floats

    @cached_property
    def labelled(self) -> Bools:
        """(frame, subject)."""
        return np.asarray(placed(self.records).any(axis=2))

    @cached_property
    def accepted(self) -> Bools:
        """Which labels are a model's that the user has made their own."""
        own = placed(self.records) & (self.layers == Layer.USER)
        return np.asarray(own & by_model(self.records))


class Tally(NamedTuple):
    labels: int
    points: int


@dataclass(frozen=True, eq=False)
class Take:
    """name: also its folder's. project: its motion, if any, has every subject and frame.

    radii, trusted: (subject, frame, joint); a 3D point is trusted if it passes the filters.
    frames: those of the take that the stride keeps. removed: by filter, in the order applied.
    """

    name: str
    project: Project
    shots: tuple[Shots, ...]
    radii: Floats
    trusted: Bools
    frames: Ints
    removed: Mapping[str, Tally]

    @cached_property
    def kept(self) -> Tally:
        labels = sum(int(placed(each.records).sum()) for each in self.shots)
        return Tally(labels, int(self.trusted[:, self.frames].sum()))

    @cached_property
    def filled(self) -> Bools:
        """Which of the trusted points a motion library decided."""
        motion, filled = self.project.motion, np.zeros_like(self.trusted)
        if motion is not None and motion.filled is not None:
            # A stale result may lack subjects or frames, or have more.
            both = tuple(map(slice, np.minimum(filled.shape, motion.filled.shape)))
            filled[both] = motion.filled[both]
        return filled & self.trusted

    @cached_property
    def subjects(self) -> list[int]:
        """Those of whom anything is left."""
        seen = [each.labelled.any(axis=0) for each in self.shots]
        solved = self.trusted[:, self.frames].any(axis=(1, 2))
        return np.flatnonzero(np.any([solved, *seen], axis=0)).tolist()

    @cached_property
    def camera_folders(self) -> list[str]:
        return file_names(self.project.camera_names)

    def image_file(self, camera: int, frame: int, suffix: str) -> str:
        """From the dataset's root."""
        return f"images/{self.name}/{self.camera_folders[camera]}/{frame:06}{suffix}"


@dataclass(frozen=True, eq=False)
class Dataset:
    """splits: each take's, by its name. suffix: of the images; None without them.

    missing: by take and camera, the frames whose image could not be written.
    """

    takes: tuple[Take, ...]
    splits: Mapping[str, str]
    suffix: str | None
    missing: Mapping[tuple[str, int], frozenset[int]]

    @property
    def skeleton(self) -> Skeleton:
        return self.takes[0].project.skeleton

    def image_file(self, take: Take, camera: int, frame: int) -> str | None:
        if self.suffix is None or frame in self.missing.get((take.name, camera), ()):
            return None
        return take.image_file(camera, frame, self.suffix)

    def first_ids(self, take: Take) -> list[tuple[int, int]]:
        """For each of its cameras, the id of the first picture and of the first calibration."""
        return self._first_ids[take.name]

    @cached_property
    def _first_ids(self) -> dict[str, list[tuple[int, int]]]:
        found: dict[str, list[tuple[int, int]]] = {take.name: [] for take in self.takes}
        image = calibration = 1
        for take in self.takes:
            for shots in take.shots:
                found[take.name].append((image, calibration))
                image += len(shots.frames)
                if path := take.project.path(shots.camera):
                    calibration += 1 if path.static else len(shots.frames)
        return found

    def calibration_id(self, take: Take, camera: int, row: int) -> int | None:
        """row: the picture's position among the camera's shots."""
        if (path := take.project.path(camera)) is None:
            return None
        return self.first_ids(take)[camera][1] + (0 if path.static else row)


@dataclass(frozen=True, eq=False)
class Quality:
    """A take's entry in the manifest, and what only the report shows.

    stretches: (sample, bone), how far each triangulated bone is from its median length, in %.
    """

    take: Take
    entry: dict[str, Any]
    stretches: Floats


def shares(count: int, progress: Progress) -> list[Progress]:
    return [progress.part(n / count, (n + 1) / count) for n in range(count)]
