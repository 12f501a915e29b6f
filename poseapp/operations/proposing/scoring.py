"""A project's pictures and one kind of evidence, for the length of a job."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.evidence.clicks import click_scores
from poseapp.evidence.scores import Learned, Look, Scores
from poseapp.media.reading import Pictures
from poseapp.media.source import Frame
from poseapp.operations.proposing.bench import Bench
from poseapp.operations.proposing.detectors import example_count, learned, loaded, outdated
from poseapp.operations.proposing.whereabouts import Whereabouts
from poseapp.project.labels import pixels_of
from poseapp.project.model import Detector, Project
from poseapp.project.observations import weights_of


@dataclass(frozen=True, eq=False)
class Scoring:
    """evidence: None for `clicks`. detector: what it has learned."""

    project: Project
    kind: str
    evidence: Learned | None
    detector: Detector | None
    pictures: Pictures
    bench: Bench
    pool: ThreadPoolExecutor

    def picture(self, camera: int, frame: int) -> Frame | None:
        """frame: the project's."""
        return self.pictures.read(camera, int(self.project.timing.nearest[camera, frame]))

    def scores(
        self, place: Whereabouts, frame: int, looks: Mapping[int, Look]
    ) -> dict[int, Scores]:
        if self.evidence is None:
            records = place.standing(np.array([frame]))[0][:, 0]
            pixels, weights = pixels_of(records), weights_of(records)
            confidence = np.where(weights > 0, records["confidence"], 0.0)
            return {
                n: click_scores(pixels[n], confidence[n], look)
                for n, look in looks.items()
                if weights[n].any()
            }
        found = self.pool.map(lambda camera: self._score(camera, frame, looks[camera]), looks)
        return {camera: each for camera, each in zip(looks, found, strict=True) if each is not None}

    def _score(self, camera: int, frame: int, look: Look) -> Scores | None:
        assert self.evidence is not None
        own = int(self.project.timing.nearest[camera, frame])
        key = self.kind, self.detector, self.project.views[camera].media, own
        scores = self.bench.recall(key, look)
        if scores is None and (picture := self.picture(camera, frame)) is not None:
            self.bench.keep(key, look, scores := self.evidence.scores(picture, look))
        return scores


@contextmanager
def scoring(
    kind: str,
    places: Sequence[Whereabouts],
    bench: Bench,
    progress: Progress,
    learn: bool | None = None,
) -> Iterator[Scoring]:
    """learn: True to learn anew, False never to, None if there are more labels than last time."""
    project = places[0].project
    media = {n: (v.media, v.size) for n, v in enumerate(project.views) if v.media is not None}
    if kind != "clicks" and not media:
        raise PoseappError(f"the {kind} evidence needs videos; link them, or use --evidence clicks")
    with (
        Pictures(media, progress) as pictures,
        ThreadPoolExecutor(os.cpu_count()) as pool,
        serial_blas(),
    ):
        for (camera, frame), picture in bench.lent.items():
            pictures.lend(camera, frame, picture)
        evidence, detector = None, project.detectors.get(kind) or bench.detectors.get(kind)
        if kind != "clicks":
            if learn or (learn is None and outdated(detector, example_count(places))):
                evidence, detector = learned(kind, places, pictures, progress)
                bench.evidence[kind] = detector, evidence
                bench.detectors |= {kind: detector} if detector else {}
            elif detector is None and kind != "network":
                raise PoseappError(
                    f"the {kind} detector has not been trained; propose with it first"
                )
            elif kind in bench.evidence and bench.evidence[kind][0] is detector:
                evidence = bench.evidence[kind][1]
            else:
                evidence = loaded(kind, project.skeleton, detector)
                bench.evidence[kind] = detector, evidence
        yield Scoring(project, kind, evidence, detector, pictures, bench, pool)
