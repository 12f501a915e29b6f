"""Following people through one camera's frames, and noting where that could have gone wrong."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known
from poseapp.base.progress import Progress
from poseapp.base.scipy_parts import optimize
from poseapp.matching.people import NOBODY, Poses, apart, mean_of, rows_by, sizes_of

MEMORY = 1.0  # Seconds for which someone unseen is expected back on their course.
BLINK = 0.25  # Seconds unseen after which it may be someone else.
STEADYING = 0.15  # Seconds over which a velocity is averaged.
# Distances from the expected pose, in sizes: the most at once, what each second adds, the most
# that is surely the same person, and by how much any other choice must be worse for that.
REACH, SPEED, SURE, MARGIN = 0.35, 1.5, 0.15, 0.12
SHARED = 2  # Joints that both parts of a split detection may have.
MOST_REMEMBERED = 200


@dataclass(frozen=True, eq=False)
class Trails:
    """poses: the detections, with the parts of a split one joined.

    rows: (detection,), its row in `poses`. trails: (row,), who it is, going by this camera alone.
    sure: (row,), whether it is beyond doubt the same person as the trail's row before.
    """

    poses: Poses
    rows: Ints
    trails: Ints
    sure: Bools


@dataclass(frozen=True, eq=False)
class _Walker:
    trail: int
    pose: Floats
    time: float
    velocity: Floats
    steps: int = 0

    def at(self, time: float) -> Floats:
        return self.pose + self.velocity * (time - self.time)

    def moved(self, pose: Floats, time: float) -> "_Walker":
        """Joints that are not seen now move along with the others."""
        shift, passed = mean_of(pose - self.pose, 0), max(time - self.time, 1e-9)
        shift = np.where(np.isfinite(shift), shift, 0.0)
        share = max(passed / (passed + STEADYING), 1 / (self.steps + 1))
        velocity = self.velocity + share * (shift / passed - self.velocity)
        whole = np.where(np.isfinite(pose), pose, self.pose + shift)
        return replace(self, pose=whole, time=time, velocity=velocity, steps=self.steps + 1)


def follow(
    detected: Poses, times: Floats, interval: float, twins: Ints, progress: Progress
) -> Trails:
    """times: (frame,) in seconds, and interval: the usual time between them."""
    pixels, count = detected.pixels.astype(float), len(detected.frames)
    trails, sure, whole = np.arange(count), np.zeros(count, bool), np.arange(count)
    walkers: list[_Walker] = []
    memory, blink = max(MEMORY, 2.5 * interval), max(BLINK, 1.5 * interval)
    for done, (frame, rows) in enumerate(rows_by(detected.frames).items()):
        if done % 200 == 0:
            progress.report(rows[0] / count, "Following people")
        time = float(times[frame])
        walkers = [each for each in walkers if time - each.time <= memory][-MOST_REMEMBERED:]
        taken: dict[int, int] = {}
        if walkers:
            unseen = time - np.array([each.time for each in walkers])
            expected = np.array([each.at(time) for each in walkers])
            costs = _costs(expected, pixels[rows], twins)
            taken = _assigned(costs, unseen)
            for part, walker in _parts(costs, taken, pixels[rows]).items():
                row = whole[rows[part]] = rows[taken[walker]]
                pixels[row] = np.where(np.isfinite(pixels[row]), pixels[row], pixels[rows[part]])
                costs[:, part] = np.inf
            for walker, column in taken.items():
                row, cost = rows[column], costs[walker, column]
                rivals = (costs[walker] < 2 * cost + MARGIN).sum()
                rivals += (costs[:, column] < 2 * cost + MARGIN).sum()
                sure[row] = rivals == 2 and cost < SURE and unseen[walker] <= blink
                trails[row] = walkers[walker].trail
                walkers[walker] = walkers[walker].moved(pixels[row], time)
        new = [row for at, row in enumerate(rows) if at not in taken.values() and whole[row] == row]
        walkers += [_Walker(row, pixels[row], time, np.zeros(2)) for row in new]
    kept, places = np.unique(whole, return_inverse=True)
    return Trails(Poses(detected.frames[kept], pixels[kept]), places, trails[kept], sure[kept])


def _costs(expected: Floats, found: Floats, twins: Ints) -> Floats:
    """(walker, detection) in sizes."""
    sizes = np.maximum(sizes_of(expected)[:, None], sizes_of(found))
    costs = apart(expected[:, None], found, twins) / sizes
    return np.where(np.isfinite(costs), costs, np.inf)


def _assigned(costs: Floats, unseen: Floats) -> dict[int, int]:
    """The detection of each walker that has one. Those seen last have the first claim."""
    within = costs < REACH + SPEED * np.minimum(unseen, BLINK)[:, None]
    most = REACH + SPEED * BLINK + MARGIN
    late = MARGIN * np.minimum(unseen / MEMORY, 1)[:, None]
    chosen = optimize.linear_sum_assignment(np.where(within, costs + late, most))
    pairs = zip(*chosen, strict=True)
    return {int(walker): int(column) for walker, column in pairs if within[walker, column]}


def _parts(costs: Floats, taken: dict[int, int], found: Floats) -> dict[int, int]:
    """Detections that hold the rest of a walker's joints, with that walker."""
    seen, parts = known(found), {}
    for part, walker in enumerate(costs.argmin(axis=0).tolist()):
        column = taken.get(walker, NOBODY)
        if column in (NOBODY, part) or costs[walker, part] > REACH - MARGIN:
            continue
        if (seen[part] & seen[column]).sum() <= min(SHARED, seen[part].sum() // 2):
            parts[part] = walker
    for walker in [walker for walker, column in taken.items() if column in parts]:
        del taken[walker]
    return {part: walker for part, walker in parts.items() if walker in taken}
