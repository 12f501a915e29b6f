"""The compiled scoring of particles, against drawing each particle with OpenCV.

python -m benchmarks.particles

Both sides run the same filter on the same gains at the same resolution. OpenCV is also handed the
compiled kinematics and outlines, and sums only within each particle's bounding box.
"""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import cv2
import numpy as np

from benchmarks.measuring import show, watching_the_host
from poseapp.base.arrays import Floats, unit
from poseapp.body.posing import Poses
from poseapp.evidence.shots import Shot
from poseapp.geometry.spans import Outlines, outlines
from poseapp.tracking.kinematics import placings_of
from poseapp.tracking.particles.filters import Annealed, Annealing, Particles
from poseapp.tracking.particles.likelihood import Likelihood, Score
from poseapp.tracking.particles.space import Space
from poseapp.tracking.predictions import Moment, coasting
from poseapp.tracking.steps import Sight, Tracker
from tests.flesh import Figure, runner

FRAMES, FPS, ROUNDS = 13, 25, 5
SHIFT = 4  # Bits of a corner's fraction.
INSET = 0.45  # Pixels. OpenCV also fills those that the outline only passes through.


def drawn_sums(shapes: Outlines, values: Floats) -> Floats:
    parts, height, width = values.shape
    table = np.append(np.zeros(height * width, np.float32), values)
    places = np.arange(height * width).reshape(height, width)
    along = unit(np.roll(shapes.corners, -1, axis=2) - np.roll(shapes.corners, 1, axis=2))
    first, second = along[..., 0, :], along[..., 2, :]
    turn = np.sign(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])
    corners = shapes.corners + INSET * turn[..., None, None] * along[..., ::-1] * [-1, 1]
    polygons = np.rint(corners * 2**SHIFT).astype(np.int32)
    boxes = np.c_[corners.min(axis=(1, 2)) - 1, corners.max(axis=(1, 2)) + 2].clip(0).astype(int)
    orders = np.argsort(-shapes.depths).tolist()
    canvas, totals = np.zeros((height, width), np.int32), []
    starts = [(part + 1) * height * width for part in range(parts)]
    for own, order, (left, top, right, bottom) in zip(
        polygons, orders, boxes.tolist(), strict=True
    ):
        for part in order:
            cv2.fillConvexPoly(canvas, own[part], starts[part], cv2.LINE_8, SHIFT)
        box = np.s_[top:bottom, left:right]
        totals.append(table.take(canvas[box] + places[box]).sum())
        canvas[box] = 0
    return np.array(totals)


class Drawing(Likelihood):
    @contextmanager
    def of(self, shots: Sequence[Shot]) -> Iterator[Score]:
        views = [self.gains(shot) for shot in shots]

        def score(poses: Poses) -> Floats:
            placings = placings_of(self.surface, poses)
            sums = [drawn_sums(outlines(self.cones, placings, p), values) for values, p in views]
            return np.sum(sums, axis=0, dtype=float)

        yield score


def followed(tracker: Tracker, figure: Figure, sights: list[Sight]) -> tuple[float, float, float]:
    """A frame's median time and processor time in ms, and the joints' mean error in cm."""
    before, so_far, times, errors = sights[0], [Moment(0.0, sights[0].pose)], [], []
    for sight, points in zip(sights[1:], figure.points[1:], strict=True):
        now = len(so_far) / FPS
        guess = Sight(coasting(so_far, None, now), sight.shots)
        start = np.array([time.perf_counter(), time.process_time()])
        pose = tracker.step(before, guess, 1 / FPS)
        times.append([time.perf_counter(), time.process_time()] - start)
        joints = figure.body.joints(figure.body.pose(*pose).ends[0])
        errors.append(np.linalg.norm(joints - points, axis=1))
        before = Sight(pose, sight.shots)
        so_far.append(Moment(now, pose))
    wall, processor = 1000 * np.median(times, axis=0)
    return wall, processor, 100 * float(np.mean(errors))


def agreement(ours: Likelihood, theirs: Likelihood, sight: Sight) -> list[bool]:
    space = Space(ours.surface.body, sight.pose, 1 / FPS)
    noise = np.random.default_rng(0).normal(size=(500, len(space.guess)))
    poses = space.poses(space.guess + np.linspace(0, 1.5, 500)[:, None] * space.deviations * noise)
    with ours.of(sight.shots) as compiled, theirs.of(sight.shots) as drawn:
        one, other = compiled(poses), drawn(poses)
    print("The two scores of 500 poses, from right to far off")
    apart = 100 * np.abs(one - other).mean() / one.max()
    return [
        show("  mean difference, of the best score", apart, "%", most=3),
        show("  correlation", 100 * np.corrcoef(one, other)[0, 1], "%", least=99),
    ]


def main() -> int:
    figure, cameras = runner(FRAMES, fps=FPS, bearings=(-100, 25, -40, 140))
    sights = [Sight(figure.pose(n), figure.shots(n, cameras, noise=1.0)) for n in range(FRAMES)]
    surface, key = figure.generic, sights[0]
    ours, theirs = Likelihood(surface, key), Drawing(surface, key)
    met = agreement(ours, theirs, sights[3])

    def report(name: str, wall: float, _: float, error: float) -> None:
        show(f"  {name}, a frame", wall, "ms")
        show("    the joints' error", error, "cm")

    print("An annealed filter of 200 particles and 5 layers on 4 views of a rendered runner")
    # In turns, and the best of each, so that other work on the machine favours neither.
    rounds = [
        [
            followed(Annealing(each, 200, 5, partitioned=False), figure, sights)
            for each in (ours, theirs)
        ]
        for _ in range(ROUNDS)
    ]
    fast, slow = np.min(rounds, axis=0)
    report("compiled", *fast)
    report("OpenCV", *slow)
    met.append(show("  times as fast", slow[0] / fast[0], "", least=10))
    show("  times as fast in processor time", slow[1] / fast[1], "")
    print("The trackers on the same frames")
    report("particles", *followed(Particles(surface, key), figure, sights))
    report("annealed, by partitions and refined", *followed(Annealed(surface, key), figure, sights))
    return int(not all(met))


if __name__ == "__main__":
    with watching_the_host():
        short = main()
    sys.exit(short)
