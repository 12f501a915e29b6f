from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.building import build_body
from poseapp.body.posing import Poses
from poseapp.body.tree import Motion
from poseapp.geometry.ellipsoids import radius95
from poseapp.geometry.rotations import rotation_of
from poseapp.operations.motion.guessing import guess_pose
from poseapp.operations.motion.refit import refit
from poseapp.operations.reviewing.next_click import next_clicks, with_smooth_motion
from poseapp.priors.clips import Clip
from poseapp.priors.dynamics import continued, matches
from poseapp.priors.likeness import Query
from poseapp.priors.repertoire import RATE, Rendition, Repertoire, repertoire_of
from poseapp.project import label_edits
from poseapp.project.labels import Method, pixels_of
from poseapp.tracking.predictions import Moment, Recalling, coasting
from tests.takes import FPS, SKELETON, cameras_round, centred, project_of, seen_by, solved

BODY = build_body(SKELETON, SKELETON.rest_pose, 1.75, "supple")
TIMES, GAP = np.arange(60) / FPS, slice(22, 40)


def gait(times, style=0, heading=0.0, speed=1.2, swing=1.0):
    """A cycle a second. The style decides which angles swing together."""
    lower, upper, usual, spread = BODY.ranges
    phases = np.random.default_rng(style).uniform(0, 2 * np.pi, len(usual))
    reach = swing * np.minimum(0.7 * spread, 0.4 * np.minimum(usual - lower, upper - usual))
    reach *= BODY.motions != Motion.STRETCH
    turn = rotation_of(np.array([0, 0, heading]))
    path = np.column_stack([0 * times, -speed * times, 1 + 0.03 * np.sin(4 * np.pi * times)])
    angles = usual + reach * np.sin(2 * np.pi * times[:, None] + phases)
    return Poses(path @ turn.T, np.tile(turn, (len(times), 1, 1)), angles)


def joints(poses):
    return BODY.joints(BODY.pose(*poses).ends)


def repertoire(*styles):
    times, shown = np.arange(200) / RATE, np.ones(len(BODY.freedoms), bool)
    return Repertoire.of(BODY, [Rendition(gait(times, s), RATE, shown) for s in styles])


@cache
def clip(style):
    return Clip(f"style {style}", SKELETON.names, joints(gait(np.arange(240) / 60, style)), 60.0)


TRUTH = joints(gait(1.15 * TIMES + 0.3, heading=1.0, speed=1.0, swing=1.1))
CAMERAS = cameras_round(TRUTH, distance=8.0, scale=200)


@cache
def take(*styles, gap=(GAP.start, GAP.stop), cameras=3, **options):
    pixels = seen_by(CAMERAS[:cameras], TRUTH, 1.0)
    pixels[:, slice(*gap)] = np.nan
    project = project_of(CAMERAS[:cameras], pixels)
    return solved(replace(project, library=tuple(map(clip, styles))), **options)


def errors(project, frames=GAP):
    return np.linalg.norm(project.motion.points[0] - TRUTH, axis=-1)[frames]


@pytest.mark.parametrize("scale", [0.6, 1.0, 1.9])
def test_a_match_finds_the_time_scale_among_other_motions(scale):
    times = np.arange(5) / 30
    best = matches(repertoire(1, 0, 2), Query.sure(times, gait(0.4 + scale * times)), times)[0]
    assert best.scale == pytest.approx(scale, abs=0.05)
    assert 200 <= best.place < 400


@pytest.mark.parametrize("way", [1, -1])
def test_a_prediction_takes_the_subjects_heading_and_speed_and_outlasts_the_clip(way):
    times = way * np.arange(100) / 30
    truth = Query.sure(times, gait(1.5 * times, heading=2.0, speed=1.6))
    found = continued(repertoire(0), truth.only(slice(6)), times[6:])
    assert np.abs(centred(joints(found.poses)) - centred(joints(truth.poses)[6:])).max() < 0.06
    assert np.linalg.norm(found.poses.origins[-1] - truth.poses.origins[-1]) < 0.3


def test_tracking_predicts_by_the_library_and_coasts_when_nothing_matches():
    so_far = [Moment(time, gait(np.array([time]))) for time in np.arange(5) / 12]
    truth, plain = joints(gait(np.array([5 / 12]))), joints(coasting(so_far, None, 5 / 12))
    recalled, unrelated = (joints(Recalling(repertoire(s))(so_far, None, 5 / 12)) for s in (0, 1))
    assert np.abs(recalled - truth).mean() < 0.5 * np.abs(plain - truth).mean()
    assert np.array_equal(unrelated, plain)


def test_a_gap_is_bridged_marked_and_within_its_radius():
    project = take(0, 1)
    assert errors(project).mean() < 0.4 * errors(take()).mean()
    assert not project.motion_stale
    assert project.motion.filled[0, GAP][3:-3].all()
    assert not np.delete(project.motion.filled[0], GAP, axis=0).any()
    radii = radius95(project.motion.covariances[0])
    assert (errors(project) < radii[GAP]).mean() > 0.9
    assert radii[30].mean() > 2 * radii[10].mean()


def test_a_gap_longer_than_any_clip_is_bridged_from_both_sides():
    short = replace(clip(0), points=clip(0).points[:110])
    plain = take(gap=(8, 52))
    project = solved(replace(plain, library=(short,)))
    assert errors(project, slice(8, 52)).mean() < 0.6 * errors(plain, slice(8, 52)).mean()


def test_an_unrelated_or_declined_library_changes_nothing():
    for project in (take(1), take(0, no_library=True)):
        assert project.motion.filled is None
        assert np.allclose(project.motion.points, take().motion.points)


def test_a_declined_library_stays_declined_when_the_window_solves_again():
    project = take(0, no_library=True)
    assert with_smooth_motion(None, project, Progress()).applied(project).motion.filled is None


def test_the_library_settles_depth_for_one_camera():
    plain, guided = (
        np.abs(centred(take(*styles, gap=(0, 0), cameras=1).motion.points[0] - TRUTH)).mean()
        for styles in ((), (0, 1))
    )
    assert guided < 0.7 * plain


def test_a_refit_beside_a_gap_keeps_the_bridge_and_the_next_click_is_in_it():
    project = take(0, 1)
    spot = label_edits.Spot(0, 1, GAP.start - 1)
    edited = label_edits.place(spot, 6, CAMERAS[1].project(TRUTH[spot.frame, 6])).applied(project)
    after = refit(project, edited, Progress()).applied(edited)
    assert not after.motion_stale
    assert np.abs(after.motion.points - project.motion.points).max() < 0.02
    assert after.motion.filled[0, 30].all()
    assert next_clicks(after, 0, 1, Progress())[0].frame in range(GAP.start, GAP.stop)


def test_a_guess_proposes_the_next_frame_or_says_that_nothing_matches():
    project, frame = take(0, 1), GAP.start + 1
    records = guess_pose(project, 0, frame, Progress()).applied(project).labels.pose(0, 2, frame)
    truth, last = CAMERAS[2].project(TRUTH[[frame, GAP.start - 1]])
    assert (records["method"] == Method.LIBRARY).all()
    assert np.abs(pixels_of(records) - truth).mean() < 0.25 * np.abs(last - truth).mean()
    refused = guess_pose(take(1), 0, frame, Progress())
    assert refused.apply is None
    assert "Nothing" in refused.warnings[0]
    with pytest.raises(PoseappError, match="label two frames"):
        guess_pose(project, 0, 0, Progress())
    with pytest.raises(PoseappError, match="library is empty"):
        guess_pose(take(), 0, frame, Progress())


def test_a_clip_of_the_legs_alone_has_no_say_about_the_arms():
    legs = replace(clip(0), joints=SKELETON.names[:6], points=clip(0).points[:, :6])
    shown = repertoire_of([legs], SKELETON, BODY, Progress()).joints_shown
    assert shown[[0, 1, 4, 5]].all()
    assert not shown[6:].any()


def test_solving_adds_the_given_files_to_the_library_in_the_same_edit(shared):
    files = [shared / "data" / "mocap" / "07_01.bvh"]
    project = solved(take(), motion_library=files)
    assert [each.name for each in project.library] == ["07_01"]
    assert not project.motion_stale
    with pytest.raises(PoseappError, match="--no-library"):
        solved(take(), motion_library=files, no_library=True)
