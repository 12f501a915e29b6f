"""How many errors planted in data/court come early in the review queue: python -m benchmarks.review

The real clicks have errors of their own, which compete for those places.
"""

import sys
from collections.abc import Container
from dataclasses import replace

import numpy as np

from benchmarks import court
from benchmarks.measuring import show
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.measures import apparent_size
from poseapp.operations.reviewing.queue import Reviewer
from poseapp.project.labels import Labels, Layer, Source, Track, make_records
from poseapp.project.model import Project

SWAPS = ((0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11), (0, 1, 4, 5), (6, 7, 10, 11), (0, 5), (6, 11))
Planted = tuple[int, int, tuple[int, ...]]  # The camera, the frame and the joints.


def with_pixels(project: Project, pixels: Floats) -> Project:
    labels = Labels(project.labels.joints)
    for camera, own in enumerate(pixels):
        track = Track(0, camera, Layer.USER)
        labels = labels.written(track, np.arange(len(own)), make_records(own, Source.CLICKED))
    return replace(project, labels=labels)


def planted(
    project: Project, pixels: Floats, count: int, seed: int
) -> tuple[Project, list[Planted]]:
    """Half are swaps, of the whole pose, the legs, the arms or one pair, however close the twins.

    The others move one label by 0.1 to 0.4 of the subject's height.
    """
    random, pixels, errors = np.random.default_rng(seed), pixels.copy(), []
    for number, picture in enumerate(random.permutation(pixels.shape[0] * pixels.shape[1])[:count]):
        camera, frame = divmod(int(picture), pixels.shape[1])
        pose = pixels[camera, frame]
        if number % 2:
            joints = SWAPS[random.integers(len(SWAPS))]
            pose[list(joints)] = pose[project.skeleton.mirrored[list(joints)]]
        else:
            joints, angle = (int(random.integers(len(pose))),), random.uniform(0, 2 * np.pi)
            far = random.uniform(0.1, 0.4) * apparent_size(project.skeleton, pose)
            pose[joints[0]] += far * np.array([np.cos(angle), np.sin(angle)])
        errors.append((camera, frame, joints))
    return with_pixels(project, pixels), errors


def found_early(project: Project, errors: list[Planted], passed: Container[str] = ()) -> list[bool]:
    """An entry must name the view, the frame and one of the joints. passed: keys to leave out."""
    queue = Reviewer().queue(project, Progress())
    first = [entry.fault for entry in queue if entry.key not in passed][: 2 * len(errors)]
    return [
        any(f.camera == camera and frame in f.frames and set(f.joints) & set(joints) for f in first)
        for camera, frame, joints in errors
    ]


def main() -> int:
    project, pixels, met = court.court(court.KEY_FRAMES), court.all_clicks(), []
    own = {entry.key for entry in Reviewer().queue(with_pixels(project, pixels), Progress())}
    show("entries for the clicks as they are", len(own), "")
    for count in (10, 20, 40):
        trials = [planted(project, pixels, count, seed) for seed in range(100, 120)]
        found = np.array([found_early(*trial) for trial in trials])
        met.append(
            show(f"{count} planted, 20 times: found early", 100 * found.mean(), "%", least=90)
        )
        show("  swaps", 100 * found[:, 1::2].mean(), "%")
        show("  gross errors", 100 * found[:, ::2].mean(), "%")
        show("  in the worst trial", 100 * found.mean(axis=1).min(), "%")
        alone = [found_early(*trial, own) for trial in trials]
        show("  with the clicks' own entries passed over", 100 * np.mean(alone), "%")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
