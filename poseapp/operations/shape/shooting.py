"""A project's pictures, cut round a subject and with its silhouettes, for the length of a job."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import cache, cached_property
from typing import Self

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body import measures
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.evidence.network.blaze import Blaze, Model
from poseapp.evidence.network.masks import network_odds
from poseapp.evidence.network.names import named_blends
from poseapp.evidence.shots import Shot
from poseapp.evidence.silhouettes.level_sets import MOST_ODDS, odds_of, probability_of, segment
from poseapp.evidence.silhouettes.plates import cut_from
from poseapp.evidence.silhouettes.subtraction import subtract, without_strangers
from poseapp.geometry.raster import projection_near
from poseapp.media.reading import Pictures
from poseapp.operations.shape.backdrops import Backdrop
from poseapp.operations.shape.presence import Presence
from poseapp.project.model import Project
from poseapp.proposing.witnesses import look_at

SOURCES = {
    "background": "Background subtraction",
    "level-set": "Level set",
    "network": "Pose network",
}
SIDE, SPAN = 192, 1.5  # Of a cut, in pixels and in the subject's sizes.
MOST_UNKNOWN = 0.05  # Of the body. With more, the background is not enough by itself.
ROOM_WEIGHT = 0.6  # Beside the network, which tells a chair from who sits on it.
FRESH = 0.2  # Seconds for which another subject is taken to be where it was seen.


@cache
def _model() -> Model:
    return Blaze()


class Shooting:
    """For one thread at a time. Its source of silhouettes is one of these:

    "background": the one to ask for where speed counts. It is 0.5 wherever the subject never
        leaves the background.
    "level-set": from the prior, helped by the background.
    "network": for people. The slowest for each frame, but it needs no pass through the video.
    None: the network, helped by an empty room. Failing that the background, and in views where
        that is hidden the level set.

    problems: by camera, why a picture or its empty room could not be had.
    used: by camera, the source of its latest shot.
    """

    def __init__(
        self, project: Project, subject: int, progress: Progress, source: str | None = None
    ) -> None:
        if source is not None and source not in SOURCES:
            raise PoseappError(f'there is no source "{source}"; there are {listed(list(SOURCES))}')
        self.project, self.subject, self.source = project, subject, source
        if source == "network" and self._obstacle:
            raise PoseappError(self._obstacle)
        media = {n: (v.media, v.size) for n, v in enumerate(project.views) if v.media is not None}
        self.pictures, self._progress = Pictures(media, progress), progress
        self.problems = self.pictures.problems
        self.used: dict[int, str] = {}
        self._subjects = [Presence(project, n) for n in range(len(project.subjects))]
        self._backdrops = {
            n: Backdrop(project, n, self._subjects, progress)
            for n in project.calibrated
            if n in media
        }
        self._pool, self._stack = ThreadPoolExecutor(os.cpu_count()), ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(serial_blas())
        self._stack.enter_context(self.pictures)
        for backdrop in self._backdrops.values():
            self._stack.callback(backdrop.close)
        self._stack.callback(self._pool.shutdown, cancel_futures=True)
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    @cached_property
    def _obstacle(self) -> str | None:
        if not named_blends(self.project.skeleton).any():
            return "the pose network outlines only people; use the background or the level set"
        try:
            _model()
        except PoseappError as error:
            return str(error)
        return None

    @cached_property
    def _up(self) -> Floats:
        up = measures.body_up(self.project.skeleton, self._subjects[self.subject].sample)
        return np.eye(3)[2] if up is None else up

    def shots(
        self,
        frame: int,
        middle: Floats,
        size: float,
        prior: tuple[Surface, Poses] | None = None,
        side: int = SIDE,
        progress: Progress | None = None,
    ) -> list[Shot]:
        """Of the calibrated cameras that have a picture of that place at the project's frame.

        middle: (3,), and size: the subject's, in the world. prior: about where its body is.
        progress: hears of a long wait for the background.
        """
        self._progress.silent().report(0.0)
        posed, up = None if prior is None else (prior[0], prior[0].posed(prior[1])[0]), np.eye(3)[2]
        if self.source in (None, "network") and not self._obstacle:
            up = self._up
        jobs = [
            self._pool.submit(self._shot, n, frame, middle, size, posed, up, side)
            for n in self._backdrops
        ]
        try:
            while wait(jobs, timeout=0.2).not_done:
                done = [
                    1.0 if job.done() else job.running() * backdrop.done
                    for job, backdrop in zip(jobs, self._backdrops.values(), strict=True)
                ]
                if progress is not None:
                    progress.report(float(np.mean(done)), "Finding the silhouettes")
        except BaseException:
            self._progress.cancel()  # Or an interrupt would wait for them.
            raise
        return [shot for job in jobs if (shot := job.result()) is not None]

    def _shot(
        self,
        n: int,
        frame: int,
        middle: Floats,
        size: float,
        posed: tuple[Surface, Floats] | None,
        up: Floats,
        side: int,
    ) -> Shot | None:
        own = int(self.project.timing.nearest[n, frame])
        camera = self.project.calibrated[n].at(own)
        look = look_at(camera, middle, size, up)
        if look is None or look.size < 1 or (whole := self.pictures.read(n, own)) is None:
            return None
        cut, tall = look._replace(angle=0.0).matrix(side, SPAN), side / SPAN
        projection = projection_near(camera, middle, size, cut)
        pixels, inside = cut_from(whole, cut, (side, side)), _inside(cut, camera.size, side)
        picture = np.asarray(cv2.cvtColor(pixels, cv2.COLOR_BGRA2RGB), np.uint8)
        body = None
        if posed is not None:
            body = posed[0].drawn(posed[1], projection, (side, side)).owners >= 0
        pixels[..., 3] = 255 * inside

        odds, used = None, "network"
        if self.source in (None, "network") and not self._obstacle:
            odds = network_odds(_model(), whole, look, cut, side)
        if odds is None and self.source == "network":
            odds = np.zeros((side, side), np.float32)
        elif odds is None:
            behind = self._behind(n, own, cut, pixels, middle)
            odds, used = subtract(pixels, behind, body), "background"
            if self.source != "background":
                rough = self._figure(self.subject, n, own, cut, side) if body is None else body
                hidden = behind[rough & inside, 3] < 255
                if hidden.size and (self.source is not None or hidden.mean() > MOST_UNKNOWN):
                    odds = odds_of(segment(picture, rough, tall, probability_of(odds)))
                    used = "level-set"
        elif self.source is None and self._backdrops[n].has_room:
            odds += ROOM_WEIGHT * subtract(pixels, self._behind(n, own, cut, pixels, middle), body)
        if body is not None and body.any():
            odds = without_strangers(self._without_others(odds, body, n, own, cut), body, tall)
        self.used[n] = used
        return Shot(n, picture, cut, projection, tall, probability_of(odds * inside))

    def _behind(self, n: int, own: int, cut: Floats, pixels: Image, middle: Floats) -> Image:
        backdrop = self._backdrops[n]
        try:
            behind = backdrop.behind(own, cut, pixels, middle)
        except PoseappError as error:
            backdrop.problem, behind = str(error), np.zeros_like(pixels)
        if backdrop.problem is not None:
            self.problems.setdefault(n, backdrop.problem)
        behind[..., 3] &= pixels[..., 3]
        return behind

    def _figure(
        self, subject: int, n: int, own: int, cut: Floats, side: int, gap: float = np.inf
    ) -> Bools:
        figure = self._subjects[subject].figure(n, own)
        if figure is None or figure.gap > gap:
            return np.zeros((side, side), bool)
        return self._subjects[subject].covered(figure, cut, (side, side), 0.0)

    def _without_others(self, odds: Floats, body: Bools, n: int, own: int, cut: Floats) -> Floats:
        """Where another subject is, before or behind, foreground tells nothing of this one."""
        for other in range(len(self._subjects)):
            if other != self.subject:
                theirs = self._figure(other, n, own, cut, len(body), FRESH)
                theirs = cv2.dilate(theirs.astype(np.uint8), np.ones((5, 5))) > 0
                odds = np.where(theirs, np.minimum(odds, -MOST_ODDS * ~body), odds)
        return odds


def _inside(cut: Floats, size: tuple[int, int], side: int) -> Bools:
    """Which pixels of an upright cut lie in the whole picture."""
    x, y = (np.arange(side) - cut[:, 2:]) / cut[0, 0]
    return np.outer((y >= 0) & (y <= size[1] - 1), (x >= 0) & (x <= size[0] - 1))
