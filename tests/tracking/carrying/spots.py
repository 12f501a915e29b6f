"""Pictures of patterned discs on a patterned ground, whose motion is known by construction."""

import cv2
import numpy as np

from poseapp.tracking.carrying.trails import KEY_DOUBT, Keys, Trail

RADIUS = 11


def pattern(seed, shape, contrast):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=shape), (0, 0), 2.0)
    return (contrast * noise / noise.std()).astype(np.float32)


def drawn(pixels, size, zoom=1):
    """Yields a grey picture for each of pixels (frame, joint, 2). NaN hides a joint."""
    ground = 70 + pattern(99, size[::-1], 6)
    side = 2 * RADIUS + 5
    radii = np.hypot(*(np.indices((side, side)) - side // 2))
    mask = (RADIUS - radii).clip(0, 1).astype(np.float32)
    discs = [mask * (160 + pattern(n, mask.shape, 40)) for n in range(pixels.shape[1])]
    for pose in pixels:
        picture = ground.copy()
        for disc, pixel in zip(discs, pose, strict=True):
            if np.isfinite(pixel).all():
                move = np.column_stack([np.eye(2), pixel - side // 2])
                picture *= 1 - cv2.warpAffine(mask, move, size)
                picture += cv2.warpAffine(disc, move, size)
        yield cv2.resize(picture.clip(0, 255).astype(np.uint8), None, fx=zoom, fy=zoom)


def keys_at(pixels, frames, size=200.0):
    stops = np.zeros(pixels.shape[:2], bool)
    stops[frames] = True
    labels = Trail(pixels, np.full(stops.shape, KEY_DOUBT)).only(stops)
    return Keys(labels, stops, np.full(len(pixels), size))
