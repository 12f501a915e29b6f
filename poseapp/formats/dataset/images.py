"""A take's pictures as files."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.formats.dataset.contents import Shots, Take
from poseapp.formats.files import pictures
from poseapp.media.source import Watcher

SUFFIXES = {"jpeg": ".jpg", "png": ".png"}
THREADS = 4


def write_images(
    root: Path, take: Take, suffix: str, progress: Progress
) -> dict[tuple[str, int], frozenset[int]]:
    """Returns what is missing, as `Dataset.missing` has it."""
    done, text = [0] * len(take.shots), f"Writing the images of {take.name}"
    total = max(sum(len(shots.frames) for shots in take.shots), 1)
    failed: list[Exception] = []

    def check(*_: object) -> None:
        if failed:
            raise Cancelled  # Another camera has failed, so this one need not go on.

    def write(shots: Shots) -> frozenset[int]:
        try:
            return _write_camera(root, take, shots, suffix, done, progress.silent(check))
        except Exception as error:
            failed.append(error)
            return frozenset()

    with ThreadPoolExecutor(THREADS) as pool:
        jobs = [pool.submit(write, shots) for shots in take.shots]
        progress.watch(jobs, lambda: sum(done) / total, text)
    if failed:
        raise failed[0]
    return {(take.name, n): lost for n, job in enumerate(jobs) if (lost := job.result())}


def _write_camera(
    root: Path,
    take: Take,
    shots: Shots,
    suffix: str,
    done: list[int],
    progress: Progress,
) -> frozenset[int]:
    view, frames = take.project.views[shots.camera], shots.frames.tolist()
    if view.media is None or not frames:
        return frozenset(frames)
    missing, watcher = set(), Watcher(lambda: progress.report(0.0), lambda *_: None, view.frames)
    with pictures.opened(view.media, view, progress) as media:
        for frame in frames:
            watcher.check()
            done[shots.camera] += 1
            try:
                picture = media.read(frame, watcher)
            except PoseappError:
                missing.add(frame)
                continue
            pictures.write_picture(root / take.image_file(shots.camera, frame, suffix), picture)
    return frozenset(missing)
