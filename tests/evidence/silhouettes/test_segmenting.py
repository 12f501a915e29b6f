import cv2
import numpy as np
import pytest

from poseapp.evidence.silhouettes.level_sets import segment
from poseapp.evidence.silhouettes.plates import cut_from, median_of, slip_between, warped
from poseapp.evidence.silhouettes.subtraction import subtract, without_strangers
from poseapp.media.frames import PixelFrame

Y, X = np.indices((192, 192))


def oval(x=96, y=96, wide=20, tall=60):
    return ((X - x) / wide) ** 2 + ((Y - y) / tall) ** 2 < 1


def room(seed=0):
    coarse = np.random.default_rng(seed).normal((90, 140, 110, 0), 18, (24, 24, 4))
    pixels = cv2.resize(coarse, (192, 192), interpolation=cv2.INTER_CUBIC).clip(0, 255)
    pixels[..., 3] = 255
    return pixels.astype(np.uint8)


def noisy(pixels, deviation=2.0):
    return np.random.default_rng(1).normal(pixels, deviation).clip(0, 255).astype(np.uint8)


def with_subject(mask, colour=(40, 50, 200, 255)):
    return np.where(mask[..., None], np.uint8(colour), room())


def overlap(one, other):
    return (one & other).sum() / (one | other).sum()


@pytest.mark.parametrize("count", [1, 2, 5, 9])
def test_the_median_is_a_middle_value_of_the_opaque_pixels(count):
    random = np.random.default_rng(count)
    layers = random.integers(0, 256, (count, 70, 9, 4), np.uint8)
    layers[..., 3] = random.choice([0, 200, 255, 255], layers.shape[:3])
    found, seen = median_of(list(layers)), (layers[..., 3] == 255).any(axis=0)
    values = np.where(layers[..., 3:] == 255, layers[..., :3], np.nan)[:, seen]
    low, high = (np.nanquantile(values, 0.5, axis=0, method=m) for m in ("lower", "higher"))
    doubted = (np.isfinite(values[..., 0]).sum(axis=0) == 2) & ((high - low).max(axis=-1) > 40)
    assert not found[~seen, 3].any()
    assert (found[seen, 3] == 255 * ~doubted).all()
    assert ((found[seen, :3] == low) | (found[seen, :3] == high)).all()


@pytest.mark.parametrize("scale", [1.5, 0.4, 0.2, 0.1])
def test_a_cut_puts_a_spot_where_its_matrix_says(scale):
    spot = 255 * np.exp(-((X - 90.0) ** 2 + (Y - 101.0) ** 2) * (scale / 2) ** 2)
    pixels = np.repeat(spot[..., None], 4, axis=-1).astype(np.uint8)
    cut = np.array([[scale, 0, 15.3 - 90 * scale], [0, scale, 16.6 - 101 * scale]])
    for small in (
        cut_from(PixelFrame(pixels), cut, (32, 32)),
        warped(pixels, np.vstack([cut, [0, 0, 1]]), (32, 32)),
    ):
        mass = small[..., 0] / small[..., 0].sum()
        assert (np.indices((32, 32)) * mass).sum(axis=(1, 2)) == pytest.approx(
            [16.6, 15.3], abs=0.1
        )


def test_a_slip_is_found_despite_the_subject_and_not_in_a_blank_picture():
    moved = np.roll(room(), (2, -3), axis=(0, 1))
    moved[oval()] = 255
    slip = slip_between(room(), moved)
    assert slip @ (96, 96, 1) == pytest.approx([93, 98, 1], abs=0.2)
    assert (slip_between(np.full_like(moved, 255), moved) == np.eye(3)).all()


def test_subtraction_sees_past_exposure_noise_and_a_shadow():
    picture, shadow = with_subject(oval()).astype(float), oval(130, 150, 45, 12) & ~oval()
    picture[shadow] *= 0.65
    found = subtract(noisy(picture * (1.25, 1.2, 1.1, 1), 4), room()) > 0
    assert overlap(found, oval()) > 0.97
    assert found[shadow].mean() < 0.03


def test_blur_does_not_fatten_a_limb():
    limb = (abs(X - 96) <= 4) & (abs(Y - 96) < 60)
    found = subtract(noisy(cv2.GaussianBlur(with_subject(limb), (0, 0), 0.9)), room()) > 0
    assert found[60:130].sum(axis=1).mean() == pytest.approx(9, abs=0.5)


def test_an_unknown_background_says_nothing():
    behind = room()
    behind[:96, :, 3] = 0
    odds = subtract(with_subject(oval()), behind)
    assert (odds[:96] == 0).all()
    assert overlap(odds[96:] > 0, oval()[96:]) > 0.95
    assert not subtract(room(), 0 * behind).any()


def test_a_bystander_is_dropped_but_a_limb_that_left_the_prior_stays():
    arm, stranger = oval(125, 80, 20, 4), oval(55, 96, 8, 50)
    odds = np.where(oval() | arm | stranger, 4, -4).astype(np.float32)
    assert ((without_strangers(odds, oval(), 128) > 0) == oval() | arm).all()


def test_the_level_set_moves_from_the_prior_to_the_subject():
    picture, prior = noisy(with_subject(oval())[..., :3]), oval(100, 93, 17)
    assert overlap(prior, oval()) < 0.76
    assert overlap(segment(picture, prior) > 0.5, oval()) > 0.95


def test_local_densities_part_regions_whose_colours_are_alike_overall():
    ramp = 40 + 170 * Y / 192 + 25 * np.where(Y < 96, 1, -1) * oval()
    picture = noisy(np.repeat(ramp[..., None], 3, axis=-1))
    assert overlap(segment(picture, oval(100)) > 0.5, oval()) > overlap(oval(100), oval()) + 0.1


def test_the_prior_holds_where_the_picture_says_nothing():
    blank = np.full((192, 192, 3), 120, np.uint8)
    assert overlap(segment(blank, oval()) > 0.5, oval()) > 0.99
    assert not segment(blank, X < 0).any()
    known = np.where(oval(99), 0.99, 0.01)
    assert overlap(segment(blank, oval(), foreground=known) > 0.5, oval(99)) > 0.95
