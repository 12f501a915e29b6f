"""The error in 3D after each way of tracking, against plain interpolation, and the time it takes.

python -m benchmarks.tracking [METHOD...] [court] [lab] [generic]

A method is one of `poseapp track`, or `lines` or `hull` for contours with that error. The body's
shape is fitted first, unless `generic` is given. Errors are of the solved motion between the key
frames, against the triangulated labels of those frames: clicks on data/court, and on data/lab
OpenPose's detections, so its key frames are model-labelled. The trackers were tuned on both.

Contours and particles take their silhouettes from the pose network if it is installed, and their
times then include it. Point POSEAPP_MODELS at an empty folder to measure them without.
"""

import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks import court
from benchmarks.carrying import BANDS, decode, error_mm, lab, thinned
from benchmarks.measuring import show, watching_the_host
from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.evidence.network import weights
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.shape.fit_body import FitBodyOptions, fit_body
from poseapp.operations.survey import USUAL_NOISE, sightings
from poseapp.operations.tracking.options import METHODS, TrackOptions
from poseapp.operations.tracking.track import track
from poseapp.project.model import Project
from poseapp.project.observations import records_of

WAYS = {name: TrackOptions(name) for name in METHODS} | {
    error: TrackOptions("contour", error=error) for error in ("lines", "hull")
}
SEARCHING = ("particles", "annealed")
TAKES = ("court", "lab")
MOST_DECODES = 5


def takes(names: list[str]) -> Iterator[tuple[str, Project, Floats]]:
    if "court" in names:
        keyed = court.court(court.KEY_FRAMES)
        yield "court, every 6th", keyed, court.reference(keyed)
    if "lab" in names:
        yield "lab, every 20th", *thinned(lab(), 20)


def honesty(name: str, tracked: Project, truth: Floats) -> None:
    """How far the proposed joints of each confidence lie from the reference."""
    points = triangulate(*sightings(tracked, 0, np.arange(tracked.frames)), USUAL_NOISE)
    errors = 1000 * np.linalg.norm(points - truth, axis=-1)
    confidence = records_of(tracked, 0, tracked.timing.nearest)["confidence"].max(axis=0)
    for low, high in BANDS:
        if len(own := errors[(confidence >= low) & (confidence < high) & (errors >= 0)]):
            show(f"{name}: {len(own):,} joints at {low:g} to {high:g}", float(own.mean()), "mm")


def main(words: list[str]) -> None:
    if unknown := set(words) - {*WAYS, *TAKES, "generic"}:
        sys.exit(f"unknown: {', '.join(sorted(unknown))}\n{__doc__}")
    print(f"The pose network is {'not ' * bool(weights.obstacle())}installed.")
    for name, keyed, truth in takes([word for word in words if word in TAKES] or list(TAKES)):
        show(f"{name}: interpolation", plain := error_mm(keyed, truth), "mm")
        start = time.process_time()
        decode(keyed)
        show(f"{name}: processor time to decode", decoding := time.process_time() - start, "s")
        if "generic" not in words:
            keyed = fit_body(keyed, FitBodyOptions(), Progress()).applied(keyed)
        for way in [word for word in words if word in WAYS] or WAYS:
            start, began = time.process_time(), time.perf_counter()
            edit = track(keyed, WAYS[way], Progress())
            spent, waited = time.process_time() - start, time.perf_counter() - began
            tracked, most = edit.applied(keyed), None if way in SEARCHING else MOST_DECODES
            print(*edit.notes, *edit.warnings)
            show(f"{name}: {way}", error_mm(tracked, truth), "mm", most=round(plain, 1))
            show(f"{name}: {way}, time", waited, "s")
            show(f"{name}: {way}, processor time", spent / decoding, "decodes", most=most)
            if way == "combined":
                honesty(name, tracked, truth)


if __name__ == "__main__":
    with watching_the_host():
        main(sys.argv[1:])
