"""The 3D view: bodies of capsules on a floor, seen by a camera that follows them."""

from collections.abc import Mapping

import numpy as np

from poseapp.base.arrays import Floats, Image, known, spread_evenly, unit
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.body.skeleton import SIDE_COLOURS
from poseapp.formats.drawing.following import boxes_of, followed
from poseapp.formats.drawing.lettering import FAINT_INK, GROUND, Colour, tag
from poseapp.formats.drawing.marks import OUTLINE, draw_names, line
from poseapp.formats.sampling import BLOCK
from poseapp.geometry.camera import Camera
from poseapp.geometry.worlds import UP_AXES
from poseapp.project.model import Motion, Project
from poseapp.project.reprojection import points_at

BACKDROP, GRID, SHADOW = (32, 35, 42), (78, 83, 95), (18, 20, 24)
# The stage is scaled so that any subject is about as tall as a person, in metres.
HEIGHT, PLAIN_RADIUS, THINNING = 1.75, 0.035, 0.6
SQUARES, SAMPLED_FRAMES, MARGIN, MOST_WIDTH = 6, 200, 1.25, 60
ASIDE, ABOVE = np.radians([30, 15])


def blank_stage(size: tuple[int, int]) -> Image:
    return np.tile(np.array(BACKDROP, np.uint8), (size[1], size[0], 1))


def draw_floor(picture: Image, camera: Camera, middle: Floats) -> None:
    """Unit squares round a point of the floor, fading with the distance from it."""
    steps = np.arange(-SQUARES, SQUARES + 1)
    corners = np.stack(np.meshgrid(steps, steps, [0]), axis=-1).reshape(-1, 3)
    corners = corners + np.r_[middle[:2].round(), middle[2]]
    ends = np.concatenate([np.stack([corners, corners + step], 1) for step in np.eye(3)[:2]])
    strengths = 1 - (np.linalg.norm(ends.mean(axis=1) - middle, axis=1) / SQUARES) ** 2
    for pixels, strength in zip(camera.project(ends), strengths.tolist(), strict=True):
        if strength > 0:
            line(picture, pixels, _mixed(BACKDROP, GRID, strength))


def _mixed(one: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (round(a + share * (b - a)) for a, b in zip(one, other, strict=True))
    return red, green, blue


def _upright(project: Project, poses: Floats) -> Floats:
    """An imported calibration may have another axis up. A body that leans is no sign of that."""
    up = measures.body_up(project.skeleton, poses)
    if up is None and project.calibrated:
        # Cameras are mostly held upright, and look down.
        looks = np.array([path.first.rotation[1:] for path in project.calibrated.values()])
        up = unit(-looks.sum(axis=(0, 1)))
    if up is None or (project.calibration and project.calibration.basis):
        return np.eye(3)
    return np.array(next((r for r in UP_AXES.values() if up @ r[2] > 0.85), UP_AXES["z"]), float)


class Stage:
    """subjects: the names of those that have 3D, by number. camera: the one to look from beside."""

    def __init__(
        self,
        project: Project,
        motion: Motion,
        camera: int,
        subjects: Mapping[int, str],
        times: Floats,
        size: tuple[int, int],
        progress: Progress,
    ) -> None:
        self._project, self._motion, self._subjects = project, motion, subjects
        self._times, self._blank, self._size = times, blank_stage(size), size
        skeleton, sample = project.skeleton, []
        for subject in subjects:
            seen = np.flatnonzero(known(motion.points[subject]).any(axis=1))
            sample.append(motion.points[subject, spread_evenly(seen, SAMPLED_FRAMES)])
        poses = np.concatenate(sample)
        height, upright = measures.body_size(skeleton, poses) or HEIGHT, _upright(project, poses)
        # Where the world is in metres, keep them, so that the floor's squares are a metre wide.
        scale = 1.0 if 0.7 < HEIGHT / height < 1.8 else HEIGHT / height
        self._placing = scale * upright.T
        floor = measures.floor_level(skeleton, poses @ self._placing, scale * height)
        self._floor = 0.0 if abs(floor) < 0.05 * HEIGHT else floor
        fleshed = scale * height / (skeleton.height or height)
        radii = [fleshed * bone.radius if bone.radius else PLAIN_RADIUS for bone in skeleton.bones]
        self._radii = THINNING * np.array(radii + [PLAIN_RADIUS] * len(skeleton.joints))

        boxes = []
        for start in range(0, len(times), BLOCK):
            progress.report(0.0, "Following the subjects")
            boxes.append(boxes_of(self._points(times[start : start + BLOCK])))
        interval = times[1] - times[0] if len(times) > 1 else 1.0
        still: Floats = np.tile([0, 0, self._floor + HEIGHT / 2], (len(times), 1))
        view = followed(np.concatenate(boxes), interval)
        self._middles, halves = (still, 0 * still) if view is None else view
        self._focal = 1.6 * max(size)
        wide = np.hypot(halves[:, 0], halves[:, 1])
        high = halves[:, 2] + wide * np.sin(ABOVE)
        needed = np.maximum(wide / size[0], np.maximum(high, HEIGHT / 2) / size[1])
        self._distances = 2 * MARGIN * self._focal * needed + wide
        path = project.path(camera)
        x, y, _ = (0.0, -1.0, 0.0) if path is None else -upright @ path.first.rotation[2]
        bearing = np.arctan2(y, x) + ASIDE
        self._outward = unit(np.array([np.cos(bearing), np.sin(bearing), np.tan(ABOVE)]))

    def _points(self, times: Floats) -> Floats:
        return points_at(self._project, self._motion, times)[list(self._subjects)] @ self._placing

    def draw(self, index: int) -> Image:
        skeleton, middle, picture = self._project.skeleton, self._middles[index], self._blank.copy()
        eye = middle + self._distances[index] * self._outward
        camera = Camera.looking_at(eye, middle, self._focal, self._size)
        draw_floor(picture, camera, np.r_[middle[:2], self._floor])
        points = self._points(self._times[index : index + 1])[:, 0]
        shadows = points[:, skeleton.bone_ends].reshape(-1, 2, 3) * [1, 1, 0] + [0, 0, self._floor]
        for ends in camera.project(shadows):
            line(picture, ends, SHADOW, 4)

        # A joint is a capsule of no length, so that it shows also when its neighbours are unknown.
        joints = np.arange(len(skeleton.joints)).repeat(2).reshape(-1, 2)
        capsules = points[:, np.concatenate([skeleton.bone_ends, joints])].reshape(-1, 2, 3)
        sides = [*skeleton.bone_sides, *(joint.side for joint in skeleton.joints)] * len(points)
        depths, pixels = (eye - capsules.mean(axis=1)) @ self._outward, camera.project(capsules)
        radii = np.tile(self._radii, len(points))
        for at in sorted(np.flatnonzero(depths > 0).tolist(), key=lambda at: -depths[at]):
            width = int(np.clip(2 * self._focal * radii[at] / depths[at], 2, MOST_WIDTH))
            colour = SIDE_COLOURS[sides[at]]
            line(picture, pixels[at], _mixed(colour, OUTLINE, 0.3), width)
            line(picture, pixels[at], colour, max(2 * width // 3, 1))
        draw_names(picture, self._subjects, camera.project(points))
        caption = f"3D ({self._motion.method})" if known(points).any() else "No 3D in this frame"
        tag(picture, caption, (0, 0), FAINT_INK, GROUND)
        return picture
