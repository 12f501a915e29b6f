import numpy as np
import pytest

from poseapp.base.arrays import known
from poseapp.tracking.carrying.across_views import Carried, checked
from poseapp.tracking.carrying.trails import Trail
from tests.takes import FPS, following, motion
from tests.tracking.carrying.spots import keys_at

FRAMES = 11


def panning_views(lates):
    """Exact trails in cameras that pan, each so many quarters of a frame late."""
    points = motion(4 * FRAMES, fps=4 * FPS)[:, 2:4]
    views = []
    for path, late in zip(following(points, 4 * FPS), lates, strict=False):
        own = late + 4 * np.arange(FRAMES)
        pixels = path.during(own).project(points[own])
        keys = keys_at(pixels, [0, FRAMES - 1], 250.0)
        trail = Trail(pixels.copy(), np.where(keys.stops, keys.labels.doubts, 0.008))
        views.append(Carried(path.during(own), own / (4 * FPS), keys, trail))
    return views


@pytest.mark.parametrize("lates", [(0, 0, 0), (0, 2, 1)])
def test_a_slip_is_replaced_and_a_loss_filled_in_cameras_that_pan(lates):
    views = panning_views(lates)
    trail, truth = views[1].trail, views[1].trail.pixels.copy()
    trail.pixels[3, 0, 1] += 25
    trail.pixels[7, 1], trail.doubts[7, 1] = np.nan, np.inf
    first, found, _ = checked(views)
    assert np.abs(found.trail.pixels - truth).max() < 1.0
    assert np.argwhere(found.borrowed).tolist() == [[3, 0], [7, 1]]
    assert (found.trail.confidence[found.borrowed] < 0.4).all()
    assert first.trail.confidence.min() > 0.7


def test_two_views_that_disagree_are_both_doubted():
    views = panning_views((0, 0))
    views[1].trail.pixels[3, 0, 1] += 25
    for found in checked(views):
        assert found.trail.confidence[3, 0] < 0.3 < found.trail.confidence[3, 1]
        assert not found.borrowed.any()


def test_a_camera_that_is_off_in_the_key_frames_too_has_not_slipped():
    views = panning_views((0, 0, 0))
    views[1].trail.pixels[..., 1] += 20
    views[1].keys.labels.pixels[..., 1] += 20
    for view, found in zip(views, checked(views), strict=True):
        assert found.trail.pixels == pytest.approx(view.trail.pixels)
        assert known(found.trail.pixels).all()
        assert found.trail.confidence.min() > 0.7
