from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from poseapp.body.posing import Poses
from poseapp.body.shape import Surface, generic_shape
from poseapp.body.skeleton_file import load_skeleton
from poseapp.geometry.rotations import rotation_of
from poseapp.solving.sizing import Measurements, size_body
from poseapp.tracking.kinematics import placings_of
from poseapp.tracking.local.contours import Contours
from poseapp.tracking.particles.filters import Annealed, Annealing, Particles
from poseapp.tracking.particles.likelihood import Likelihood
from poseapp.tracking.particles.space import HABIT, ROOT, Space, partitions
from poseapp.tracking.steps import Sight
from tests.bodies import SKELETONS, posed, wandering
from tests.flesh import Figure
from tests.takes import SKELETON, cameras_round

SECONDS, WRIST = 1 / 12, SKELETON.find("left_wrist")
BENT = {"right_elbow_flexion": 40, "left_knee_flexion": 15, "right_knee_flexion": 15}


def filmed(**degrees):
    figure = Figure(posed(len(next(iter(degrees.values()))), **degrees, **BENT))
    cameras = cameras_round(figure.points, (0, 80, 150, -50), 6.0, (480, 320), 100)
    frames = range(len(figure.points))
    return figure, [Sight(figure.pose(n), figure.shots(n, cameras, 128, 0.5)) for n in frames]


@cache
def swinging():
    """The wrist moves by 0.4 m a frame."""
    return filmed(left_shoulder_abduction=[15, 60, 105], left_elbow_flexion=20)


def misses(figure, pose, frame):
    joints = figure.body.joints(figure.body.pose(*pose).ends[0])
    return np.linalg.norm(joints - figure.points[frame], axis=1)


def followed(tracker, sights):
    before = sights[0]
    for shots in (sight.shots for sight in sights[1:]):
        before = Sight(tracker.step(before, Sight(before.pose, shots), SECONDS), shots)
    return before.pose


def scores(surface, key, shots, poses):
    with Likelihood(surface, key).of(shots) as score:
        return score(poses)


def surface_for(name):
    skeleton = load_skeleton(name)
    body = size_body(skeleton, wandering(skeleton), Measurements())[0]
    return Surface(generic_shape(skeleton, body), body)


@pytest.mark.parametrize("name", SKELETONS)
def test_compiled_placings_match_the_surfaces_own(name):
    surface, random = surface_for(name), np.random.default_rng(0)
    coordinates = random.uniform(*surface.body.ranges[:2], (5, len(surface.body.freedoms)))
    coordinates[0] = 0
    poses = Poses(random.normal(size=(5, 3)), rotation_of(random.normal(size=(5, 3))), coordinates)
    assert placings_of(surface, poses) == pytest.approx(surface.placings(poses), abs=1e-7)


@pytest.mark.parametrize("name", SKELETONS)
def test_partitions_hold_each_coordinate_that_moves_flesh_once(name):
    surface = surface_for(name)
    moving = surface.body.moves[surface.body.owners][:, surface.links].any(axis=1)
    found = partitions(surface)
    assert len(found) > 4
    assert sorted(np.concatenate(found)) == [*range(ROOT), *(ROOT + np.flatnonzero(moving))]


@pytest.mark.parametrize("far", [1, 1e6])
def test_the_prior_is_gaussian_about_the_usual_pose_and_heavy_tailed_about_the_guess(far):
    figure, _ = swinging()
    space, (_, _, usual, spread) = Space(figure.body, figure.pose(1), SECONDS), figure.body.ranges
    steps = far * np.random.default_rng(0).normal(size=(5, len(space.guess)))
    states = space.guess + space.deviations * steps
    odd = HABIT / 2 * (((states[:, ROOT:] - usual) / spread) ** 2).sum(axis=1)
    assert space.costs(states, straying=False) == pytest.approx(odd)
    assert space.costs(states) - odd == pytest.approx(np.log1p(steps**2 / 2).sum(axis=1), rel=1e-3)


def test_without_colours_the_score_is_the_mismatch_both_ways_of_the_drawn_mesh():
    figure, sights = swinging()
    surface, shot, poses = figure.generic, sights[1].shots[0], figure.pose([0, 1, 2, 1])
    poses.origins[3] += 0.1
    expected = []
    for vertices in surface.posed(poses):
        drawn = surface.drawn(vertices, shot.projection, shot.foreground.shape).owners >= 0
        expected.append((shot.foreground.sum() - abs(drawn - shot.foreground).sum()) / shot.size**2)
    found = scores(surface, Sight(sights[0].pose, []), [shot], poses)
    assert found == pytest.approx(expected, abs=0.06 * float(max(expected)))


def test_colours_place_an_arm_that_lies_within_the_silhouette():
    figure, sights = filmed(
        left_shoulder_rotation=[80, 80, 80],
        left_elbow_flexion=[80, 105, 130],
        left_shoulder_flexion=20,
    )
    key, poses = sights[0], figure.pose([0, 1, 2])
    for frame in (1, 2):
        shots = [
            replace(s, foreground=np.full_like(s.foreground, 0.5)) for s in sights[frame].shots
        ]
        assert scores(figure.generic, key, shots, poses).argmax() == frame
        assert not scores(figure.generic, Sight(key.pose, []), shots, poses).any()


def test_annealing_follows_an_arm_too_fast_for_the_contours_alone():
    figure, sights = swinging()
    local, annealed = (
        misses(figure, followed(kind(figure.generic, sights[0]), sights[::2]), 2)
        for kind in (Contours, Annealed)
    )
    assert local[WRIST] > 0.3
    assert annealed.max() < 0.07


def test_the_plain_filter_keeps_up_with_a_swinging_arm():
    figure, sights = filmed(left_shoulder_abduction=np.arange(15, 120, 20), left_elbow_flexion=20)
    found = misses(figure, followed(Particles(figure.generic, sights[0]), sights), -1)
    assert misses(figure, sights[0].pose, -1)[WRIST] > 0.8
    assert found[WRIST] < 0.2
    assert found.mean() < 0.08


@pytest.mark.parametrize(("kind", "frames", "left"), [(Particles, 5, 0.5), (Annealed, 1, 0.2)])
def test_a_poor_guess_is_recovered_from_within_the_limits(kind, frames, left):
    figure, sights = swinging()
    (origins, rotations, coordinates), shots = sights[1].pose, sights[1].shots
    lower, upper, _, spread = figure.body.ranges
    coordinates = coordinates + 0.6 * spread * np.random.default_rng(0).normal(size=len(spread))
    guess = Sight(Poses(origins + np.array([0.08, -0.08, 0]), rotations, coordinates), shots)
    found = followed(kind(figure.generic, sights[0]), [guess] * (frames + 1))
    assert misses(figure, found, 1).mean() < left * misses(figure, guess.pose, 1).mean()
    assert ((found.coordinates >= lower - 1e-9) & (found.coordinates <= upper + 1e-9)).all()


@pytest.mark.parametrize("kind", [Particles, Annealed])
def test_a_seed_repeats_its_run_and_no_shots_leave_the_guess(kind):
    figure, (key, sight, _) = swinging()
    one, same, other = (
        followed(kind(figure.generic, key, seed=seed), [key, sight]).coordinates
        for seed in (0, 0, 1)
    )
    assert (one == same).all()
    assert (one != other).any()
    unseen = kind(figure.generic, key).step(key, Sight(sight.pose, []), SECONDS)
    assert misses(figure, unseen, 1) == pytest.approx(misses(figure, sight.pose, 1))


def test_the_worlds_units_make_no_difference():
    figure, sights = swinging()
    body = replace(figure.body, lengths=1000 * figure.body.lengths, size=1000 * figure.body.size)
    in_millimetres = [
        Sight(
            sight.pose._replace(origins=1000 * sight.pose.origins),
            [replace(shot, projection=shot.projection * [1, 1, 1, 1000]) for shot in sight.shots],
        )
        for sight in sights
    ]
    one, other = (
        followed(Annealing(Likelihood(surface, seen[0]), partitioned=False), seen[:2])
        for surface, seen in (
            (figure.generic, sights),
            (replace(figure.generic, body=body), in_millimetres),
        )
    )
    assert other.origins == pytest.approx(1000 * one.origins, abs=0.1)
    assert other.coordinates == pytest.approx(one.coordinates, abs=1e-3)
