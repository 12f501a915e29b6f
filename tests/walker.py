"""Video of a walker on a textured ground, before clutter and behind a pillar."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import cv2
import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.signal import find_peaks

from poseapp.base.progress import Progress
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.raster import projection_near
from poseapp.geometry.rotations import rotation_of
from poseapp.media.writing import write_video
from poseapp.operations.project.new import view_of
from poseapp.priors.cycle_finding import golf_swings
from poseapp.priors.gait import Gait, walk
from poseapp.project.model import Calibration, Project
from poseapp.tracking.postures.refinement.course import Key
from tests.flesh import AVERAGE, Build, Figure, clutter
from tests.takes import FPS, SKELETON

STRANGER = Gait(1.16, 1.08, 24, 40, 5)  # Unlike any of the starters.
SIDES = (3.0, 2.0)  # Of the rectangle on the ground.
WALL, GROUND_PIXELS, WALL_PIXELS = 4.0, 50, 45  # Metres behind the walk, and pixels to a metre.


def strolling(seconds=3.0, gait=STRANGER, start=-0.2):
    """Generated points (frame, 14, 3) at FPS."""
    return walk(start + np.arange(round(seconds * FPS)) / FPS, gait)


@cache
def usual_body():
    return Figure(SKELETON.rest_pose[None]).body


def swinging(seconds=2.4):
    """Generated points of a right-handed golfer who faces along X; the top is at 1.2 s."""
    times = np.arange(round(seconds * FPS)) / FPS
    arc = PchipInterpolator([0, 0.3, 1.2, 1.55, 2.0, 9], [0, 0, -2.3, 0, 2.5, 2.5])(times)
    points = np.zeros((len(times), len(SKELETON.names), 3))
    hips, spine = np.array([-0.08, 0, 0.88]), np.array([0.4, 0, 0.92])
    chest, pelvis = (rotation_of(np.outer(arc, axis)) for axis in (0.55 * spine, [0, 0, 0.25]))
    top = hips + 0.51 * spine
    hands = top + rotation_of(np.outer(arc, [0.85, 0, 0.53])) @ [0.2, 0, -0.44]
    joints = {"neck": hips + 0.58 * spine, "head": hips + 0.78 * spine}
    for side, left in (("left", np.array([0, 1, 0])), ("right", np.array([0, -1, 0]))):
        hip, ankle = hips + pelvis @ left * 0.1, np.add(0.2 * left, [0, 0, 0.08])
        shoulder, wrist = top + chest @ left * 0.18, hands + chest @ left * 0.03
        knee = np.add((hip + ankle) / 2, [0.1, 0, 0])
        elbow = (shoulder + wrist) / 2 + chest @ np.add(0.05 * left, [-0.05, 0, -0.03])
        limbs = {"hip": hip, "knee": knee, "ankle": ankle}
        limbs |= {"shoulder": shoulder, "elbow": elbow, "wrist": wrist}
        joints |= {f"{side}_{name}": place for name, place in limbs.items()}
    for name, place in joints.items():
        points[:, SKELETON.find(name)] = place
    return points


def key_postures(points, activity="walk"):
    """The true Keys of a straight walk, or of a swing."""
    if activity == "golf":
        (swing,) = golf_swings(SKELETON, points / 1.75, FPS)
        frames = enumerate(swing.landmarks[[0, 1, 3]])
        return [Key(int(frame), n, 1.75 * swing.start[:2], swing.heading) for n, frame in frames]
    left, right = (points[:, SKELETON.find(f"{side}_ankle"), :2] for side in ("left", "right"))
    way = (points[-1] - points[0]).mean(axis=0)[:2]
    lead = (left - right) @ way / np.linalg.norm(way)
    frames = find_peaks(np.abs(lead), 0.3, distance=8)[0]
    return [
        Key(int(frame), n, (left + right)[frame] / 2, np.arctan2(way[1], way[0]))
        for n, frame in enumerate(frames, int(lead[frames[0]] < 0))
    ]


def perturbed(keys, seed=0):
    """As a detector might give them: off by about a frame, 12 cm each way and 14 degrees."""
    random = np.random.default_rng(seed)
    return [
        Key(
            max(frame + int(random.integers(-1, 2)), 0),
            phase,
            random.normal(place, 0.12),
            random.normal(heading, 0.25),
        )
        for frame, phase, place, heading in keys
    ]


@cache
def _paving():
    random = np.random.default_rng(1)
    slabs = cv2.resize(random.normal(0, 13, (60, 60)), (1500, 1500), interpolation=0)
    grain = cv2.resize(random.normal(0, 9, (250, 250)), (1500, 1500))
    return ((slabs + grain)[..., None] + [128, 124, 112]).clip(0, 255).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Walker:
    """points: (frame, 14, 3) of human14 at FPS, in metres over the ground at Z = 0.

    moving: the camera pans after the walker and zooms in; or else it stands still and sees all.
    bearing: degrees from the way of the walk to the camera; 0 is ahead, and -90 to the right.
    pillar: its width in metres, 0 for none. It hides the middle of the walk.
    noise: in grey levels.
    """

    points: np.ndarray
    moving: bool = True
    bearing: float = -70.0
    pillar: float = 0.8
    noise: float = 3.0
    size: tuple[int, int] = (480, 320)
    build: Build = AVERAGE

    @cached_property
    def figure(self):
        return Figure(self.points, self.build, 12, 10)

    @cached_property
    def _stage(self):
        """The middle of the walk on the ground, the way to the camera, its right, and the reach."""
        places = self.points.mean(axis=1) * [1, 1, 0]
        way = places[-1] - places[0]
        angle = np.arctan2(way[1], way[0]) + np.radians(self.bearing)
        out = np.array([np.cos(angle), np.sin(angle), 0])
        return places.mean(axis=0), out, np.cross([0, 0, 1], out), np.linalg.norm(way)

    @cached_property
    def cameras(self):
        """The true Camera of each frame."""
        (middle, out, right, reach), count = self._stage, len(self.points)
        distance = 6 + reach / 2
        eye, aim = np.add(middle + distance * out, [0, 0, 2.2]), np.add(middle, [0, 0, 0.75])
        across = np.ptp(self.points @ right)
        if not self.moving:
            focal = distance * min(self.size[0] / (1.3 * across + 1.5), self.size[1] / 3.4)
            return [Camera.looking_at(eye, aim, focal, self.size)] * count
        way = (self.points[-1] - self.points[0]).mean(axis=0) * [0.8, 0.8, 0]
        focal = distance * self.size[1] / 3.5
        return [
            Camera.looking_at(eye, aim + share * way, focal * (1 + 0.2 * share), self.size)
            for share in np.linspace(-0.5, 0.5, count)
        ]

    @cached_property
    def rectangle(self):
        """(4, 3): the corners on the ground, anticlockwise from above, with the lengths SIDES."""
        middle, out, right, _ = self._stage
        axes = np.array([0.9 * right - np.sqrt(0.19) * out, -0.9 * out - np.sqrt(0.19) * right])
        return middle + (np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * SIDES / 2) @ axes

    def corners(self, frame):
        """(4, 2), the rectangle's pixels. All are in view in the middle frame."""
        return self.cameras[frame].project(self.rectangle)

    def _pillar(self, frame):
        middle, out, right, reach = self._stage
        near = middle + (1 + reach / 2 * abs(np.cos(np.radians(self.bearing)))) * out
        sides = np.outer([-0.5, 0.5, 0.5, -0.5], self.pillar * right)
        return self.cameras[frame].project(near + sides + np.outer([0, 0, 4, 4], [0, 0, 1]))

    @cached_property
    def hidden(self):
        """(frame,): the share of the joints that are behind the pillar."""
        return np.array(
            [
                np.mean([cv2.pointPolygonTest(outline, tuple(p), False) > 0 for p in pixels])
                for frame, camera in enumerate(self.cameras)
                for outline, pixels in [
                    (np.float32(self._pillar(frame)), camera.project(self.points[frame]))
                ]
            ]
        )

    def _plane(self, frame, texture, origin, x, y):
        camera, (height, width) = self.cameras[frame], texture.shape[:2]
        plane = np.vstack([np.c_[x, y, origin - width / 2 * x - height / 2 * y], [0, 0, 1]])
        warp = camera.matrix @ camera.ideal_projection @ plane
        return cv2.warpPerspective(texture, warp, self.size, borderMode=cv2.BORDER_REPLICATE)

    def picture(self, frame, empty=False):
        """RGB. empty: without the walker."""
        (middle, out, right, reach), camera = self._stage, self.cameras[frame]
        foot = middle - (WALL + reach / 2) * out
        picture = self._plane(frame, _paving(), middle, right / GROUND_PIXELS, out / GROUND_PIXELS)
        down = np.array([0, 0, -1 / WALL_PIXELS])
        wall = self._plane(
            frame, clutter((1400, 300)), foot - 150 * down, right / WALL_PIXELS, down
        )
        (x0, y0), (x1, y1) = camera.project(foot + np.outer([-1, 1], right))
        edge = y0 + (np.arange(self.size[0]) - x0) * (y1 - y0) / (x1 - x0)
        share = np.float32(edge - np.arange(self.size[1])[:, None]).clip(0, 1)
        picture = cv2.blendLinear(wall, picture, share, 1 - share)
        if not empty:
            self._paint(frame, picture)
        if self.pillar:
            outline = np.rint(16 * self._pillar(frame)).astype(np.int32)
            cv2.fillConvexPoly(picture, outline, (165, 160, 150), cv2.LINE_AA, 4)
        grain = np.random.default_rng(frame).standard_normal(picture.shape[:2], np.float32)
        return (picture + self.noise * grain[..., None]).clip(0, 255).astype(np.uint8)

    def _paint(self, frame, picture):
        camera, points = self.cameras[frame], self.points[frame]
        pixels = camera.project(points)
        margin = 0.2 * np.ptp(pixels, axis=0).max()
        low = (pixels.min(axis=0) - margin).clip(0, self.size).astype(int)
        high = (pixels.max(axis=0) + margin).clip(0, self.size).astype(int)
        if (box := picture[low[1] : high[1], low[0] : high[0]]).size:
            projection = projection_near(camera, points.mean(axis=0), 2.0, np.c_[np.eye(2), -low])
            box[:] = self.figure.painted(frame, projection, box)[0]

    def filmed(self, folder, calibrated=False):
        """A project with the video and no labels. calibrated: with the true cameras."""
        path = folder / "walker.mp4"
        write_video(path, map(self.picture, range(len(self.points))), FPS)
        project = Project.empty(SKELETON, (view_of("cam1", path, FPS, Progress()),))
        cameras = CameraPath.of(self.cameras if self.moving else self.cameras[0])
        return replace(project, calibration=Calibration((cameras,))) if calibrated else project
