"""Background motion beside a bare decode of the same file: python -m benchmarks.background"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np

from benchmarks.measuring import DATA, seconds, show, watching_the_host
from poseapp.background.correcting import corrected
from poseapp.background.measuring import measure
from poseapp.background.probing import probe
from poseapp.base.arrays import Image
from poseapp.base.progress import Progress
from poseapp.media.opening import open_media
from poseapp.media.writing import write_video

SIZE = (1920, 1080)
FRAMES = 90
REPEATS = 3


def panning() -> Iterator[Image]:
    """A window that pans, rolls and zooms over grain of several sizes."""
    rng = np.random.default_rng(0)
    width, height = 3600, 1600
    scene = np.full((height, width, 3), (70, 120, 60), np.float32)
    for grain in (4, 12, 40, 150):
        coarse = rng.normal(0, 9, (height // grain, width // grain)).astype(np.float32)
        scene += cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)[..., None]
    picture = scene.clip(0, 255).astype(np.uint8)
    for along in (1 - np.cos(np.linspace(0, np.pi, FRAMES))) / 2:
        matrix = cv2.getRotationMatrix2D((SIZE[0] / 2, SIZE[1] / 2), 3 * along, 1 - 0.25 * along)
        matrix[:, 2] += 100 + 1400 * along, 200 + 100 * along
        yield cv2.warpAffine(picture, matrix, SIZE, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def decode(path: Path) -> None:
    with av.open(path) as container:
        for _ in container.decode(video=0):
            pass


def on_video(work: Callable[..., object], path: Path) -> None:
    with open_media(path) as media:
        work(media, np.empty((len(media.info.times), 0, 4)), Progress())


def spent(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds by the clock, and of all processors together."""
    start = time.process_time()
    return seconds(work), time.process_time() - start


def beside_the_decode(path: Path) -> bool:
    # In turns, so that both meet the same load.
    works = partial(decode, path), partial(on_video, measure, path)
    bare, own = np.median([[spent(work) for work in works] for _ in range(REPEATS)], axis=0)
    show(f"{path.name}, bare decode", 1000 * bare[0], "ms")
    met = show("  background motion, times as long", own[0] / bare[0], "x", most=3)
    show("  in processor time", own[1] / bare[1], "x")
    show("  telling whether it moves", 1000 * seconds(partial(on_video, probe, path)), "ms")
    return met


def correcting(frames: int) -> None:
    clicked = np.linspace(0, frames - 1, 10).round()
    clicks = np.array(
        [
            [point, frame, 400 + 900 * point - 300 * frame / frames, 500]
            for point in (0, 1)
            for frame in clicked
        ]
    )
    work = partial(corrected, np.zeros((frames, 4)), np.full(frames, np.inf), SIZE, clicks)
    show(f"a sweep from 20 clicks, {frames:,} frames", 1000 * seconds(work, 5), "ms")


def main() -> int:
    cv2.setNumThreads(1)  # As in the window.
    real = [
        *DATA.glob("data/single-camera/davis_*.mp4"),
        *sorted(DATA.glob("cases/court-panning/*.mp4")),
    ]
    with tempfile.TemporaryDirectory() as folder:
        generated = Path(folder) / "generated-1080p.mp4"
        write_video(generated, panning(), 30)
        met = [beside_the_decode(path) for path in (*real, generated)]
    for frames in (100, 100_000):
        correcting(frames)
    return int(not all(met))


if __name__ == "__main__":
    with watching_the_host():
        short = main()
    sys.exit(short)
