from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from poseapp.base.errors import PoseappError
from poseapp.body.building import build_body
from poseapp.body.measures import handedness, joint_angle
from poseapp.body.posing import typical_pose
from poseapp.body.skeleton_file import load_skeleton
from poseapp.priors.clips import Clip
from poseapp.priors.cutting import clips_of
from poseapp.priors.gait import Gait, walk
from poseapp.priors.retargeting import known_coordinates, retargeted
from poseapp.priors.starters import starter_clips

HUMAN = load_skeleton("human14")
BODY = build_body(HUMAN, HUMAN.rest_pose, 1.75)
TIMES = np.arange(150) / 60
WALK = Clip("walk", HUMAN.names, walk(TIMES, Gait()), 60.0)


def on(body, clip=WALK, skeleton=HUMAN):
    return body.joints(body.pose(*retargeted(clip, skeleton, body)).ends)


def knee(points):
    return 180 - joint_angle(*points[:, 3:6].swapaxes(0, 1))


def ankle_speed(points):
    return np.linalg.norm(np.diff(points[:, 5], axis=0), axis=1) * 60


def test_the_generated_walk_has_the_figures_of_a_usual_gait():
    cycle = WALK.points[:67]
    assert 1.1 < (cycle[-1, 2, 0] - cycle[0, 2, 0]) / 1.1 < 1.4
    assert 55 < knee(cycle).max() < 68
    assert 0.68 < knee(cycle).argmax() / 66 < 0.76
    assert ankle_speed(cycle)[9:22].max() < 0.12
    ahead = cycle[:, [5, 11], 0] - cycle[:, [3], 0]
    assert np.corrcoef(*ahead.T)[0, 1] < -0.8


def test_starters_are_synthetic_and_on_the_floor():
    clips = starter_clips()
    assert {"walk", "run", "kick"} < {clip.name for clip in clips}
    for clip in clips:
        assert clip.synthetic
        assert handedness(HUMAN, clip.points) > 3
        assert clip.points[..., 2].min() == pytest.approx(0.08, abs=0.015)


@pytest.mark.parametrize("units", [1.0, 1000.0])
def test_a_clip_on_its_own_body_stays_as_it_is_in_that_bodys_units(units):
    body = build_body(HUMAN, units * HUMAN.rest_pose, units * 1.75)
    assert_allclose(on(body) / units, WALK.points, atol=0.02)


def test_a_rigs_own_shoulders_neck_and_head_do_not_change_the_posture():
    odd = WALK.points.copy()
    odd[:, 6:12, 2] -= 0.1
    odd[:, 6:9, 1] += 0.08
    odd[:, 9:12, 1] -= 0.08
    odd[:, 12] += [-0.05, 0, -0.2]
    odd[:, 13] += [0.04, 0, -0.15]
    assert_allclose(on(BODY, replace(WALK, points=odd)), on(BODY), atol=0.025)


def test_other_legs_keep_their_angles_and_a_standing_foot_its_place():
    rest = HUMAN.rest_pose.copy()
    rest[[1, 4], 2], rest[[0, 5], 2] = 0.32, 0.02
    rest[:6, 0] *= 1.6
    points = on(build_body(HUMAN, rest, 1.8))
    assert_allclose(knee(points), knee(WALK.points), atol=1.5)
    assert ankle_speed(points)[10:20].max() < ankle_speed(WALK.points)[10:20].max() + 0.03


def test_hands_that_are_together_stay_so_on_wider_shoulders():
    clasped = WALK.points.copy()
    front = clasped[:, 12] + [0.25, 0, -0.45]
    for wrist, elbow, shoulder, side in ((6, 7, 8, -1), (11, 10, 9, 1)):
        clasped[:, wrist] = front + np.array([0, 0.04 * side, 0])
        clasped[:, elbow] = (clasped[:, wrist] + clasped[:, shoulder]) / 2 - [0.05, 0, 0.03]
    rest = HUMAN.rest_pose.copy()
    rest[6:12, 0] += 0.08 * np.sign(rest[6:12, 0])
    points = on(build_body(HUMAN, rest, 1.75), replace(WALK, points=clasped))
    assert np.linalg.norm(points[:, 6] - points[:, 11], axis=1).max() < 0.12


def test_legs_alone_give_an_upright_body_and_say_what_is_known():
    legs = Clip("legs", HUMAN.names[:6], WALK.points[:, :6], 60.0)
    assert_allclose(
        on(BODY, legs)[:, [0, 1, 4, 5, 12]], WALK.points[:, [0, 1, 4, 5, 12]], atol=0.02
    )
    links = {BODY.links[n].name for n in BODY.owners[known_coordinates(legs, HUMAN, BODY)]}
    assert links == {"left_hip", "left_knee", "right_hip", "right_knee"}


@pytest.mark.parametrize("name", ["coco17", "body25", "halpe26"])
def test_other_human_skeletons_get_the_limbs(name):
    skeleton = load_skeleton(name)
    body = build_body(skeleton, skeleton.rest_pose, 1.75)
    points, limbs = on(body, WALK, skeleton), [skeleton.find(each) for each in HUMAN.names[:12]]
    assert np.isfinite(points).all()
    assert_allclose(points[:, limbs], WALK.points[:, :12], atol=0.025)
    unknown = {body.links[n].name for n in body.owners[~known_coordinates(WALK, skeleton, body)]}
    assert "nose" in unknown
    assert not unknown & {"spine", "left_hip", "right_elbow"}


def test_an_animal_takes_a_clip_of_its_kind_and_refuses_a_humans():
    mouse, random = load_skeleton("mouse15"), np.random.default_rng(0)
    points = random.normal(size=(15, 3)) + TIMES[:, None, None] * [1, 0, 0]
    points += 0.02 * np.sin(9 * TIMES)[:, None, None] * random.normal(size=(15, 3))
    body = build_body(mouse, 2 * typical_pose(mouse, points), 8.0)
    assert_allclose(on(body, Clip("m", mouse.names, points, 60.0), mouse), 2 * points, atol=0.4)
    with pytest.raises(PoseappError, match="the clip walk has no"):
        retargeted(WALK, mouse, body)


def test_short_gaps_are_bridged_and_long_ones_and_jumps_are_cut():
    times = np.arange(1200) / 240
    truth = walk(times, Gait())
    truth[900:] += 2.0
    points = truth.copy()
    points[100:120, 5] = points[400:500, 6] = points[200:, 13] = np.nan
    clips = clips_of("a", HUMAN.names, points, times)
    assert [clip.name for clip in clips] == ["a part 1", "a part 2", "a part 3"]
    for clip, rows in zip(clips, (slice(0, 400), slice(500, 900), slice(900, None)), strict=True):
        assert (clip.joints, clip.points.dtype) == (HUMAN.names[:13], np.float32)
        assert clip.fps == pytest.approx(60)
        assert_allclose(clip.points, truth[rows][::4, :13], atol=0.01)
