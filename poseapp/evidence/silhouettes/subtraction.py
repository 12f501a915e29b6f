"""Telling a subject from a known background, and from others who are near."""

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image
from poseapp.evidence.silhouettes.level_sets import MOST_ODDS, signed_distance

# In grey levels: the least noise of brightness and of hue, and how a subject's colours vary.
LEAST_NOISE, LEAST_HUE_NOISE, SUBJECT_VOLUME = 4.0, 2.2, 150.0 * 60 * 60
SLIP = 0.2  # Of the contrast among neighbours, which compression and misalignment smear.
SHADED, DARKEST, TINT = 0.15, 0.45, 0.06  # A shadow's chance, brightness and change of hue.
MOST_GAIN, COVERED = 2.5, 0.4
# In sizes from the body: within the first all counts, and within the second what is joined to it.
NEAR, FAR = 0.08, 0.3
_AXES = np.array([[1, 1, 1, 0], [1, 0, -1, 0], [1, -2, 1, 0]]) / np.sqrt([[3], [2], [6]])
_SQUARE = np.ones((3, 3), np.uint8)
_AROUND = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


def subtract(picture: Image, behind: Image, body: Bools | None = None) -> Floats:
    """Log odds (row, column) that the picture shows something else than the background.

    Both have four channels, and where the alpha of `behind` is not full the odds are zero.
    body: about where the subject is, which says nothing of exposure and noise.
    """
    seen = behind[..., 3] == 255
    plain = (seen if body is None else seen & ~body)[::4, ::4]
    if plain.sum() < 16:
        return np.zeros(seen.shape, np.float32)
    gains = _gains(picture[::4, ::4][plain], behind[::4, ::4][plain])
    behind = np.asarray(cv2.transform(behind, np.diag(gains)), np.uint8)
    light, *hues = cv2.split(cv2.transform(picture.astype(np.float32), _AXES))
    lit, *tints = cv2.split(cv2.transform(behind.astype(np.float32), _AXES))

    ratio = np.clip((light + 8) / (lit + 8), DARKEST, 1.1)
    change = (light - lit) ** 2
    tinge = (hues[0] - ratio * tints[0]) ** 2 + (hues[1] - ratio * tints[1]) ** 2
    contrast = (SLIP * cv2.morphologyEx(lit, cv2.MORPH_GRADIENT, _SQUARE)) ** 2
    noise = max(3 * _median(change[::4, ::4][plain]), LEAST_NOISE**2) + contrast
    hue_noise = max(_median(tinge[::4, ::4][plain]), LEAST_HUE_NOISE**2) + contrast / 16
    same = (1 - SHADED) * _tail(change / noise + tinge / hue_noise) / np.sqrt(2 * np.pi * noise)
    same /= hue_noise
    shade_noise = hue_noise + (TINT * (1 - ratio) * lit) ** 2
    beyond = (light + 8 - np.minimum(ratio, 1) * (lit + 8)) ** 2 / noise
    shaded = SHADED * _tail(beyond + tinge / shade_noise) / shade_noise
    shaded /= (1 - DARKEST) * lit + 20
    odds = -np.log((same + shaded) * (SUBJECT_VOLUME / (2 * np.pi)) + 1e-9)
    odds = np.clip(odds, -MOST_ODDS, MOST_ODDS) * seen
    odds = cv2.medianBlur(odds.astype(np.float32), 3) * seen
    return _trimmed(odds, np.sqrt(change + (hues[0] - tints[0]) ** 2 + (hues[1] - tints[1]) ** 2))


def _trimmed(odds: Floats, difference: Floats) -> Floats:
    """Blur tinges the pixels round a subject. Those count that it covers by about half."""
    rim = cv2.erode(odds, _AROUND) < 0
    share = difference / (cv2.dilate(difference, _AROUND) + 1e-3)
    return np.where(rim & (odds > 0), np.minimum(odds, 2 * MOST_ODDS * (share - COVERED)), odds)


def _tail(squares: Floats) -> Floats:
    """Like a Gaussian's, but heavier, as the errors of compression are."""
    return np.asarray(np.square(np.square(np.square(16 / (16 + np.minimum(squares, 1e3))))))


def _median(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _gains(now: Image, before: Image) -> Floats:
    """(4,), the change of exposure and white balance, from pixels (n, 4)."""
    unclipped = (np.maximum(now, before)[:, :3] < 250).all(axis=1)
    if not unclipped.any():
        return np.ones(4)
    ratios = (now[unclipped, :3] + 1.0) / (before[unclipped, :3] + 1.0)
    return np.append(np.clip([_median(each) for each in ratios.T], 1 / MOST_GAIN, MOST_GAIN), 1)


def without_strangers(odds: Floats, body: Bools, size: float) -> Floats:
    """The odds, against whatever is far from the body or apart from it."""
    away = -signed_distance(body) / np.float32(size)
    count, blobs = cv2.connectedComponents(((odds > 0) & (away < FAR)).astype(np.uint8))
    own = np.bincount(blobs[away < NEAR / 2], minlength=count) > 0
    own[0] = False
    return np.where(
        (away < NEAR) | own[blobs.astype(int)] | (odds == 0), odds, np.float32(-MOST_ODDS)
    )
