"""Triangulation beside aniposelib's, on the same labels: python -m benchmarks.triangulation"""

import argparse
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2500)
    truth = scenes.long_motion(parser.parse_args().frames)
    cameras = scenes.ring(4)
    paths = [CameraPath.of(camera) for camera in cameras]
    compile_kernel()

    def millimetres(points: Floats) -> float:
        return 1000 * float(np.nanmean(np.linalg.norm(points - truth, axis=-1)))

    met = []
    for ours, method, gross, repeats, target in (
        (triangulate, "triangulate", 0.0, 15, 5),
        (robustly, "triangulate_ransac", 0.05, 1, 500),
    ):
        pixels = scenes.labels(cameras, truth, gross)
        theirs, points = run_peer(method, cameras, pixels, repeats)
        own = seconds(partial(ours, paths, pixels), 15)
        show(f"aniposelib {method}, error {millimetres(points):.1f} mm", 1000 * theirs, "ms")
        show(f"poseapp, error {millimetres(ours(paths, pixels)):.1f} mm", 1000 * own, "ms")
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
