from dataclasses import replace
from functools import cache, partial

import cv2
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from poseapp.evidence.silhouettes.level_sets import signed_distance
from poseapp.geometry.raster import projected
from poseapp.tracking.following import joints_of
from poseapp.tracking.local.combined import Combined
from poseapp.tracking.local.contours import Contours
from poseapp.tracking.local.flow import BodyFlow
from poseapp.tracking.local.hull import VOXEL, Hull
from poseapp.tracking.local.outlines import TURNED, Outline, outline_of, paired, seen_outline
from poseapp.tracking.local.regions import Regions
from poseapp.tracking.renderings import sampled
from poseapp.tracking.steps import Sight
from tests.flesh import runner

FIGURE, CAMERAS = runner(4, bearings=(-100, 25, -40, 150))
TRACKERS = {
    "pixels": Contours,
    "lines": partial(Contours, error="lines"),
    "hull": partial(Contours, error="hull"),
    "flow": BodyFlow,
    "region": Regions,
    "combined": Combined,
}


@cache
def shots(frame):
    return FIGURE.shots(frame, CAMERAS, noise=0.4)


def miss(pose, frame=2):
    found, true = (joints_of(FIGURE.body, each) for each in (pose, FIGURE.pose(frame)))
    return np.linalg.norm(found - true, axis=-1).mean()


def stepped(name, seen):
    key, true = Sight(FIGURE.pose(1), shots(1)), FIGURE.pose(2)
    guess = key.pose._replace(origins=true.origins + np.array([0.03, -0.03, 0.02]))
    return guess, TRACKERS[name](FIGURE.generic, key).step(key, Sight(guess, seen), 0.04)


@pytest.mark.parametrize("name", TRACKERS)
def test_a_step_finds_a_body_of_another_shape_in_clutter(name):
    guess, found = stepped(name, shots(2))
    assert miss(found) < 0.55 * miss(guess)


@pytest.mark.parametrize("name", ["flow", "region", "combined"])
def test_colours_are_enough_where_the_silhouettes_tell_nothing(name):
    blank = [replace(s, foreground=np.full_like(s.foreground, 0.5)) for s in shots(2)]
    guess, found = stepped(name, blank)
    assert miss(found) < 0.7 * miss(guess)


@pytest.mark.parametrize("name", TRACKERS)
@pytest.mark.parametrize("count", [0, 2])
def test_the_guess_stays_without_pictures_or_with_the_body_outside_them(name, count):
    aside = np.eye(4)
    aside[0, 2] = 5000
    guess, found = stepped(
        name, [replace(s, projection=aside @ s.projection) for s in shots(2)[:count]]
    )
    assert miss(found) == pytest.approx(miss(guess), abs=0.003)


def test_the_hull_lies_within_every_silhouette_and_touches_the_outline_of_one():
    seen = FIGURE.shots(2, CAMERAS)
    hull = Hull(seen, FIGURE.points[2], FIGURE.body.size)
    depths = [
        sampled(signed_distance(s.foreground > 0.45), projected(s.projection, hull.points)[:, :2])
        for s in seen
    ]
    assert len(hull.points) > 1000
    assert np.abs(np.min(depths, axis=0)).max() < 2 * VOXEL * seen[0].size


def test_normals_point_out_of_a_ring_on_both_its_edges():
    ring = cv2.circle(np.zeros((101, 101), np.uint8), (50, 50), 30, 1, 16) > 0
    pixels, normals, _ = outline_of(ring, 200)
    radii = np.linalg.norm(pixels - 50, axis=1)
    assert (np.vecdot(normals, pixels - 50) / radii * np.sign(radii - 30) > 0.95).all()


def test_pairs_are_the_nearest_both_ways_within_reach():
    random = np.random.default_rng(0)
    one, other = (
        Outline(random.integers(100, size=(n, 2)), random.normal(size=(n, 2)), np.ones(n))
        for n in (40, 30)
    )
    apart = cdist(*(np.c_[each.pixels / 100, TURNED * each.normals] for each in (one, other)))
    nearest = [*enumerate(apart.argmin(axis=1)), *((i, j) for j, i in enumerate(apart.argmin(0)))]
    expected = [pair for pair in nearest if apart[pair] < 0.15]
    assert 20 < len(expected) < 60
    assert list(zip(*paired(one, other, 100, 0.15), strict=True)) == expected


def test_a_silhouette_has_no_outline_against_the_unknown():
    foreground = np.full((60, 60), 0.02, np.float32)
    foreground[20:40, 10:30], foreground[:, 30:] = 0.98, 0.5
    assert seen_outline(foreground, 128).normals[:, 0].max() < 0.8
    assert seen_outline(foreground, 128).normals[:, 0].min() == -1
