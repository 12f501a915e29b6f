"""The whole poses from which the network learns where the user's joints sit.

Its proposals miss them alike in every frame. No covariance shows that and no single click mends it,
so the first few whole poses are worth more than as many clicks on the least sure joints.
"""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, spread_evenly
from poseapp.project.labels import Layer, Method, Track, by_model
from poseapp.project.model import Project
from poseapp.project.observations import in_blocks, records_of, views_per_frame, weights_of

LESSONS = 10  # Poses.
SAMPLED_FRAMES = 16


def clicked(project: Project, subject: int, frames: Ints) -> Bools:
    """(camera, frame, joint): a person's labels, at the project's frames."""
    records = records_of(project, subject, project.timing.nearest[:, frames])
    return np.asarray((weights_of(records) > 0) & ~by_model(records))


def _whole_poses(project: Project, subject: int) -> Iterator[int]:
    views = views_per_frame(project, subject, layers=[Layer.USER])
    for some in in_blocks(np.flatnonzero(views >= 2)):
        whole = clicked(project, subject, some).mean(axis=2) >= 0.5
        yield from some[whole.sum(axis=0) >= 2].tolist()


def _learning(project: Project, subject: int) -> bool:
    """Whether the proposals are the network's, and it would learn from more poses."""
    if (detector := project.detectors.get("network")) and detector.imported:
        return False
    for track in (Track(subject, n, Layer.PROPOSAL) for n in project.calibrated):
        frames = spread_evenly(project.labels.frames_of(track), SAMPLED_FRAMES)
        if (project.labels.read(track, frames)["method"] == Method.NETWORK).any():
            return True
    return False


def unlearned(project: Project, subject: int) -> bool:
    """Whether the user has by now twice the whole poses that the network learned from."""
    if not _learning(project, subject):
        return False
    detector = project.detectors.get("network")
    poses = len(list(islice(_whole_poses(project, subject), LESSONS)))
    return poses >= max(detector.examples if detector else 0, 1)  # A pose is two examples.


def lesson_frames(
    project: Project, subject: int, spreads: Floats, here: int | None
) -> Iterator[int]:
    """The frame in view if its pose is begun; then unsure frames far from the poses so far.

    spreads: (frame,), zero where nothing is to be asked.
    """
    if not _learning(project, subject):
        return
    done = set(islice(_whole_poses(project, subject), LESSONS + 1))
    if (
        here is not None
        and len(done - {here}) < LESSONS
        and clicked(project, subject, np.array([here])).any()
    ):
        done.add(here)
        yield here
    every = np.arange(len(spreads))
    while len(done) < LESSONS:
        gaps = np.abs(every[:, None] - np.array([*done], int)).min(axis=1, initial=len(every))
        if (worth := spreads * np.sqrt(gaps)).max() <= 0:
            return
        done.add(frame := int(worth.argmax()))
        yield frame


def best_views(slopes: Floats, counts: Ints) -> list[int]:
    """The cameras that see a point, led by the two that locate it best.

    slopes: (camera, 2, 3) of its pixels, or NaN. counts: (camera,), clicks there, which are kept.
    """
    seeing = np.flatnonzero(known(slopes.reshape(len(slopes), -1))).tolist()
    told = slopes.mT @ slopes

    def doubt(pair: tuple[int, int]) -> tuple[int, float]:
        strengths = np.linalg.eigvalsh(told[list(pair)].sum(axis=0))
        return -counts[list(pair)].sum(), (1 / strengths.clip(1e-12)).sum()

    pair = min(combinations(seeing, 2), key=doubt, default=())
    return sorted(seeing, key=lambda n: (n not in pair, -counts[n]))
