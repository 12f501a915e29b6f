import numpy as np
import pytest

from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.body.skeleton_file import skeleton_from_table
from poseapp.calibration import from_labels
from poseapp.calibration.from_labels import cameras_from_labels
from poseapp.calibration.scene import Undecided
from poseapp.geometry.camera import Model
from poseapp.geometry.triangulation import triangulate
from tests.takes import SKELETON, aligned_error, cameras_round, motion, seen_by, take_from

RUN = motion(36, fps=12)
FAR = 400.0


def calibrated(pixels, skeleton=SKELETON, height=None, perspective=False, **options):
    wanted = "auto" if perspective else "orthographic"
    found = cameras_from_labels(take_from(pixels, skeleton, height), Progress(), wanted, **options)
    return found, triangulate(
        list(found.paths.values()), pixels[list(found.paths)], noise=found.noise
    )


def cameras_of(found):
    return {number: path.first for number, path in found.paths.items()}


def filmed(points, bearings=(-100, 25, -40), distance=FAR, noise=0.7, seed=0):
    return seen_by(cameras_round(points, bearings, distance), points, noise, seed)


@pytest.mark.parametrize("bearings", [(-100, 25, -40), (0, 80), (10, 130), (0, 90, 180, 270)])
def test_the_motion_and_its_path_come_out_true_upright_and_to_scale(bearings):
    pixels = filmed(RUN, bearings)
    pixels[np.random.default_rng(1).random(pixels.shape[:3]) < 0.1] = np.nan
    found, points = calibrated(pixels, height=1.75)
    assert (found.doubts, found.mirror_doubt, found.scale_known) == ((), None, True)
    assert aligned_error(points, RUN) < 20
    assert np.nanmean(np.abs(points[..., 2] - RUN[..., 2])) < 0.07
    travelled = [np.linalg.norm(np.nanmean(each[-1] - each[0], axis=0)) for each in (points, RUN)]
    assert travelled[0] == pytest.approx(travelled[1], rel=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_one_pose_in_three_views_is_enough(seed):
    pose = RUN[[5 * seed + 1]]
    found, points = calibrated(filmed(pose, seed=seed), perspective=True)
    assert aligned_error(points, pose) < 20 and not found.scale_known


def test_the_stated_height_sets_the_scale():
    points = calibrated(filmed(RUN), height=1.2)[1]
    thighs = np.linalg.norm(points[:, 1] - points[:, 2], axis=-1)
    assert np.median(thighs) == pytest.approx(0.42 * 1.2 / 1.75, rel=0.02)


def test_cameras_on_their_side_still_give_an_upright_subject():
    pixels = filmed(RUN)
    pixels[:2] = pixels[:2] @ np.array([[0, 1], [-1, 0]])
    assert np.abs(calibrated(pixels)[1][..., 2] - RUN[..., 2]).mean() < 0.07


def test_a_view_with_a_run_of_swapped_sides_does_not_bend_the_cameras():
    pixels = filmed(RUN, (-100, 25, -40, 150))
    pixels[1, 8:14] = pixels[1, 8:14][:, SKELETON.mirrored]
    assert aligned_error(calibrated(pixels)[1], RUN) < 15


def test_flipping_gives_the_mirror_image_and_earlier_cameras_hold_it():
    flipped, points = calibrated(filmed(RUN), flip=True)
    assert aligned_error(points * [1, -1, 1], RUN) < 15
    again = calibrated(filmed(RUN, seed=5), like=cameras_of(flipped), perspective=True)[1]
    assert measures.handedness(SKELETON, again) < -3


def test_straight_legs_leave_the_mirror_image_in_doubt_and_say_what_to_click():
    standing = SKELETON.rest_pose + np.linspace([0, 0, 0], [0, 2, 0], 5)[:, None]
    assert "where a knee is bent" in calibrated(filmed(standing))[0].mirror_doubt


def test_perspective_settles_the_mirror_image_of_a_body_without_knees():
    creature = skeleton_from_table({"name": "blob", "joints": [f"p{n}" for n in range(14)]})
    found, points = calibrated(filmed(RUN, distance=15), creature, perspective=True)
    assert found.mirror_doubt is None and aligned_error(points, RUN) < 12
    assert "keep or flip" in calibrated(filmed(RUN), creature)[0].mirror_doubt


@pytest.mark.parametrize("distance", [10, 50])
def test_perspective_is_added_where_the_labels_show_it(distance):
    found, points = calibrated(filmed(RUN, distance=distance), perspective=True)
    focals = [camera.matrix[0, 0] for camera in cameras_of(found).values()]
    np.testing.assert_allclose(focals, 120 * distance, rtol=0.1)
    assert aligned_error(points, RUN) < 10


def test_judging_a_hopeless_kind_on_fewer_points_changes_no_camera(monkeypatch):
    pixels = filmed(motion(72, fps=24), distance=8)
    quick, points = calibrated(pixels, perspective=True)
    monkeypatch.setattr(from_labels, "HOPELESS", np.inf)
    thorough, same = calibrated(pixels, perspective=True)
    assert quick.kind == thorough.kind != "orthographic"
    np.testing.assert_allclose(points, same, atol=1e-9)
    judged, in_full = quick.tried["orthographic"], thorough.tried["orthographic"]
    assert judged != in_full and judged == pytest.approx(in_full, rel=0.25)


def test_very_distant_cameras_stay_orthographic():
    found = calibrated(filmed(RUN, distance=5000), perspective=True)[0]
    assert {camera.model for camera in cameras_of(found).values()} == {Model.AFFINE}


@pytest.mark.parametrize("bearings", [(0, 12), (0, 60), (0, 100), (0, 170), (0, 180, 5)])
@pytest.mark.parametrize(
    "frames", [[3], [3, 20], [9] * 30, range(36)], ids=["1", "2", "held", "all"]
)
def test_a_pose_is_right_or_else_not_confident(bearings, frames):
    truth = RUN[list(frames)]
    try:
        found, points = calibrated(filmed(truth, bearings, 40, noise=1.5), perspective=True)
    except Undecided as advice:
        assert "label" in str(advice).lower()
        return
    assert found.doubts or found.mirror_doubt or aligned_error(points, truth) < 60


def test_too_few_labels_say_where_to_click():
    pixels = filmed(RUN[:1])
    pixels[0], pixels[2, :, 4:] = np.nan, np.nan
    with pytest.raises(Undecided, match=r"both cam1 and cam2\. They share 4"):
        calibrated(pixels)


def test_an_unlabelled_camera_is_named_in_the_advice():
    pixels = filmed(RUN)
    pixels[2] = np.nan
    assert "cam2" in calibrated(pixels)[0].advice[0]


def test_cameras_that_pan_are_doubted():
    pixels = filmed(RUN)
    pixels += np.random.default_rng(0).normal(0, 40, (3, 36, 1, 2))
    try:
        assert calibrated(pixels, perspective=True)[0].doubts
    except Undecided as advice:
        assert "depth" in str(advice) or "deep" in str(advice)


@pytest.mark.parametrize("camera", range(3))
def test_a_swapped_view_among_two_poses_is_named(camera):
    pixels = filmed(RUN[[3, 20]], distance=60, noise=1.0)
    pixels[camera, 0] = pixels[camera, 0, SKELETON.mirrored]
    found, points = calibrated(pixels, perspective=True)
    outvoted = not found.doubts and aligned_error(points[1], RUN[20]) < 25
    assert outvoted or found.doubts[0].startswith(f"Left and right look swapped in cam{camera}")
