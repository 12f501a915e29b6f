from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.body.skeleton_file import skeleton_from_table
from poseapp.geometry.ellipsoids import radius95, semi_axes
from poseapp.operations.concerns import concerns
from poseapp.operations.live import live_frame
from poseapp.operations.motion import stretches
from poseapp.operations.motion.body import BodyOptions, change_body, flip_depth
from poseapp.operations.motion.findings import findings
from poseapp.operations.motion.refit import refit
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.operations.survey import Survey
from poseapp.project import label_edits
from poseapp.project.label_edits import Spot
from poseapp.project.model import Subject, View
from poseapp.project.store import Store, create_project_file
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by, with_labels

TRUTH = motion(70)
CAMERAS = cameras_round(TRUTH, (-100, 25, -40, 140))
WRIST = 11


def labels(truth=TRUTH, cameras=CAMERAS):
    return seen_by(cameras, truth, 2.0)


def solved(project, **options):
    return solve(project, SolveOptions(**options), Progress()).apply(project)


def fit(pixels, cameras=CAMERAS, **options):
    return solved(project_of(cameras, pixels), **options).motion


def misses(found, truth=TRUTH):
    return 1000 * np.linalg.norm(found.points[0] - truth, axis=-1)


def radii(found):
    return 1000 * radius95(found.covariances[0])


def stating(project, **options):
    return change_body(project, BodyOptions(**options), Progress()).apply(project)


@pytest.fixture(scope="module")
def smooth():
    return solved(project_of(CAMERAS, labels()))


def test_each_method_gains_on_the_last_and_the_error_bars_are_honest(smooth):
    errors = [misses(fit(labels(), method=m)).mean() for m in ("triangulate", "skeleton")]
    assert errors[0] > errors[1] > 1.2 * misses(smooth.motion).mean()
    assert 0.9 < (misses(smooth.motion) < radii(smooth.motion)).mean() < 0.99
    np.testing.assert_allclose(smooth.motion.windows[0]["noise"], 2.0, rtol=0.1)
    lengths = np.linalg.norm(SKELETON.bone_vectors(smooth.motion.points[0]), axis=-1)[:, 1:5]
    assert np.ptp(lengths, axis=0).max() < 1e-9
    np.testing.assert_allclose(lengths[0], 0.42, atol=0.006)


def test_interpolation_passes_through_its_key_frames():
    pixels = labels()
    pixels[:, np.arange(70) % 3 != 0] = np.nan
    keys, joined = (
        fit(pixels, method=m, knot_spacing=1).points[0] for m in ("skeleton", "interpolate")
    )
    np.testing.assert_allclose(joined[::3], keys[::3], atol=1e-6)
    assert np.isnan(keys[1]).all() and np.linalg.norm(joined - TRUTH, axis=-1).mean() < 0.03


def test_views_that_take_turns_are_enough():
    pixels = labels()
    pixels[np.arange(4)[:, None] != np.arange(70) % 4] = np.nan
    assert misses(fit(pixels)).mean() < 30


def test_a_gap_gets_poses_and_wider_error_bars_and_an_unlabelled_joint_nothing():
    pixels = labels()
    pixels[:, 20:30], pixels[:, :, WRIST] = np.nan, np.nan
    found = fit(pixels)
    assert (
        np.isnan(found.points[0, :, WRIST]).all() and np.isnan(found.covariances[0, :, WRIST]).all()
    )
    assert np.isfinite(np.delete(found.points[0], WRIST, axis=1)).all()
    assert np.nanmin(radii(found)[25] / radii(found)[10]) > 2
    assert (misses(found) < radii(found))[20:30].sum() > 0.85 * 130


def test_uncertainty_is_long_along_cameras_that_face_each_other():
    cameras = cameras_round(TRUTH, (0, 172))
    longest = semi_axes(fit(labels(cameras=cameras), cameras).covariances[0, 35])[:, :, 2]
    assert np.median(np.abs(longest[:, 0]) / np.linalg.norm(longest, axis=1)) > 0.9


@pytest.mark.parametrize("views", [2, 4])
def test_swaps_and_gross_errors_are_listed_and_discounted_and_labels_stay(views):
    pixels, legs = labels()[:views], np.r_[SKELETON.mirrored[:6], 6:14]
    clean = misses(fit(pixels, CAMERAS[:views])).mean()
    pixels[1, 10:22] = pixels[1, 10:22][:, legs]
    pixels[0, 40, WRIST] += (30, 60)
    project = project_of(CAMERAS[:views], pixels)
    result = solved(project)
    assert misses(result.motion).mean() < 1.15 * clean and result.labels is project.labels
    swap, *others = findings(result, result.motion)
    assert (swap.camera, swap.swapped, {0, 1, 4, 5} <= set(swap.joints)) == (1, True, True)
    assert abs(swap.first - 10) <= 1 and abs(swap.last - 21) <= 1
    assert (0, 40, (WRIST,)) in [(each.camera, each.first, each.joints) for each in others]
    assert len(others) <= 4 and live_frame(result, 40, Survey()).poses[0].suspect[0, WRIST]


@pytest.mark.parametrize(
    "axis", [(0, 0, 1), (0, 1, 0), (1, 0, 0)], ids=["spin", "cartwheel", "flip"]
)
def test_two_full_turns_with_straight_limbs_do_not_upset_it(axis):
    turns = Rotation.from_rotvec(np.linspace(0, 4 * np.pi, 70)[:, None] * axis).as_matrix()
    truth = (SKELETON.rest_pose - [0, 0, 1]) @ turns.mT + [0, 0, 1]
    cameras = cameras_round(truth)
    errors = misses(fit(labels(truth, cameras), cameras), truth)
    assert errors.mean() < 10 and errors.max() < 45


def test_a_camera_out_of_step_counts_at_its_own_instants():
    project = project_of(CAMERAS[:2], frames=70)
    views = (project.views[0], View("late", CAMERAS[1].size, np.arange(110) / 40, offset=0.011))
    project = with_labels(replace(project, views=views), 0, CAMERAS[0].project(TRUTH))
    project = with_labels(project, 1, CAMERAS[1].project(motion(110, 0.011, 40)))
    assert misses(solved(project).motion).mean() < 2.5


def test_a_locked_length_and_the_rigid_build_and_wide_knots_are_obeyed(smooth):
    locked = solved(
        stating(smooth, lengths=[("left_knee", "left_hip", 0.45), ("left_hip", "right_hip", 0.22)])
    )
    np.testing.assert_allclose(
        measures.bone_lengths(SKELETON, locked.motion.points[0])[[3, 0]], [0.45, 0.22]
    )
    rigid = solved(stating(smooth, build="rigid")).motion
    assert (
        np.ptp(np.linalg.norm(SKELETON.bone_vectors(rigid.points[0]), axis=-1), axis=0).max() < 1e-9
    )
    assert (
        min(misses(each).mean() for each in (rigid, solved(smooth, knot_spacing=8).motion))
        > 1.3 * misses(smooth.motion).mean()
    )


def test_any_skeleton_gets_a_body_in_any_units():
    bones = [{"from": f"j{b.start}", "to": f"j{b.end}", "rigid": b.rigid} for b in SKELETON.bones]
    creature = skeleton_from_table(
        {"name": "c", "joints": [f"j{n}" for n in range(14)], "bones": bones}
    )
    cameras = [camera.in_world(np.eye(3), 1000) for camera in CAMERAS]
    project = project_of(cameras, labels(), skeleton=creature)
    plain, found = (
        misses(solved(project, method=m).motion, 1000 * TRUTH).mean()
        for m in ("triangulate", "spline")
    )
    assert found < 0.8 * plain


def test_a_bad_camera_is_named_and_can_be_left_out():
    pixels = labels()
    pixels[2] += np.linspace(20, 45, 14)[:, None] * [1, -1]
    result = solved(project_of(CAMERAS, pixels))
    assert any(each.text.startswith("cam3 misses") for each in concerns(result, Survey()))
    without = solved(result, without="cam3").motion
    assert without.cameras == (0, 1, 3) and misses(without).mean() < 13


@pytest.mark.parametrize("frames", [[30], [5, 60], [0, 1]])
def test_a_pose_or_two_is_enough_for_the_whole_take(frames):
    pixels = np.full_like(labels(), np.nan)
    pixels[:, frames] = labels()[:, frames]
    found = fit(pixels)
    assert np.isfinite(found.points).all() and misses(found)[frames].mean() < 25
    assert radii(found)[45].min() > 200


def test_windows_join_without_a_seam_and_far_frames_hold_the_nearest_pose(smooth, monkeypatch):
    monkeypatch.setattr(stretches, "CORE_FRAMES", 35)
    pixels = np.concatenate([labels(), np.full((4, 210, 14, 2), np.nan)], axis=1)
    found = fit(pixels)
    assert (
        np.linalg.norm(found.points[0, 30:40] - smooth.motion.points[0, 30:40], axis=-1).mean()
        < 0.006
    )
    assert np.isfinite(found.points).all() and radii(found)[-1].min() > 1000


def test_a_range_leaves_the_rest_as_it_was(smooth):
    ranged = solved(smooth, frames=range(20, 40), knot_spacing=5).motion.points[0]
    changed = (ranged != smooth.motion.points[0]).any(axis=(1, 2))
    assert np.flatnonzero(changed).tolist() == list(range(20, 40))
    alone = solved(replace(smooth, motion=None), frames=range(20, 40)).motion.points[0]
    np.testing.assert_array_equal(np.isfinite(alone).all(axis=(1, 2)), changed)


def test_a_refit_after_reopening_changes_only_the_neighbourhood_and_agrees_with_a_solve(
    smooth, tmp_path
):
    create_project_file(tmp_path / "t.pose", smooth)
    with Store(tmp_path / "t.pose") as store:
        fitted = edited = store.project
    for camera in range(4):
        moved = CAMERAS[camera].project(TRUTH[30, WRIST] + [0, 0, 0.05])
        edited = label_edits.place(Spot(0, camera, 30), WRIST, moved).apply(edited)
    result = refit(fitted, edited, Progress()).apply(edited)
    moved = np.linalg.norm(result.motion.points[0] - fitted.motion.points[0], axis=-1)
    assert (
        not result.motion_stale
        and moved[30, WRIST] > 0.005
        and not moved[:20].any()
        and not moved[41:].any()
    )
    assert (
        np.linalg.norm(result.motion.points - solved(edited).motion.points, axis=-1)[
            0, 24:37
        ].mean()
        < 0.002
    )
    assert refit(fitted, stating(edited, build="rigid"), Progress()) is None


def centred_error(points, truth=TRUTH):
    miss = points - truth
    return 1000 * np.linalg.norm(miss - miss.mean(axis=-2, keepdims=True), axis=-1).mean()


@pytest.mark.parametrize("camera", CAMERAS[:3])
def test_one_camera_gives_a_depth_far_better_than_a_flat_pose(camera):
    relative = TRUTH - TRUTH.mean(axis=1, keepdims=True)
    flat = relative - (relative @ camera.rotation[2])[..., None] * camera.rotation[2]
    found = fit(seen_by([camera], TRUTH, 1.0), [camera])
    assert centred_error(found.points[0]) < 0.65 * centred_error(flat)
    assert found.scale == "assumed"


def test_with_one_camera_each_click_is_lifted_and_a_flip_carries_into_the_motion():
    project = project_of(CAMERAS[1:2], seen_by(CAMERAS[1:2], TRUTH))

    def depth(points):
        return (points[WRIST] - points[WRIST - 1]) @ CAMERAS[1].rotation[2]

    frame = max(range(70), key=lambda f: abs(depth(TRUTH[f])))
    live = live_frame(project, frame, Survey())
    np.testing.assert_allclose(CAMERAS[1].project(live.best(0)), live.poses[0].pixels[0], atol=1e-3)
    assert np.linalg.norm(live.best(0)[WRIST] - live.best(0)[WRIST - 1]) == pytest.approx(
        0.25, abs=0.02
    )
    flipped = flip_depth(project, live, 0, WRIST).apply(project)
    assert depth(live_frame(flipped, frame, Survey()).best(0)) * depth(live.best(0)) < 0
    for way, sign in (("nearer", -1), ("farther", 1)):
        wished = solved(stating(project, **{way: [("left_wrist", frame)]}))
        assert sign * depth(wished.motion.points[0, frame]) > 0.05


def test_a_range_never_costs_the_rest_of_a_motion(smooth):
    for options in ({"without": "cam3"}, {"method": "triangulate"}):
        with pytest.raises(PoseappError, match="the same way"):
            solved(smooth, frames=range(10, 15), **options)
    joined = replace(smooth, subjects=(*smooth.subjects, Subject("new")))
    assert np.isfinite(solved(joined, frames=range(10, 15)).motion.points[0]).all()


def test_a_refit_past_the_last_label_leaves_no_tear():
    pixels = np.concatenate([labels(), np.full((4, 130, 14, 2), np.nan)], axis=1)
    late = pixels.copy()
    pixels[:, 40:], late[:, 40:60], late[:, 61:] = np.nan, np.nan, np.nan
    fitted = solved(project_of(CAMERAS, pixels))
    edited = replace(fitted, labels=project_of(CAMERAS, late).labels)
    points = refit(fitted, edited, Progress()).apply(edited).motion.points[0]
    assert np.linalg.norm(np.diff(points, axis=0), axis=-1).max() < 0.45
    assert np.linalg.norm(points[60] - TRUTH[60], axis=-1).mean() < 0.03


def test_labels_that_the_views_agree_on_are_not_blamed_for_a_motion_too_stiff_for_them():
    found = fit(labels(), knot_spacing=8)
    assert len(found.doubted) < 40 and (misses(found) < radii(found)).mean() > 0.88
    jerky = motion(15, fps=5)
    assert misses(fit(labels(jerky)), jerky).max() < 80
    assert misses(fit(labels(jerky)[:2], CAMERAS[:2]), jerky).mean() < 40


def test_an_ankle_is_found_without_its_knee():
    pixels = labels()
    pixels[:, :, 4] = np.nan
    found = fit(pixels)
    assert np.isnan(found.points[0, :, 4]).all() and misses(found)[:, 5].mean() < 15


@pytest.mark.parametrize("missing", [[3], list(range(6))], ids=["a hip", "the legs"])
def test_one_camera_places_part_of_a_body_at_about_its_distance(missing):
    pixels = seen_by(CAMERAS[:1], TRUTH, 1.0)
    pixels[:, :, missing] = np.nan
    assert np.nanmedian(misses(fit(pixels, CAMERAS[:1]))) < 0.15 * 12_000
    pixels[:, :, :13] = np.nan
    with pytest.raises(PoseappError, match="no pose to start from"):
        fit(pixels, CAMERAS[:1])


def test_without_a_rest_pose_a_rare_joint_counts_and_a_bare_subject_stops_nothing(monkeypatch):
    monkeypatch.setattr("poseapp.operations.motion.body_fit.SAMPLED_FRAMES", 3)
    creature = skeleton_from_table({"name": "c", "joints": [f"j{n}" for n in range(14)]})
    pixels = labels()
    pixels[:, :50, WRIST] = pixels[:, 56:, WRIST] = np.nan
    project = replace(
        project_of(CAMERAS, pixels, skeleton=creature), subjects=(Subject("a"), Subject("b"))
    )
    edit = solve(with_labels(project, 0, pixels[0, :1], subject=1), SolveOptions(), Progress())
    assert edit.warnings[0].startswith("b: too few joints")
    assert misses(edit.apply(project).motion)[50:56, WRIST].mean() < 30
