"""Error by number of clicks on data/court: even key frames against the guided loop.

python -m benchmarks.effort [labels] [flow] [network]

A simulated annotator answers each request with the real click. The error is the smooth motion's
mean distance from that of the full labelling, over all frames. The cameras are given. With
`flow`, the clicks are chosen as with labels alone, and then carried along.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import court
from benchmarks.measuring import show
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.evidence.network import weights
from poseapp.geometry.ellipsoids import radius95
from poseapp.operations.carrying.carry import CarryOptions, carry
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.proposing import bench as benches
from poseapp.operations.proposing.options import ProposeOptions
from poseapp.operations.proposing.propose import propose
from poseapp.operations.reviewing.next_click import Click, next_clicks
from poseapp.project import label_edits
from poseapp.project.labels import Labels
from poseapp.project.model import Project

BUDGETS = (56, 112, 168, 224, 268, 336, 448, 560, 672)
TENTH, AT_A_TIME = 268, 4
Curve = dict[int, tuple[float, float]]  # By clicks, the error in mm and the share inside radius95.


class Annotator:
    def __init__(self, network: bool) -> None:
        self.pixels, self.bench = court.all_clicks(), benches.Bench() if network else None
        keyed = court.court(court.KEY_FRAMES)
        self.bare = replace(keyed, labels=Labels(keyed.labels.joints))
        every = [Click(0, *each) for each in np.ndindex(self.pixels.shape[:3])]
        self.truth = self.points(self.solved(self.clicked(self.bare, every)))

    def afresh(self) -> Project:
        """No labels, and nothing that the network has learned from an earlier trial's."""
        self.bench = self.bench and benches.Bench()
        return self.bare

    def clicked(self, project: Project, clicks: list[Click]) -> Project:
        for _, camera, frame, joint in clicks:
            spot, pixel = label_edits.Spot(0, camera, frame), self.pixels[camera, frame, joint]
            project = label_edits.place(spot, joint, pixel).applied(project)
        return project

    def proposed(self, project: Project, frames: range | None = None) -> Project:
        if self.bench is None:
            return project
        options = ProposeOptions("network", frames)
        return propose(project, options, Progress(), self.bench, frames is None).applied(project)

    def carried(self, project: Project) -> Project:
        return self.solved(carry(project, CarryOptions(), Progress()).applied(project))

    def solved(self, project: Project) -> Project:
        return solve(project, SolveOptions(), Progress()).applied(project)

    def points(self, project: Project) -> Floats:
        return project.motion.points[0]

    def score(self, project: Project) -> tuple[float, float]:
        errors = np.linalg.norm(self.points(project) - self.truth, axis=-1)
        inside = errors <= radius95(project.motion.covariances[0])
        return 1000 * float(errors.mean()), float(inside.mean())

    def even(
        self, cameras: tuple[int, ...], budgets: tuple[int, ...]
    ) -> Iterator[tuple[int, Project]]:
        _, frames, joints, _ = self.pixels.shape
        for count in sorted({round(budget / (len(cameras) * joints)) for budget in budgets}):
            # The better of two spacings: from end to end, or in the middles of equal parts.
            spacings = np.linspace(0, frames - 1, count), (np.arange(count) + 0.5) * frames / count
            tried = []
            for keys in spacings[self.bench is not None :]:
                clicks = [
                    Click(0, n, int(k), j) for n in cameras for k in keys for j in range(joints)
                ]
                tried.append(self.solved(self.proposed(self.clicked(self.afresh(), clicks))))
            yield len(clicks), min(tried, key=self.score)

    def guided(self, budgets: tuple[int, ...]) -> Iterator[tuple[int, Project]]:
        """It begins in the middle frame. With the network, it proposes anew for each budget."""
        project, done, here = self.afresh(), 0, self.pixels.shape[1] // 2
        for budget in budgets:
            while done < budget:
                count = min(AT_A_TIME if project.motion else budget, budget - done)
                clicks = next_clicks(project, 0, count, Progress(), here)
                project, done = self.clicked(project, clicks), done + len(clicks)
                for frame in {click.frame for click in clicks}:
                    project = self.proposed(project, project.motion and range(frame, frame + 1))
                project, here = self.solved(project), clicks[-1].frame
            if self.bench is not None:
                project = self.solved(self.proposed(project))
            yield done, project


def clicks_for(curve: Curve, error: float) -> float:
    """Where the curve, kept from rising again, comes down to the error."""
    errors = np.minimum.accumulate([each[0] for each in curve.values()])
    return float(np.interp(-error, -errors, list(curve), right=np.nan))


def compare(kind: str) -> list[bool]:
    annotator, curves = Annotator(kind == "network"), {}
    budgets = BUDGETS if kind == "labels" else BUDGETS[:-2:2]
    ways = {
        "even, 4 views": annotator.even((0, 1, 2, 3), budgets),
        "even, 2 views": annotator.even((0, 2), budgets),
        "guided": annotator.guided((28, *budgets)),
    }
    print(f"\n{kind}: clicks, mm, inside radius95")
    for name, way in ways.items():
        finish = annotator.carried if kind == "flow" else lambda project: project
        curves[name] = {clicks: annotator.score(finish(project)) for clicks, project in way}
        cells = (f"{n}: {mm:.0f} ({inside:.0%})" for n, (mm, inside) in curves[name].items())
        print(f"  {name:14}", "  ".join(cells), flush=True)
    met = [show(f"guided, error at {TENTH} clicks", curves["guided"][TENTH][0], "mm", 70)]
    for name in list(ways)[:2]:
        shares = [clicks_for(curves["guided"], mm) / n for n, (mm, _) in curves[name].items()]
        print(f"  share of the clicks of {name}:", " ".join(f"{s:.2f}" for s in shares))
        middle = float(np.median(np.nan_to_num(shares, nan=np.inf)))
        met.append(show("  median", middle, "x", 0.5))
    return met


def main(kinds: list[str]) -> int:
    # Each picture is scored once, so that the many searches need not wait for the network.
    benches.MOST_BYTES, met = 2**30, []
    for kind in kinds or ("labels", "flow", "network"):
        if kind == "network" and (obstacle := weights.obstacle()):
            print(f"\nnetwork: skipped, as {obstacle}")
        else:
            met += compare(kind)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
