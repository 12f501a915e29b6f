"""Cameras from labels alone: the steps in order."""

from collections.abc import Mapping
from dataclasses import dataclass

from poseapp.base.arrays import Floats, known
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.calibration.bundle.adjustment import settled
from poseapp.calibration.bundle.choice import choose, warps_of
from poseapp.calibration.checks.doubts import doubts_of, mirror_doubt, path_breaks
from poseapp.calibration.checks.obstacles import check_labels
from poseapp.calibration.course import own_paths, own_points, whole_course
from poseapp.calibration.scene import Scene, TooFew
from poseapp.calibration.starts.candidates import Wanted, candidates
from poseapp.calibration.starts.orthographic import calibrate_orthographic
from poseapp.calibration.take import Take
from poseapp.calibration.timing.lags import lagging, retimed
from poseapp.calibration.world import stand_up, yardstick
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.warps import placed_warps, warp_size

MOST_POINTS = 2600  # A camera has ten unknowns; more points than this only take longer.
FIRST_POINTS = 700  # Enough to try each start on.
DISTORTION_POINTS = 200
HOPELESS = 3  # A kind that leaves this many times another's noise is judged on FIRST_POINTS only.


@dataclass(frozen=True, eq=False)
class Found:
    """paths, offsets: by camera. noise: a good label's deviation per axis, in pixels.

    held_out: each camera's median error, and tried: each kind of camera's, in pixels.
    warps: the cameras' uncertainty, as in `geometry.warps`.
    doubts: why the result may be wrong, each with what would settle it.
    mirror_doubt: the same for the choice between it and its mirror image.
    advice: what else is worth clicking. late: cameras that would fit better at another offset.
    """

    paths: dict[int, CameraPath]
    offsets: dict[int, float]
    noise: float
    scale_known: bool
    path_known: bool
    kind: str
    held_out: dict[int, float]
    tried: dict[str, float]
    warps: Floats | None = None
    doubts: tuple[str, ...] = ()
    mirror_doubt: str | None = None
    advice: tuple[str, ...] = ()
    late: tuple[int, ...] = ()


def sample_of(take: Take, timed: bool = False, most: int | None = None) -> Scene:
    if len(take.skeleton.joints) < 2:
        raise TooFew("Cameras cannot come from a single joint. Import a calibration.")
    return take.scene(
        *take.poses(max((most or MOST_POINTS) // len(take.skeleton.joints), 12)), timed
    )


@serial_blas()
def cameras_from_labels(
    take: Take,
    progress: Progress,
    wanted: Wanted = "auto",
    like: Mapping[int, Camera] | None = None,
    flip: bool = False,
    sync: bool = False,
) -> Found:
    """Factorize, settle the mirror image, adjust, choose the kind, stand upright and scale.

    sync: also refine the offsets, which must be right to about a frame.
    The mirror image is that of the cameras `like`, or else the one that the body suggests; with
    `flip` it is the other. Raises Undecided rather than return a shape that the labels leave open.
    """
    scene = sample_of(take, sync)
    check_labels(scene)
    few = scene if scene.moving else sample_of(take, sync, FIRST_POINTS)
    affine = calibrate_orthographic(few, progress.part(0, 0.1))
    bundles, sure = candidates(few, affine, wanted, like or {}, flip, progress.part(0.1, 0.4))
    dropped: dict[str, float] = {}
    if len(few.frames) < len(scene.frames):
        if not sync and bundles[0].noise > HOPELESS * bundles[-1].noise:
            dropped = choose([bundles.pop(0)], progress.silent()).tried
        bundles = [settled(each.on(scene), progress.part(0.4, 0.5), 2) for each in bundles]
    if sync:
        take, bundles = retimed(take, bundles, progress.part(0.5, 0.55))
    last = bundles[-1]
    lensless = set(last.numbers) - scene.lenses.keys() - scene.moving.keys()
    if last.kind == "perspective" and lensless and known(last.points).sum() >= DISTORTION_POINTS:
        bundles.append(settled(last.as_kind("distorted"), progress.part(0.55, 0.6), 1))
    progress.report(0.6, "Checking on held-out labels")
    chosen = choose(bundles, progress.part(0.6, 0.9))

    bundle = chosen.bundle
    course = whole_course(take, bundle, progress.part(0.9, 1))
    points = own_points(bundle, course)
    warps = warps_of(chosen)
    stretch = affine.upgrade.doubt if affine and bundle.kind == "orthographic" else 0.0
    doubts = doubts_of(bundle, stretch, warp_size(warps, points[known(points)]))
    placement = stand_up(scene, bundle.paths, points, bundle.path_known)
    unfixed = [name for number, name in enumerate(scene.names) if number not in bundle.numbers]
    advice = f"To bring in {listed(unfixed)}, label a whole pose there that two other views have."
    late = [] if sync else lagging(take, bundle, progress.silent())
    return Found(
        paths={n: placement.path(path) for n, path in own_paths(take, bundle, course).items()},
        offsets={n: take.films[n].offset + delay for n, delay in bundle.delays.items()},
        noise=bundle.noise,
        scale_known=yardstick(scene, points)[2],
        path_known=bundle.path_known,
        kind=bundle.kind,
        held_out=chosen.errors,
        tried=dropped | chosen.tried,
        warps=placed_warps(warps, placement),
        doubts=doubts,
        mirror_doubt=None if sure else mirror_doubt(scene),
        advice=((advice,) if unfixed else ()) + path_breaks(bundle),
        late=tuple(late),
    )
