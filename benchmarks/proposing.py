"""Tables like the thesis's 9.3 and 10.2 on data/court, and the wait after a click.

python -m benchmarks.proposing [EVIDENCE...]

As in the thesis, each frame of the tables is searched alone, in a cube round the true pose. The
detectors learn from the 9 key frames, and are tried on every second of the other frames.
"""

import sys
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import court
from benchmarks.measuring import seconds, show, watching_the_host
from poseapp.base.arrays import Floats, known
from poseapp.base.progress import Progress
from poseapp.evidence.network import weights
from poseapp.operations.proposing.bench import Bench
from poseapp.operations.proposing.options import EVIDENCE, ProposeOptions
from poseapp.operations.proposing.propose import everyone, propose
from poseapp.operations.proposing.scoring import scoring
from poseapp.pictorial.grid import Grid
from poseapp.project import label_edits
from poseapp.project.model import Project
from poseapp.proposing.expecting import Expected
from poseapp.proposing.search import Search, Settings
from poseapp.proposing.witnesses import Witness, look_at, middle_of

SIDE = 1.45  # Of the cube, in the subject's heights.


def variants(kind: str) -> Iterator[tuple[int, Settings]]:
    """The number of cameras and the settings of each row."""
    whole = Settings("limbs", 32) if kind == "limbs" else Settings()
    yield from ((cameras, whole) for cameras in (1, 2, 3, 4))
    yield 4, replace(whole, apart=False)
    yield 4, replace(whole, apart=False, mirror=False)
    yield 4, Settings("free", apart=False)
    yield 4, Settings("free", apart=False, mirror=False)
    if kind in ("forest", "network"):
        yield 4, Settings("limbs", 32)


def table(kind: str, project: Project, truth: Floats, bench: Bench) -> None:
    frames = np.flatnonzero(known(truth).all(axis=1))[::2]
    (place,) = everyone(project, kind, range(project.frames))
    anatomy, unlabelled, seen = place.anatomy(), np.full((truth.shape[1], 2), np.nan), []
    started = time.perf_counter()
    with scoring(kind, [place], bench, Progress()) as scorer:
        print(f"\n{kind}: ready in {time.perf_counter() - started:.0f} s")
        for frame in frames.tolist():
            middle, cameras = middle_of(truth[frame]), place.cameras_at(frame)
            looks = {
                n: look
                for n, c in cameras.items()
                if (look := look_at(c, middle, anatomy.size, place.up))
            }
            scores = scorer.scores(place, frame, looks)
            seen.append(
                (middle, [Witness(cameras[n], looks[n], scores.get(n), unlabelled) for n in looks])
            )

    nowhere = Expected(np.full(truth.shape[1:], np.nan), np.full(truth.shape[1], np.inf))
    print(
        "cameras prior   mirror apart  " + "  ".join(court.LIMBS) + "    all  at 0.2  unsided  ms"
    )
    for count, settings in variants(kind):
        search, started = Search(anatomy, settings), time.perf_counter()
        grids = (Grid.around(middle, SIDE * anatomy.size, settings.cells) for middle, _ in seen)
        # The cameras take turns, so that a row does not depend on which come first.
        views = ([own[(k + n) % len(own)] for n in range(count)] for k, (_, own) in enumerate(seen))
        points = np.array(
            [
                search.best(*each, nowhere, Progress()).points
                for each in zip(grids, views, strict=True)
            ]
        )
        spent = 1000 * (time.perf_counter() - started) / len(frames)
        loose, tight = (court.pcp(project, points, truth[frames], alpha) for alpha in (0.5, 0.2))
        # Evidence that cannot tell left from right is only given its due with the sides left open.
        own = points, points[:, project.skeleton.mirrored]
        straight, crossed = (np.linalg.norm(p - truth[frames], axis=-1).mean(axis=1) for p in own)
        nearer = np.where((straight <= crossed)[:, None, None], *own)
        unsided = court.pcp(project, nearer, truth[frames], 0.5).mean()
        switches = "".join(f"{'yes' if on else 'no':7}" for on in (settings.mirror, settings.apart))
        figures = "  ".join(f"{share:10.2f}" for share in loose)
        print(
            f"{count:7} {settings.inference:7} {switches}{figures} {loose.mean():6.2f} "
            f"{tight.mean():7.2f} {unsided:8.2f} {spent:4.0f}",
            flush=True,
        )


def after_a_click(kind: str, project: Project, truth: Floats, bench: Bench) -> list[bool]:
    """The whole operation, as the window runs it, after a wrist is moved in one view."""
    options, times = ProposeOptions(kind), []
    tracemalloc.start()
    project = propose(project, replace(options, frames=range(19, 30)), Progress(), bench).applied(
        project
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    for frame in np.flatnonzero(known(truth[19:30]).all(axis=1)) + 19:
        one = replace(options, frames=range(frame, frame + 1))
        project = propose(project, one, Progress(), bench).applied(project)
        pixel = project.calibrated[0].first.project(truth[frame, 6] + [0, 0, 0.25])
        clicked = label_edits.place(label_edits.Spot(0, 0, frame), 6, pixel).applied(project)
        times.append(seconds(partial(propose, clicked, one, Progress(), bench, False)))
    show(f"{kind}: inferring again after a click, median", 1000 * float(np.median(times)), "ms")
    return [
        show(f"  slowest of {len(times)}", 1000 * max(times), "ms", 200),
        show("  arrays at the peak of proposing a range", peak / 2**20, "MB", 1000),
    ]


def main(kinds: list[str]) -> int:
    keyed, met = court.court(court.KEY_FRAMES), []
    truth = court.reference(keyed)
    for kind in kinds or EVIDENCE:
        if kind == "network" and (obstacle := weights.obstacle()):
            print(f"\nnetwork: skipped, as {obstacle}")
            continue
        bench = Bench()
        table(
            kind,
            court.court(court.ALL_CLICKS, "model") if kind == "clicks" else keyed,
            truth,
            bench,
        )
        if kind in ("forest", "network"):
            met += after_a_click(kind, keyed, truth, bench)
    return int(not all(met))


if __name__ == "__main__":
    with watching_the_host():
        short = main(sys.argv[1:])
    sys.exit(short)
