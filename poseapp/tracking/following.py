"""One run of a tracker, from a key frame until it arrives or is lost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface
from poseapp.body.tree import Body
from poseapp.evidence.shots import Shot
from poseapp.tracking.clicks import Clicks, heeding
from poseapp.tracking.doubts import gathered_in, lost, unchecked
from poseapp.tracking.judging import Judge
from poseapp.tracking.predictions import Moment, Predictor, coasting
from poseapp.tracking.steps import Sight, Tracker

LEAST_FIT = 0.5  # Of the whole body. With less, the track is lost.
# Frames are passed over while no joint would move by more sizes, up to so many seconds.
SHORT_MOVE, LONGEST_STRIDE = 0.06, 0.055


class Take(Protocol):
    """What a run needs of a project. Frames are the project's."""

    @property
    def times(self) -> Floats: ...

    def shots(self, frame: int, pose: Poses, speed: Floats) -> Sequence[Shot]:
        """pose: about where the body is. speed: (3,), its root's, for cameras out of step."""

    def holds(self, frame: int) -> bool:
        """Whether that frame's shots are at hand."""

    def clicks(self, frame: int) -> Clicks: ...

    def tracked(self, frame: int, pose: Poses) -> None:
        """Hears of each step, and may raise to give up."""


class Key(NamedTuple):
    frame: int
    pose: Poses


class Course(NamedTuple):
    """A run's frames from its key frame on. points: (frame, joint, 3).

    gathered: (frame, joint), the variance of its drift so far.
    goal: (joint, 3), where they should have arrived; None if the run reached no key frame.
    """

    frames: Ints
    poses: list[Poses]
    points: Floats
    gathered: Floats
    goal: Floats | None


def joints_of(body: Body, pose: Poses) -> Floats:
    return body.joints(body.pose(*pose).ends[0])


@dataclass(frozen=True, eq=False)
class Follower:
    """tracker: makes one for a run."""

    take: Take
    surface: Surface
    tracker: Callable[[Surface, Sight], Tracker]
    predictor: Predictor = coasting

    def run(self, key: Key, last: int, ahead: Key | None) -> Course:
        """Forward or backward as far as the frame `last`, which is that of `ahead` if given."""
        take, body, times = self.take, self.surface.body, self.take.times
        goal = None if ahead is None else Moment(times[last], ahead.pose)
        speed = np.zeros(3)
        if goal is not None:
            speed = (goal.pose.origins - key.pose.origins)[0] / (goal.time - times[key.frame])
        before = Sight(key.pose, take.shots(key.frame, key.pose, speed))
        tracker, judge = self.tracker(self.surface, before), Judge(self.surface, before)
        frames, so_far = [key.frame], [Moment(times[key.frame], key.pose)]
        points = [joints_of(body, key.pose)]
        gathered: list[Floats] = [np.zeros(len(body.template))]
        while frames[-1] != last:
            frame = self._next(frames, points, last)
            # The arrival tests the run, so it must not be told the answer.
            guess = self.predictor(so_far, None if frame == last else goal, times[frame])
            seconds, clicks = times[frame] - so_far[-1].time, take.clicks(frame)
            speed = (guess.origins - before.pose.origins)[0] / seconds
            guess = heeding(body, guess, clicks)
            shots = take.shots(frame, ahead.pose if ahead and frame == last else guess, speed)
            if not shots:
                break
            pose = heeding(body, tracker.step(before, Sight(guess, shots), seconds), clicks)
            fit, joints = judge.fit(before, before := Sight(pose, shots)), joints_of(body, pose)
            moves = np.linalg.norm(joints - points[-1], axis=-1) / body.size
            drift = gathered[-1] + gathered_in(fit, moves, seconds)
            # The nearer a key frame is, the more of the drift it will take back.
            left = (last - frame) / (last - key.frame)
            doubts = np.sqrt(left * drift) if ahead else unchecked(drift)
            if fit.whole < LEAST_FIT or lost(doubts[known(joints)]):
                break
            frames.append(frame)
            so_far.append(Moment(times[frame], pose))
            points.append(joints)
            gathered.append(drift)
            take.tracked(frame, pose)
        met = joints_of(body, ahead.pose) if ahead and frames[-1] == last else None
        poses = [moment.pose for moment in so_far]
        return Course(np.array(frames), poses, np.array(points), np.array(gathered), met)

    def _next(self, frames: list[int], points: list[Floats], last: int) -> int:
        take, times, now = self.take, self.take.times, frames[-1]
        way, seconds = 1 if last > now else -1, 0.0
        if len(frames) > 1:
            moves = (points[-1] - points[-2])[known(points[-1])] / self.surface.body.size
            move = max(np.linalg.norm(moves, axis=1).max(), 1e-9)
            seconds = min(abs(times[now] - times[frames[-2]]) * SHORT_MOVE / move, LONGEST_STRIDE)
        # A picture that the run before has cut costs nothing, and any other a seek.
        for frame in range(now + way, last + way, way):
            if abs(times[frame] - times[now]) > LONGEST_STRIDE or len(take.clicks(frame).joints):
                break
            if take.holds(frame) and frame != last:
                return frame
        frame = now + way
        while frame != last and abs(times[frame + way] - times[now]) <= seconds:
            if len(take.clicks(frame).joints):
                break
            frame += way
        return frame
