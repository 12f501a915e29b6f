"""Drawing the player, the ball and their shadows into a camera's picture.

Each part is a unit sphere under an affine map. Over the few decimetres that a part spans, a
distant camera is affine too, so the part's depth at a pixel is the root of a quadratic. Centres
go through `Camera.project`, and so lie exactly where the camera sees them.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from poseapp.base.arrays import Bools, Floats, Image, Ints, unit
from poseapp.demo.figure import parts
from poseapp.demo.motion import Pose
from poseapp.geometry.camera import Camera

TO_SUN = unit(np.array([0.62, -0.42, 0.9]))
# No joint lies deeper than this, in metres, under the surface of its own part of the body.
FLESH = 0.17

_SAMPLES = 2  # along each side of a pixel
_TEXELS = 96
_SHADOW_DARKNESS, _SHADOW_BLUR = 0.45, 0.014
_PLAYER, _BALL = slice(0, -1), slice(-1, None)


@dataclass(frozen=True, eq=False)
class _Shapes:
    """What no pose changes, by part. `spans` (part, 2) cut the unit sphere along its z."""

    centres: Floats
    radii: Floats
    spans: Floats
    textures: Floats  # (part, height, longitude, 3)
    hulls: Floats  # (part, point, 3), on the unit sphere


@dataclass(frozen=True, eq=False)
class _View:
    """The parts as one camera sees them, in coordinates of pixel x, pixel y and depth in metres."""

    centres: Floats  # (part, 3)
    to_sphere: Floats  # (part, 3, 3), for offsets from the centres
    boxes: Floats  # (part, corner, 2), the least and the greatest pixel


def draw_player(picture: Image, camera: Camera, pose: Pose) -> None:
    """Paint a pose over the RGB picture (height, width, 3) of the camera's background."""
    centres, axes = _place(pose)
    hulls = centres[:, None] + _shapes().hulls @ axes.mT
    view = _view(camera, centres, axes)
    numbers = np.arange(len(centres))
    for group in (_PLAYER, _BALL):
        _draw_shadow(picture, camera, hulls[group])

    # A far ball is drawn by itself, to spare the work on all the grass in between.
    player, ball = view.boxes[_PLAYER], view.boxes[-1]
    apart = (ball[0] > player.max(axis=(0, 1))).any() or (ball[1] < player.min(axis=(0, 1))).any()
    lights = np.array([TO_SUN, [0.0, 0.0, 1.0], -camera.rotation[2]]) @ np.linalg.inv(axes).mT
    for members in (numbers[_PLAYER], numbers[_BALL]) if apart else (numbers,):
        in_front = members[np.isfinite(view.boxes[members]).all(axis=(1, 2))]
        _draw_parts(picture, view, in_front, lights)


def hidden_joints(camera: Camera, pose: Pose) -> Bools:
    """Which joints (14,) lie behind another part of the body."""
    view = _view(camera, *_place(pose))
    x, y, depth = _screen(camera, pose.points).T
    surfaces = [_depth(view, part, x, y) for part in range(len(view.centres))[_PLAYER]]
    return np.asarray(np.fmin.reduce(surfaces) < depth - FLESH)


@cache
def _shapes() -> _Shapes:
    centres = np.array([part.centre for part in parts()])
    radii = np.array([part.radii for part in parts()])
    spans = np.array([part.span for part in parts()])
    spans = np.clip((spans - centres[:, 2:]) / radii[:, 2:], -1.0, 1.0)

    middles = (np.arange(_TEXELS) + 0.5) / _TEXELS
    sphere = _rings(2 * middles - 1, middles)
    textures = np.empty((len(centres), _TEXELS, _TEXELS, 3), dtype=np.float32)
    for number, part in enumerate(parts()):
        textures[number] = part.paint(*np.moveaxis(part.centre + sphere * part.radii, -1, 0))
    levels = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
    hulls = [_rings(low + (high - low) * levels, np.arange(8) / 8) for low, high in spans]
    return _Shapes(centres, radii, spans, textures, np.reshape(hulls, (len(centres), -1, 3)))


def _rings(heights: Floats, turns: Floats) -> Floats:
    """Points (height, turn, 3) of the unit sphere, at longitudes given in turns from +x."""
    z, angle = np.meshgrid(heights, 2 * np.pi * turns, indexing="ij")
    radius = np.sqrt(np.maximum(1 - z**2, 0.0))
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), z], axis=-1)


def _place(pose: Pose) -> tuple[Floats, Floats]:
    """The parts' centres (part, 3) and half-axes (part, 3, axis) in the world."""
    places = np.array([pose.places[part.place] for part in parts()])
    turns = np.array([pose.turns[part.turn] for part in parts()])
    return places + np.matvec(turns, _shapes().centres), turns * _shapes().radii[:, None]


def _screen(camera: Camera, points: Floats) -> Floats:
    depth = points @ camera.rotation[2] + camera.translation[2]
    return np.concatenate([camera.project(points), depth[..., None]], axis=-1)


def _view(camera: Camera, centres: Floats, axes: Floats) -> _View:
    ends = _screen(camera, centres[:, None] + np.array([axes.mT, -axes.mT]))
    seen_axes = (ends[0] - ends[1]).mT / 2
    seen = _screen(camera, centres)
    # A part's box is within that of its ellipsoid, and within that of the cylinder round its slice.
    whole = np.linalg.norm(seen_axes[:, :2], axis=-1)
    girth = np.linalg.norm(seen_axes[:, :2, :2], axis=-1)
    cuts = _shapes().spans[:, :, None] * seen_axes[:, None, :2, 2]
    least = np.maximum(-whole, cuts.min(axis=1) - girth)
    greatest = np.minimum(whole, cuts.max(axis=1) + girth)
    boxes = seen[:, None, :2] + np.stack([least, greatest], axis=1)
    return _View(seen, np.linalg.inv(seen_axes), boxes)


def _depth(view: _View, part: int, x: Floats, y: Floats) -> Floats:
    """The depth of a part's near surface at pixels x, y (which broadcast); NaN beside it."""
    # Plain floats keep single-precision pixels single, and are quicker than tiny arrays.
    rows = view.to_sphere[part].tolist()
    (xx, xy, xd), (_, yy, yd), (_, _, dd) = (view.to_sphere[part].T @ rows).tolist()
    centre_x, centre_y, centre_depth = view.centres[part].tolist()
    low, high = _shapes().spans[part].tolist()
    x, y = x - centre_x, y - centre_y
    middle = -xd / dd * x - yd / dd * y
    half_chord = middle * middle + (1 / dd - xx / dd * x * x) - (2 * xy / dd * x + yy / dd * y) * y
    with np.errstate(invalid="ignore"):
        depth = middle - np.sqrt(half_chord)
    if low > -1 or high < 1:
        height = rows[2][0] * x + rows[2][1] * y + rows[2][2] * depth
        depth[(height < low) | (height > high)] = np.nan
    return np.asarray(depth + centre_depth)


def _draw_parts(picture: Image, view: _View, members: Ints, lights: Floats) -> None:
    patch, corner = _window(picture, view.boxes[members].reshape(-1, 2), margin=2)
    if not patch.size:
        return
    height, width = patch.shape[:2]
    x, y = (
        (start - 0.5 + (np.arange(count * _SAMPLES) + 0.5) / _SAMPLES).astype(np.float32)
        for start, count in zip(corner, (width, height), strict=True)
    )
    nearest = np.full((len(y), len(x)), np.inf, dtype=np.float32)
    owner = np.zeros(nearest.shape, dtype=np.uint8)
    boxes = np.maximum((view.boxes[members] - corner + 0.5) * _SAMPLES, 0).astype(int).tolist()
    for part, ((left, top), (right, bottom)) in zip(members.tolist(), boxes, strict=True):
        rows, columns = slice(top, bottom + 1), slice(left, right + 1)
        depth = _depth(view, part, x[columns], y[rows, None])
        nearer = depth < nearest[rows, columns]
        np.copyto(nearest[rows, columns], depth, where=nearer)
        np.copyto(owner[rows, columns], part, where=nearer)

    covered = np.flatnonzero(nearest < np.inf)
    covered = covered[np.argsort(owner.take(covered), kind="stable")]
    row, column = np.divmod(covered, len(x))
    samples = np.array([x[column], y[row], nearest.take(covered)])
    colours = _shade(view, np.bincount(owner.take(covered), minlength=len(lights)), samples, lights)
    layer = np.zeros(nearest.size, dtype=np.uint32)
    layer[covered] = colours.view(np.uint32)[:, 0]
    _lay_over(patch, layer.view(np.uint8).reshape(*nearest.shape, 4))


def _shade(view: _View, counts: Ints, samples: Floats, lights: Floats) -> Image:
    """RGBA (sample, 4) of surface points (3, sample) that are sorted by part, `counts` to each.

    lights: (part, 3, 3), the directions to sun, sky and camera, mapped onto each unit sphere.
    """

    def each(by_part: Floats) -> Floats:
        return np.repeat(np.moveaxis(by_part, 0, -1).astype(np.float32), counts, axis=-1)

    shapes = _shapes()
    sphere = (each(view.to_sphere) * (samples - each(view.centres))).sum(axis=1)
    normal_length = np.sqrt(np.square(sphere / each(shapes.radii)).sum(axis=0))
    sun, sky, facing = (each(lights) * sphere).sum(axis=1) / normal_length
    light = 0.42 + 0.1 * sky + 0.24 * facing + 0.42 * np.maximum(sun, 0)

    row = np.clip((sphere[2] + 1) * (_TEXELS / 2), 0, _TEXELS - 1).astype(np.int32)
    column = (np.arctan2(-sphere[1], -sphere[0]) / (2 * np.pi) + 0.5) * _TEXELS
    first_row = np.repeat(np.arange(len(counts)) * _TEXELS, counts)
    texel = (first_row + row) * _TEXELS + np.minimum(column.astype(np.int32), _TEXELS - 1)
    colours = np.full((len(texel), 4), 255, dtype=np.uint8)
    painted = shapes.textures.reshape(-1, 3).take(texel, axis=0)
    colours[:, :3] = np.minimum(painted * light[:, None], 255)
    return colours


def _lay_over(patch: Image, layer: Image) -> None:
    """Shrink a supersampled RGBA layer, black where it is clear, onto a patch of the picture."""
    soft = cv2.GaussianBlur(layer, (3, 3), 0.7)
    small = cv2.resize(soft, patch.shape[1::-1], interpolation=cv2.INTER_AREA)
    clear = cv2.cvtColor(255 - small[..., 3], cv2.COLOR_GRAY2RGB)
    colour = cv2.cvtColor(small, cv2.COLOR_RGBA2RGB)
    patch[:] = cv2.add(cv2.multiply(patch, clear, scale=1 / 255), colour)


def _draw_shadow(picture: Image, camera: Camera, hulls: Floats) -> None:
    """Darken the ground under convex parts, each given by points (part, point, 3) on it."""
    ground = hulls - hulls[..., 2:] * TO_SUN / TO_SUN[2]
    outlines = camera.project(ground)
    if not np.isfinite(outlines).all():
        return
    blur = _SHADOW_BLUR * camera.matrix[0, 0] / np.linalg.norm(ground[0, 0] - camera.centre)
    patch, corner = _window(picture, outlines.reshape(-1, 2), margin=6 * blur + 2)
    if not patch.size:
        return
    light = np.full(patch.shape[:2], 255, dtype=np.uint8)
    shift = 4
    for outline in ((outlines - corner) * 2**shift).round().astype(np.int32):
        dark = 255 * (1 - _SHADOW_DARKNESS)
        cv2.fillConvexPoly(light, cv2.convexHull(outline), dark, cv2.LINE_8, shift)
    soft = cv2.GaussianBlur(light, (0, 0), 1.8 * blur, sigmaY=0.8 * blur)
    patch[:] = cv2.multiply(patch, cv2.cvtColor(soft, cv2.COLOR_GRAY2RGB), scale=1 / 255)


def _window(picture: Image, pixels: Floats, margin: float) -> tuple[Image, Ints]:
    """The patch of the picture around pixels (n, 2), maybe empty, and its top-left pixel."""
    size = picture.shape[1::-1]
    start = np.clip(pixels.min(axis=0, initial=np.inf) - margin, 0, size).astype(int)
    end = np.clip(pixels.max(axis=0, initial=-np.inf) + margin + 1, 0, size).astype(int)
    return picture[start[1] : end[1], start[0] : end[0]], start
