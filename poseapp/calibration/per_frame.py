"""The thesis's baseline for moving cameras: each frame factorized on its own (section 6.3)."""

from collections.abc import Mapping

import numpy as np

from poseapp.base.arrays import Floats, nearest_in
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.calibration.checks.doubts import mirror_doubt
from poseapp.calibration.checks.obstacles import check_labels, no_depth
from poseapp.calibration.from_labels import Found, sample_of
from poseapp.calibration.starts.candidates import SURE_HANDEDNESS, same_handedness
from poseapp.calibration.starts.orthographic import MIRROR, factorized
from poseapp.calibration.take import Take
from poseapp.calibration.world import stand_up, yardstick
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.placement import Placement


def cameras_per_frame(
    take: Take, progress: Progress, like: Mapping[int, Camera], flip: bool
) -> Found:
    """Each frame is sized by its own bones, and turned or mirrored to the cameras before it.

    like, flip: as for `cameras_from_labels`.
    """
    check_labels(sample_of(take))
    scene = take.scene(*take.poses())
    points = np.full((*scene.weights.shape[1:], 3), np.nan)
    found: dict[int, dict[int, Camera]] = {}
    axes: dict[int, Floats] = {}
    noises = []
    for pose in range(len(points)):
        progress.report(pose / len(points), "Factorizing each frame")
        single = take.scene(scene.subjects[[pose]], scene.frames[[pose]])
        if (affine := factorized(single, single.offsets, progress.silent())) is None:
            continue
        bundle = affine.images[0]
        pairs = [
            axes[n].T @ r[:2]
            for n, r in zip(bundle.numbers, bundle.rotations, strict=True)
            if n in axes
        ]
        left, _, right = np.linalg.svd(np.sum(pairs, axis=0) if len(pairs) >= 2 else np.eye(3))
        placement = Placement(left @ right, origin=np.nanmean(bundle.points[0], axis=0))
        points[pose] = placement.points(bundle.points[0])
        noises.append(bundle.noise)
        for number, path in zip(bundle.numbers, bundle.paths, strict=True):
            found.setdefault(number, {})[pose] = camera = _proper(placement.path(path).first)
            axes[number] = camera.rotation[:2]
    if not found:
        raise no_depth(scene)

    knees = measures.handedness(scene.skeleton, points)
    mirror = Placement(
        MIRROR if ((same_handedness(axes, like) or knees) < 0) != flip else np.eye(3)
    )
    paths = {}
    for number, cameras in sorted(found.items()):
        film, each = take.films[number], list(cameras.values())
        path = CameraPath.of([_proper(mirror.path(CameraPath.of(c)).first) for c in each])
        paths[number] = path.during(
            nearest_in(scene.times[list(cameras)], film.times + film.offset)
        )
    placement = stand_up(scene, paths.values(), mirror.points(points), feet=False)
    return Found(
        paths={number: placement.path(path) for number, path in paths.items()},
        offsets={},
        noise=float(np.median(noises)),
        scale_known=yardstick(scene, points)[2],
        path_known=False,
        kind="per-frame",
        held_out={},
        tried={},
        mirror_doubt=None if abs(knees) >= SURE_HANDEDNESS else mirror_doubt(scene),
    )


def _proper(camera: Camera) -> Camera:
    """An affine camera that a mirror has left with a reflection, with a rotation again."""
    return Camera.from_affine((camera.matrix @ camera.ideal_projection)[:2], camera.size)
