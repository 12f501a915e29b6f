import numpy as np
import pytest

from poseapp.fitting.motion_terms import Heading, Rig
from poseapp.fitting.normal import NormalEquations
from poseapp.geometry.raster import projected
from poseapp.geometry.splines import Basis
from poseapp.tracking.clicks import Clicks, heeding
from poseapp.tracking.following import joints_of
from poseapp.tracking.pose_terms import (
    Marks,
    Puppet,
    TieTerm,
    joined,
    to_lines,
    to_pixels,
    to_points,
)
from poseapp.tracking.renderings import rays
from tests.flesh import runner

FIGURE, CAMERAS = runner(3)
COUNT = 40


def tied():
    random, puppet = np.random.default_rng(0), Puppet(FIGURE.body, FIGURE.pose(1))
    links = random.integers(len(FIGURE.body.links), size=COUNT)
    marks = Marks(links, random.normal(0, 0.05, (COUNT, 3)))
    goals = puppet.at(puppet.start).points(marks) + random.normal(0, 0.02, (COUNT, 3))
    projection, weights = FIGURE.shots(1, CAMERAS[:1])[0].projection, random.random(COUNT)
    pixels = projected(projection, goals)[:, :2]
    ways = rays(projection, pixels, np.ones(COUNT))[1]
    ties = {
        "pixels": to_pixels(marks, projection, pixels, np.eye(2), weights),
        "lines": to_lines(marks, goals, ways, 50 * np.eye(3), weights),
        "points": to_points(marks, goals, 50 * np.eye(3), weights),
    }
    return puppet, puppet.start + random.normal(0, 0.02, len(puppet.start)), ties, goals, ways


def test_errors_are_the_distances_from_the_lines_and_the_points():
    puppet, x, ties, goals, ways = tied()
    apart = 50 * (puppet.at(x).points(ties["lines"].marks) - goals)
    squares = (apart**2).sum(axis=1)
    assert ties["points"].squares(puppet.at(x)) == pytest.approx(squares)
    assert ties["lines"].squares(puppet.at(x)) == pytest.approx(
        squares - np.vecdot(apart, ways) ** 2
    )


def test_kernel_gives_the_cost_and_the_normal_equations_of_numeric_slopes():
    puppet, x, each, *_ = tied()
    ties, normal = joined(list(each.values())), NormalEquations(puppet.layout)

    def errors(x):
        points = np.c_[puppet.at(x).points(ties.marks), np.ones(len(ties.rows))]
        return (
            np.einsum("nki,ni->nk", ties.rows, points) / np.vecdot(ties.divisors, points)[:, None]
        )

    slopes = (
        np.array([errors(x + step) - errors(x - step) for step in 1e-6 * np.eye(len(x))]) / 2e-6
    )
    ratios, term = (errors(x) ** 2).sum(axis=1) / 4, TieTerm(puppet, ties, 2.0)
    weights = ties.weights / (1 + ratios)
    term.add(x, normal)
    assert term.cost(x) == pytest.approx(4 * ties.weights @ np.log1p(ratios))
    gradient = np.einsum("unk,n,nk->u", slopes, weights, errors(x))
    assert normal.gradient == pytest.approx(gradient, rel=1e-4, abs=1e-3)
    products = np.einsum("unk,n,vnk->uv", slopes, weights, slopes)
    assert normal.band[0, :, 0] == pytest.approx(products, rel=1e-4, abs=1e-2)


def test_puppet_has_the_twists_of_the_rig():
    puppet, x, *_ = tied()
    heading = Heading(FIGURE.pose(1).rotations, np.zeros((1, 3)))
    rig = Rig(FIGURE.body, Basis.separate(1), heading, np.zeros(0, int))
    assert puppet.at(x).twists == pytest.approx(rig.pose(x, twists=True)[1][0])


def test_pixels_and_depths_lead_back_to_their_points():
    projection, points = FIGURE.shots(1, CAMERAS[:1])[0].projection, FIGURE.points[1]
    seen = projected(projection, points)
    assert rays(projection, seen[:, :2], seen[:, 2])[0] == pytest.approx(points)


def test_a_label_out_of_reach_bends_no_joint_past_its_limits():
    body, pose = FIGURE.body, FIGURE.pose(1)
    goal = joints_of(body, pose)[0] + [1.0, 0.0, 2.0]
    clicks = Clicks(np.zeros(2, int), np.array([goal, goal]), np.eye(3)[:2], np.ones(2))
    (coordinates,) = heeding(body, pose, clicks).coordinates
    assert np.abs(coordinates - pose.coordinates).max() > 0.3
    assert ((coordinates >= body.ranges[0]) & (coordinates <= body.ranges[1])).all()
