from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from poseapp.base.progress import Progress
from poseapp.body.posing import poses_from
from poseapp.body.shape import Shape, Surface, generic_shape
from poseapp.body.skeleton_file import load_skeleton
from poseapp.evidence.shots import Shot
from poseapp.geometry.camera import Camera
from poseapp.geometry.raster import projection_near
from poseapp.operations.motion.body_fit import measurements_of
from poseapp.project.model import Subject
from poseapp.solving.sizing import size_body
from poseapp.tracking.shaping.adapting import Anchors, Effort, adapt
from poseapp.tracking.shaping.chain import Pulls, pose_slopes, stepped
from poseapp.tracking.shaping.chamfer import Chamfer
from poseapp.tracking.shaping.descent import Descent
from poseapp.tracking.shaping.dimensions import GIRTH, Dimensions, completed
from poseapp.tracking.shaping.selection import Merits, chosen, merits_of
from poseapp.tracking.shaping.terms import texture_errors
from poseapp.tracking.shaping.views import View, overlaps, placed
from tests.bodies import wandering
from tests.flesh import HEAVY, runner
from tests.takes import SKELETON, cameras_round

FIGURE, CAMERAS = runner(4, HEAVY, fps=3, bearings=(-100, 25, 140))


def views_of(frames, noise=0.0):
    return [[View(shot) for shot in FIGURE.shots(f, CAMERAS, 160, noise)] for f in frames]


def shot_of(foreground, projection=None):
    picture = np.zeros((*foreground.shape, 3), np.uint8)
    return Shot(0, picture, np.eye(2, 3), projection, len(foreground) / 1.5, np.float32(foreground))


def test_the_chamfer_finds_the_edge_that_faces_the_same_way_to_a_fraction_of_a_pixel():
    rows, columns = np.indices((80, 100))
    disc = (20.8 - np.hypot(columns - 50, rows - 40)).clip(0, 1)
    ways = np.array([[1.0, 0], [-1, 0], [0, 1]])
    edges = Chamfer(shot_of(disc)).nearest(np.array([[75.0, 40], [75, 40], [50, 55]]), ways)
    np.testing.assert_allclose(np.linalg.norm(edges[:, :2] - (50, 40), axis=1), 20.3, atol=0.15)
    assert edges[0, 0] > 69 and edges[1, 0] < 35 and edges[2, 1] > 56


def test_the_end_of_the_picture_is_no_edge():
    cut_off = np.where(np.arange(60) < 30, 0.98, 0.5) * np.ones((60, 1))
    assert len(Chamfer(shot_of(cut_off)).edges) == 1


def test_the_gradient_and_the_curvature_by_pose_match_differences():
    surface, poses, random = FIGURE.generic, FIGURE.pose(1), np.random.default_rng(0)
    body, links = surface.body, surface.links.repeat(surface.local.shape[1])
    points = surface.posed(poses).reshape(-1, 3)
    slopes, (values, weights) = random.normal(size=points.shape), random.random((2, len(links)))
    shares = surface.local[..., 2].ravel() / body.lengths[links]
    pulls = Pulls(0 * links, links, points, shares, values, slopes, weights)
    (gradient,), (curvature,) = pose_slopes(body, poses, pulls)
    moved = surface.posed(
        stepped(body, FIGURE.pose([1] * len(gradient)), 1e-7 * np.eye(len(gradient)))
    )
    jacobian = np.vecdot(moved.reshape(len(gradient), -1, 3) - points, slopes) / 1e-7
    np.testing.assert_allclose(gradient, jacobian @ (weights * values), atol=1e-3)
    np.testing.assert_allclose(curvature, jacobian**2 @ weights, rtol=1e-3)


@pytest.mark.parametrize("name", ["human14", "coco17", "halpe26"])
def test_any_dimensions_give_a_symmetric_body_and_their_slopes_foretell_it(name):
    skeleton = load_skeleton(name)
    body = size_body(skeleton, skeleton.rest_pose[None], measurements_of(Subject("a")))[0]
    own = Dimensions(skeleton, Surface(completed(generic_shape(skeleton, body), body), body))
    change = np.random.default_rng(0).normal(0, 0.3 * own.spreads)
    values = (own.start + change).clip(own.lower, own.upper)
    start, surface = own.surface(own.start, 10, 12), own.surface(values, 10, 12)
    foretold = np.einsum("pvfi,pf->pvi", own.slopes(start), (values - own.start)[own.groups])
    assert np.abs(start.local + foretold - surface.local).mean() < 0.1 * np.abs(foretold).mean()
    poses = poses_from(skeleton, body, skeleton.rest_pose[None])
    middles = (surface.posed(poses)[0].mean(axis=1) - poses.origins) @ poses.rotations[0]
    by_name = dict(zip((part.name for part in surface.shape.parts), middles, strict=True))
    for part, middle in by_name.items():
        np.testing.assert_allclose(
            by_name[part.replace("left", "right")] * [-1, 1, 1] if "right" not in part else middle,
            middle,
            atol=1e-3,
        )


def test_implausible_girths_are_resisted_far_more_than_unusual_ones():
    own = Dimensions(SKELETON, FIGURE.generic)
    unusual, absurd = (own.penalty(own.start + n * own.spreads)[0][:, GIRTH] for n in (2, 4))
    assert (unusual > 0).all() and (absurd > 10 * unusual).all()


def test_step_sizes_grow_on_a_steady_slope_and_shrink_where_they_overshoot():
    descent, x, true = Descent(np.full(2, np.inf)), np.ones(2), np.array([0.01, 12.0])
    for _ in range(25):
        x = x + descent.step(true * x, np.ones(2))
    assert descent.gains[0] > 0.5 and descent.gains[1] < 2 / true[1]


def test_the_colours_agree_best_in_the_true_poses_and_their_slopes_point_there():
    surface, views = FIGURE.generic, views_of(range(4))
    surface = replace(
        surface,
        shape=Shape(
            tuple(p._replace(wide=1.35 * p.wide, deep=1.35 * p.deep) for p in surface.shape.parts)
        ),
    )
    vertices, normals = placed(surface, FIGURE.poses)
    seen = [
        (v, f, v.sampled(surface, vertices[f], normals[f]).face) for f in range(4) for v in views[f]
    ]
    shift = np.array([[0, 0, 0.025], *np.zeros((3, 3))])[:, None]
    true, raised = (texture_errors(seen, vertices.reshape(4, -1, 3) + by) for by in (0, shift))
    assert (true.values**2).mean() < 0.9 * (raised.values**2).mean()
    gradient = (raised.weights * raised.values * (raised.frames == 0)) @ raised.slopes
    assert gradient[2] > np.abs(gradient[:2]).max()


def test_annealing_finds_the_cheapest_set_and_likelihood_the_best_fits():
    random = np.random.default_rng(0)
    merits = Merits(random.uniform(0.01, 0.02, 14), random.uniform(0, 0.05, (14, 30)))
    best = min(combinations(range(14), 4), key=lambda rows: merits.cost(np.array(rows)))
    assert tuple(chosen(merits, 4, "annealing", random)) == best
    assert (
        merits.misfits[chosen(merits, 4, "likelihood", random)].max() == np.sort(merits.misfits)[3]
    )
    assert chosen(merits, 20, "annealing", random).tolist() == list(range(14))


def test_a_wrong_pose_and_a_repeated_one_are_passed_over():
    frames = [0, 0, 2, 3]
    poses = FIGURE.pose(frames)
    poses.origins[3] += 0.2
    merits = merits_of(FIGURE.generic, poses, views_of(frames), Progress())
    assert chosen(merits, 2, "annealing", np.random.default_rng(0)).tolist() in ([0, 2], [1, 2])


def test_a_heavy_body_and_its_poses_are_recovered_from_noisy_joints_and_flawed_masks():
    points, views = np.random.default_rng(0).normal(FIGURE.points, 0.025), views_of(range(4), 1.0)
    body, anchors = FIGURE.body, Anchors(points, np.full((4, 14), 0.012))
    start = replace(FIGURE.generic, shape=completed(FIGURE.generic.shape, body))
    given = poses_from(SKELETON, body, points), anchors, views
    fitted, poses = adapt(SKELETON, start, *given, Progress(), Effort(12))
    clean = views_of(range(4))
    before, after = overlaps([(s, FIGURE.poses) for s in (FIGURE.generic, fitted)], clean).mean(
        axis=1
    )
    assert before < 0.8 and after > 0.87
    off = (
        np.linalg.norm(p - FIGURE.points, axis=-1).mean()
        for p in (body.joints(body.pose(*poses).ends), points)
    )
    assert next(off) < 0.7 * next(off)


def test_a_mouse_in_millimetres_is_fitted_through_affine_cameras():
    skeleton = load_skeleton("mouse15")
    points = 100 * wandering(skeleton, 30)[::10]
    body = size_body(skeleton, points, measurements_of(Subject("a")))[0]
    generic, poses = (
        Surface(generic_shape(skeleton, body), body),
        poses_from(skeleton, body, points),
    )
    fat = tuple(p._replace(wide=1.6 * p.wide, deep=1.6 * p.deep) for p in generic.shape.parts)
    true, views = Surface(Shape(fat), body), []
    for pose, vertices in zip(points, true.posed(poses), strict=True):
        views.append([])
        for camera in cameras_round(pose[None]):
            linear = 120 / np.ptp(pose, axis=0).max() * camera.rotation[:2]
            affine = Camera.from_affine(np.c_[linear, 100 - linear @ pose.mean(axis=0)], (200, 200))
            projection = projection_near(affine, pose[0], body.size, np.eye(2, 3))
            shot = shot_of(true.drawn(vertices, projection, (200, 200)).owners >= 0, projection)
            views[-1].append(View(replace(shot, size=body.size * np.linalg.norm(linear[0]))))
    anchors = Anchors(body.joints(body.pose(*poses).ends), np.full(points.shape[:2], 0.005))
    fitted, _ = adapt(skeleton, generic, poses, anchors, views, Progress(), Effort(6))
    before, after = overlaps([(generic, poses), (fitted, poses)], views).mean(axis=1)
    assert before < 0.75 and after > 0.88
