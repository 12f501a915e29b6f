"""The empty pitch as a camera sees it.

Grass and lines are fixed to the ground, so they move as they should when a camera pans or zooms.
Everything is averaged over the patch of ground that a pixel covers, so nothing aliases.
"""

from functools import cache

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter

from poseapp.base.arrays import Floats, Image
from poseapp.geometry.camera import Camera

# In metres from the penalty spot, as in the Laws of the Game.
GOAL_LINE, HALF_WIDTH, LENGTH = 11.0, 34.0, 105.0
ARC_RADIUS, SPOT_RADIUS, LINE_WIDTH = 9.15, 0.14, 0.12
# Depth and half width of the goal area, the penalty area, the near half and the whole pitch.
BOXES = ((5.5, 9.16), (16.5, 20.16), (LENGTH / 2, HALF_WIDTH), (LENGTH, HALF_WIDTH))
STRIPE_WIDTH = 2.75

_GRASS, _DRY, _CHALK = (82, 132, 62), (2.2, 1.0, 0.2), (236, 240, 232)
_TEXELS = 512
# Grain in metres and contrast, of blades, tufts and patches.
_BLADES, _TUFTS, _PATCHES = (0.013, 0.15), (0.12, 0.016), (0.7, 0.014)
# A pixel covers far more ground down the picture than across it, so it is sampled this often.
_ROWS = 3


def draw_pitch(camera: Camera) -> Image:
    """The RGB picture (height, width, 3) of a camera without distortion that sees only ground."""
    to_ground = np.linalg.inv(camera.matrix @ camera.ideal_projection[:, [0, 1, 3]])
    width, height = camera.size
    columns, rows = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]
    x, y, scale = (a * columns + (b * rows + c) for a, b, c in to_ground.tolist())
    x, y = x / scale, y / scale
    blur_x, blur_y = _footprint(x), _footprint(y)

    patches = _noise(camera, to_ground, _PATCHES[0])
    # Blades stand upright, so unlike the ground they are not squeezed by the low view.
    blades = cv2.GaussianBlur(_noise(camera, to_ground, _BLADES[0], _ROWS), (1, 5), 0, sigmaY=1.0)
    grain = _BLADES[1] * blades + _TUFTS[1] * _noise(camera, to_ground, _TUFTS[0])
    mown = 0.075 * _stripes(x, blur_x) + 0.018 * _stripes(y + STRIPE_WIDTH / 2, blur_y)
    brightness = 1 + mown + grain + _PATCHES[1] * patches
    chalk = _markings(x, y, blur_x, blur_y) * np.minimum(0.88 + grain, 1)
    channels = [
        cv2.convertScaleAbs((grass * brightness + dry * patches) * (1 - chalk) + white * chalk)
        for grass, dry, white in zip(_GRASS, _DRY, _CHALK, strict=True)
    ]
    return np.asarray(cv2.merge(channels), dtype=np.uint8)


def _footprint(distance: Floats) -> Floats:
    """How much a field (height, width) changes over a pixel, with a little of a lens's blur."""
    across, down = (
        cv2.Sobel(distance, -1, *order, ksize=1, borderType=cv2.BORDER_REPLICATE)
        for order in ((1, 0), (0, 1))
    )
    return np.asarray(0.75 * (np.abs(across) + np.abs(down)) + 0.01)


def _stripes(distance: Floats, blur: Floats) -> Floats:
    """1 and -1 in turn, as the mower went to and fro."""
    wave = np.sin(distance * (np.pi / STRIPE_WIDTH)) * (STRIPE_WIDTH / np.pi)
    return np.asarray(np.clip(wave / (blur + 0.03), -1, 1))


def _markings(x: Floats, y: Floats, blur_x: Floats, blur_y: Floats) -> Floats:
    """The share of each pixel that is painted, at ground coordinates x, y (height, width)."""
    depth, aside = GOAL_LINE - x, np.abs(y)
    radius = np.sqrt(x * x + y * y)
    blur = _footprint(radius)
    half = LINE_WIDTH / 2
    painted = _within(radius, -SPOT_RADIUS, SPOT_RADIUS, blur)
    painted += _within(radius, ARC_RADIUS - half, ARC_RADIUS + half, blur) * (depth > BOXES[1][0])
    for deep, wide in BOXES:
        view_inside = depth.min() > 1 and depth.max() < deep - 1 and aside.max() < wide - 1
        if view_inside or depth.min() > deep + 1:
            continue
        # A box's line is what its outer rectangle has more than its inner one.
        for sign in (1, -1):
            along = _within(depth, -sign * half, deep + sign * half, blur_x)
            across = _within(aside, -wide - sign * half, wide + sign * half, blur_y)
            painted += sign * along * across
    return np.asarray(np.clip(painted, 0, 1))


def _within(distance: Floats, low: float, high: float, blur: Floats) -> Floats:
    """The share of an interval, `blur` long around `distance`, that lies from `low` to `high`."""
    overlap = np.minimum(distance + blur / 2, high) - np.maximum(distance - blur / 2, low)
    return np.asarray(np.maximum(overlap, 0) / blur)


def _noise(camera: Camera, to_ground: Floats, grain: float, rows: int = 1) -> Floats:
    """Noise (height, width) that lies on the ground, in specks about `grain` metres wide."""
    width, height = camera.size
    middle = np.array([[width / 2, height / 2, 1], [width / 2 + 1, height / 2, 1]]) @ to_ground.T
    pixel = float(np.linalg.norm(np.diff(middle[:, :2] / middle[:, 2:], axis=0)))
    texel = grain / 2
    tile = _tile()
    if pixel > 2 * texel:
        tile = _smoothed(tile, pixel / texel / 2)
    to_pixel = np.array([[1, 0, 0], [0, 1 / rows, (1 / rows - 1) / 2], [0, 0, 1]])
    to_texel = np.diag([1 / texel, 1 / texel, 1]) @ to_ground @ to_pixel
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    fine = cv2.warpPerspective(tile, to_texel, (width, height * rows), None, flags, cv2.BORDER_WRAP)
    return np.asarray(fine.reshape(height, rows, width).mean(axis=1), dtype=np.float32)


@cache
def _tile() -> Floats:
    """Noise of unit deviation that repeats without a seam."""
    white = np.random.default_rng(7).standard_normal((_TEXELS, _TEXELS), dtype=np.float32)
    tile = _smoothed(white, 0.8)
    return np.asarray(tile / tile.std())


def _smoothed(tile: Floats, texels: float) -> Floats:
    return np.asarray(gaussian_filter(tile, texels, mode="wrap"))
