from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.geometry.rotations import rotation_of
from poseapp.operations.motion.library import read_clips
from poseapp.priors.clips import Clip
from poseapp.priors.cycle_finding import mirrored
from poseapp.priors.cycles import CycleModel
from poseapp.priors.starters import starter_clips
from tests.takes import FPS, SKELETON
from tests.walker import STRANGER, key_postures, strolling, swinging, usual_body

LEFT, RIGHT = (SKELETON.find(f"{side}_ankle") for side in ("left", "right"))
WRIST = SKELETON.find("left_wrist")


def learned(points, activity="walk", body=None, **options):
    clips = [Clip("own", SKELETON.names, points, FPS)]
    return CycleModel.learn(clips, SKELETON, body or usual_body(), activity, **options)


def joints(model, poses):
    return model.body.joints(model.body.pose(*poses).ends)


def test_only_the_walks_of_a_library_are_learned():
    model = CycleModel.learn(starter_clips(), SKELETON, usual_body(), "walk")
    assert set(model.sources) == {clip.name for clip in starter_clips() if "walk" in clip.name}


@pytest.mark.parametrize(("activity", "lack"), [("walk", "walking cycle"), ("golf", "golf swing")])
def test_a_library_without_the_activity_says_what_to_add(activity, lack):
    others = [clip for clip in starter_clips() if "walk" not in clip.name]
    with pytest.raises(PoseappError, match=f"{lack}; add"):
        CycleModel.learn(others, SKELETON, usual_body(), activity)


def test_a_walk_in_any_direction_is_given_back_along_x_from_its_key_posture():
    points = strolling(4)
    model = learned(points @ rotation_of(np.array([0, 0, 2.0])).T + [5, -3, 0])
    assert model.seconds == pytest.approx(STRANGER.period / 2, abs=0.03)
    for frame, phase, place, _ in key_postures(points)[1:3]:
        found = joints(model, model.around(phase % 2, np.arange(-5, 6) / FPS))
        truth = points[frame - 5 : frame + 6] - [*place, 0]
        assert np.linalg.norm(found - truth, axis=-1).mean() < 0.04


@pytest.mark.parametrize("foot", [1, 2])
def test_a_single_step_of_either_foot_gives_the_cycle_of_the_whole_walk(foot):
    points = strolling(4) @ rotation_of(np.array([0, 0, 2.0])).T
    first, last = (key[0] for key in key_postures(strolling(4))[foot : foot + 2])
    short, whole = learned(points[first - 4 : last + 5]), learned(points)
    assert short.examples == 1
    assert (*short.seconds, short.step) == pytest.approx((*whole.seconds, whole.step), abs=0.04)
    ours, theirs = (joints(each, each.poses(np.linspace(0, 2, 17))) for each in (short, whole))
    assert np.linalg.norm(ours - theirs, axis=-1).mean() < 0.02


def test_a_gait_trial_of_one_stride_and_the_legs_alone_is_learned(shared):
    clips = read_clips([shared / "data" / "mocap" / "walk.trc"], Progress())
    model = CycleModel.learn(clips, SKELETON, usual_body(), "walk")
    # The file is one stride of 1.22 s.
    assert model.seconds.sum() == pytest.approx(1.22, abs=0.1)
    left, right = joints(model, model.poses(np.array([0.0, 1.0])))
    assert left[LEFT, 0] - left[RIGHT, 0] > 0.5
    assert right[RIGHT, 0] - right[LEFT, 0] > 0.5


def test_mirroring_makes_a_lopsided_walk_even():
    points = strolling(4)
    points[:, WRIST, 2] += 0.1
    model = learned(points)
    left, right = joints(model, model.poses(np.array([0.0, 1.0])))
    assert left[LEFT, 0] > left[RIGHT, 0] + 0.5
    assert mirrored(SKELETON, left[None])[0] == pytest.approx(right, abs=0.02)


def test_the_model_is_in_the_units_of_the_body():
    body, phases = usual_body(), np.linspace(-1, 3, 9)
    sizes = {name: 1000 * getattr(body, name) for name in ("lengths", "size", "template")}
    one, other = learned(strolling()), learned(strolling(), body=replace(body, **sizes))
    assert joints(other, other.poses(phases)) == pytest.approx(
        1000 * joints(one, one.poses(phases)), abs=1
    )


def test_one_swing_gives_a_model_that_varies_with_its_feet_in_place():
    model = learned(swinging(), "golf")
    assert model.examples == 1
    assert model.seconds == pytest.approx([0.8, 0.7], abs=0.15)
    phases, random = np.linspace(0, 2, 9), np.random.default_rng(0)
    varied = model.poses(phases, random.normal(size=len(model.components)))
    moved = joints(model, varied) - joints(model, model.poses(phases))
    assert np.linalg.norm(moved[:, WRIST], axis=1).mean() > 0.06
    assert np.abs(moved[:, [LEFT, RIGHT]].mean(axis=1)).mean() < 0.015


def test_a_swing_of_either_hand_serves_for_both():
    right = learned(swinging(), "golf")
    assert learned(mirrored(SKELETON, swinging()), "golf").mean == pytest.approx(
        right.mean, abs=0.02
    )
    left = learned(swinging(), "golf", left_handed=True)
    ours, theirs = (joints(each, each.poses(np.arange(3.0))) for each in (right, left))
    assert ours[1, WRIST, 1] < -0.2
    assert mirrored(SKELETON, ours) == pytest.approx(theirs, abs=0.02)


def test_recorded_walks_and_swings_are_told_from_runs_jumps_and_kicks(shared):
    names = "07_01.bvh", "golf_01.amc", "02_03.bvh", "16_01.bvh", "10_03.bvh"
    clips = read_clips([shared / "data" / "mocap" / name for name in names], Progress())
    for activity, clip in zip(("walk", "golf"), clips, strict=False):
        assert CycleModel.learn(clips, SKELETON, usual_body(), activity).sources == (clip.name,)
