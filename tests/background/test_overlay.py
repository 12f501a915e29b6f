import cv2
import numpy as np
import pytest

from poseapp.background.overlay import blend
from tests.background.footage import path, texture, window
from tests.background.mismatch import mismatch


def pictures(sweep):
    return [cv2.cvtColor(window(texture(), row), cv2.COLOR_GRAY2RGB) for row in sweep]


def test_shifted_pictures_blend_into_the_scene_they_were_cut_from():
    sweep = path(3, 400) + np.array([50, 20, 0, 0])
    panorama = blend(pictures(sweep), sweep)
    expected = window(texture(), np.array([250.0, 20, 0, 0]), (880, 270))
    np.testing.assert_allclose(panorama, np.dstack([expected] * 3), atol=1)


def test_rolled_and_zoomed_pictures_are_laid_over_the_first():
    sweep = path(2, 20, 10, 0.3, 0.7)
    first, second = pictures(sweep)
    assert np.abs(blend([first, second], sweep) - first.astype(float)).mean() < 1


def test_the_overlap_is_the_mean_and_the_rest_is_dark():
    red, blue = (np.full((100, 200, 3), c, np.uint8) for c in ((200, 0, 0), (0, 0, 200)))
    panorama = blend([red, blue], path(2, 100, 50))
    assert panorama.shape == (150, 300, 3)
    assert panorama[[10, 75, 140], [10, 150, 290]].tolist() == [
        [200, 0, 0],
        [100, 0, 100],
        [0, 0, 200],
    ]
    assert panorama[140, 10].max() < 50


def test_a_large_panorama_is_shrunk_without_aliasing():
    sweep = path(3, 720)
    panorama = blend(pictures(sweep), sweep, most_side=400)[..., 0]
    scene = window(texture(), sweep[1], (1200, 270))
    expected = cv2.resize(scene, (400, 90), interpolation=cv2.INTER_AREA)
    assert np.abs(panorama - expected.astype(float))[2:-2].mean() < 6


@pytest.mark.parametrize("error", [0.0, 0.5, 5.0])
def test_mismatch_is_the_error_of_the_sweep(error):
    truth = path(2, 120, 10, 0.1, 0.15)
    assert mismatch(*pictures(truth), truth + path(2, y=error)) == pytest.approx(error, abs=0.1)


def test_pictures_that_do_not_overlap_have_no_mismatch():
    assert np.isnan(mismatch(*pictures(path(2, 600)), path(2, 600)))
