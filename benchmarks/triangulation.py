"""Triangulation beside aniposelib's, on the same labels: python -m benchmarks.triangulation"""

import sys
from functools import partial

import numpy as np

from benchmarks import scenes
from benchmarks.measuring import seconds, show, watching_the_host
from benchmarks.peer import run_peer
from poseapp.base.arrays import Floats
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.triangulation import compile_kernel, estimate_noise, triangulate
from poseapp.operations.survey import SAMPLED_FRAMES


def robustly(paths: list[CameraPath], pixels: Floats) -> Floats:
    """As `solve` does it: the noise is measured first, on a sample."""
    sample = pixels[:, :: max(pixels.shape[1] // SAMPLED_FRAMES, 1)]
    return triangulate(
        paths, pixels, noise=estimate_noise(paths, sample, np.ones(sample.shape[:3]))
    )


def main() -> int:
    cameras = scenes.ring(4)
    paths = [CameraPath.of(camera) for camera in cameras]
    compile_kernel()

    met = []
    # The peer's RANSAC takes a minute for 250 frames, so it gets no more.
    for ours, method, frames, gross, repeats, target in (
        (triangulate, "triangulate", 2500, 0.0, 15, 5),
        (robustly, "triangulate_ransac", 250, 0.05, 1, 500),
    ):
        truth = scenes.long_motion(frames)
        pixels = scenes.labels(cameras, truth, gross)
        theirs, points = run_peer(method, cameras, pixels, repeats)
        own = seconds(partial(ours, paths, pixels), 15)
        for name, found, spent in (
            (f"aniposelib {method}", points, theirs),
            ("poseapp", ours(paths, pixels), own),
        ):
            error = 1000 * np.nanmean(np.linalg.norm(found - truth, axis=-1))
            show(f"{name}, {frames:,} frames, error {error:.1f} mm", 1000 * spent, "ms")
        met.append(show("  times as fast", theirs / own, "x", least=target))
    for count in (4, 8, 16):
        many = scenes.ring(count)
        work = partial(robustly, [CameraPath.of(c) for c in many], scenes.labels(many, truth, 0.05))
        show(f"poseapp robust, {count} cameras", 1000 * seconds(work, 5), "ms")
    return int(not all(met))


if __name__ == "__main__":
    with watching_the_host():
        short = main()
    sys.exit(short)
