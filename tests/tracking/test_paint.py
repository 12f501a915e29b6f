import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from poseapp.geometry.raster import projected
from poseapp.tracking import paint
from poseapp.tracking.pose_terms import Puppet
from poseapp.tracking.renderings import rendered
from poseapp.tracking.steps import Sight
from tests.flesh import runner


@pytest.mark.parametrize("level", [0, 2])
def test_errors_are_the_changes_of_colour_in_deviations_and_grow_along_the_gradient(level):
    figure, cameras = runner(2)
    surface, (then,), (now,) = figure.generic, *(figure.shots(n, cameras[:1]) for n in (0, 1))
    first, puppet = (Puppet(figure.body, figure.pose(n)) for n in (0, 1))
    views = rendered(surface, figure.pose(1), [now])
    painted = paint.Paint(surface, Sight(figure.pose(0), [then]))
    (ties,) = painted.ties(puppet, puppet.start, views, level, 1.0)
    assert len(ties.rows) > 100

    def colours(shot, pixels):
        picture = np.moveaxis(paint.pyramid_of(shot).level(level), 2, 0)
        return np.transpose([map_coordinates(c, pixels.T[::-1], order=1) for c in picture])

    def pixels_of(shot, points):
        return projected(shot.projection, points)[:, :2] / 2**level

    points = puppet.at(puppet.start).points(ties.marks)
    at, was = pixels_of(now, points), pixels_of(then, first.at(first.start).points(ties.marks))
    steps = paint.REACH * np.eye(2)
    slopes = np.dstack([colours(now, at + s) - colours(now, at - s) for s in steps]) / steps.sum()
    noise = max(paint.NOISE, paint.GRAINS * paint.pyramid_of(now).grain / 2**level)
    deviations = np.sqrt(3 * noise**2 + paint.SLIP**2 * (slopes**2).sum(axis=(1, 2)))
    moved = np.c_[points + 0.01, np.ones(len(points))]
    foreseen = colours(now, at) + np.matvec(slopes, pixels_of(now, moved[:, :3]) - at)
    errors = np.matvec(ties.rows, moved) / np.vecdot(ties.divisors, moved)[:, None]
    assert errors == pytest.approx((foreseen - colours(then, was)) / deviations[:, None], abs=1e-3)
