import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from poseapp.geometry.raster import projected
from poseapp.geometry.spans import Cones, Outlines, outlines, running_sums, visible_sums

PROJECTION = np.array([[200.0, 0, 40, 0], [0, 200, 30, 0], [0, 0, 1, 0], [0, 0, 1, 0]])
CONE = Cones(
    np.array([[[0.02, 0, -0.3], [0.02, 0, 0.3]]]),
    np.array([[0.2, 0.1, 0.15]]),
    np.array([[1.2, 0.8]]),
)


def painted_sums(shapes, values):
    """Each pixel is tested against each edge, and the parts are painted from far to near."""
    y, x = np.indices(values.shape[1:])[..., None]
    totals = []
    for polygons, depths in zip(*shapes, strict=True):
        picture = np.zeros(values.shape[1:])
        for part in np.argsort(-depths):
            (ax, ay), (bx, by) = polygons[part].T, np.roll(polygons[part], 1, axis=0).T
            sides = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
            inside = ((sides > 0).all(-1) | (sides < 0).all(-1)) & np.isfinite(depths[part])
            picture[inside] = values[part][inside]
        totals.append(picture.sum())
    return totals


def placed(rotations, position):
    return np.dstack([rotations, np.tile(position, (len(rotations), 1))])[:, None]


def test_sums_match_painting_parts_that_overlap_and_leave_the_picture():
    random = np.random.default_rng(0)
    angles = np.sort(random.uniform(0, 2 * np.pi, (60, 7, 6)))
    corners = np.stack([np.cos(angles), np.sin(angles)], -1) @ random.normal(0, 10, (60, 7, 2, 2))
    depths = np.where(random.random((60, 7)) < 0.1, np.inf, random.uniform(1, 5, (60, 7)))
    shapes = Outlines(corners + random.uniform(-5, 45, (60, 7, 1, 2)), depths)
    values = random.normal(size=(7, 30, 40))
    found = visible_sums(shapes, running_sums(values))
    assert found == pytest.approx(painted_sums(shapes, values), abs=1e-3)


def test_outlines_match_the_hull_of_the_projected_ellipsoids_from_any_side():
    rotations = np.r_[[np.eye(3)], Rotation.random(20, rng=1).as_matrix()]
    sphere = Rotation.random(2000, rng=2).apply([0, 0, 1])
    points = CONE.centres[0] + (sphere * CONE.radii)[:, None] * CONE.scales.T
    found = outlines(CONE, placed(rotations, [0.5, -0.3, 6]), PROJECTION)
    for rotation, (corners,) in zip(rotations, found.corners, strict=True):
        seen = projected(PROJECTION, points.reshape(-1, 3) @ rotation.T + [0.5, -0.3, 6])
        hull = ConvexHull(seen[:, :2])
        outside = (np.c_[corners, np.ones(len(corners))] @ hull.equations.T).max(axis=1)
        assert outside.max() < 1
        assert ConvexHull(corners).volume == pytest.approx(hull.volume, rel=0.12)
    assert found.depths == pytest.approx(6, abs=0.03)


@pytest.mark.parametrize("position", [(0, 0, -4), (0, 0, 0.1), (1e30, 0, 5), (np.nan, 0, 5)])
def test_a_part_behind_the_camera_or_nowhere_covers_nothing(position):
    shapes = outlines(CONE, placed(np.eye(3)[None], position), PROJECTION)
    assert visible_sums(shapes, running_sums(np.ones((1, 60, 80)))) == 0
