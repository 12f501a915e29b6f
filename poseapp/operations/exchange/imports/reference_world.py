"""A reference's units and up axis, and whether it lies in the project's world."""

from dataclasses import dataclass
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, spread_evenly
from poseapp.body import measures
from poseapp.body.joint_names import match_names
from poseapp.body.pose_errors import distances
from poseapp.body.skeleton import Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.geometry.placement import Placement
from poseapp.geometry.triangulation import triangulate
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.operations.survey import sightings
from poseapp.project.model import Project
from poseapp.project.observations import views_per_frame

SAMPLED_FRAMES, SAMPLED_POINTS = 200, 2000
CMU = "CMU's unit of 56.444 mm"
LENGTHS = {**UNITS, CMU: 0.0254 / 0.45}
# Heights against the skeleton's own: of an adult, and of anyone.
LIKELY, POSSIBLE = (0.72, 1.28), (0.25, 1.6)
UPRIGHT = 0.85  # The cosine of the body's mean lean.
# In body sizes: how much nearer an alignment may bring two motions of one world. Cameras that
# were found from the labels have a world of their own, which can be near another by chance.
SLACK, SLACK_BY_CHANCE = 0.1, 0.01
MOST_APART = 0.3
TURNS = np.array(
    [
        turn
        for rows in permutations(np.eye(3))
        for signs in product((1, -1), repeat=3)
        if np.linalg.det(turn := np.array(rows) * np.array(signs)[:, None]) > 0
    ]
)


class Finding(NamedTuple):
    """words: what was decided and why. doubt: what speaks against it."""

    words: str
    doubt: str | None = None


class Body(NamedTuple):
    """Poses (frame, joint, 3) of a skeleton that has a rest pose and a height."""

    skeleton: Skeleton
    points: Floats

    @staticmethod
    def of(skeleton: Skeleton, points: Floats) -> "Body | None":
        """points: (subject, frame, joint, 3)."""
        poses = points.reshape(-1, *points.shape[2:])
        poses = poses[spread_evenly(np.flatnonzero(known(poses).any(axis=1)), SAMPLED_POINTS)]
        if skeleton.rest_pose is None or skeleton.height is None:
            if skeleton.animal:
                return None
            human = load_skeleton("human14")
            sources = match_names(human.names, skeleton.names).joints
            columns = [poses[:, n] if n is not None else np.nan * poses[:, 0] for n in sources]
            skeleton, poses = human, np.stack(columns, axis=1)
        return Body(skeleton, poses) if measures.standing_height(skeleton, poses) else None

    @property
    def height(self) -> float:
        return measures.standing_height(*self) or 0.0

    @property
    def usual(self) -> float:
        return self.skeleton.height or 1.0

    def is_within(self, span: tuple[float, float], metres: float) -> bool:
        return span[0] <= metres * self.height / self.usual <= span[1]


def unit_length(
    body: Body | None, given: str | None, stated: str | None, rig: bool = False
) -> tuple[float, Finding]:
    """The metres in one unit. given: by the user. stated: by the file."""
    if units := given or stated:
        words, doubt = f"in {units}, as {'given' if given else 'it states'}", None
        if body and not body.is_within(POSSIBLE, UNITS[units]):
            doubt = f"in {units} the body is {body.height * UNITS[units]:.3g} m tall; check --units"
        return UNITS[units], Finding(words, doubt)
    if body is None:
        doubt = "it states no unit, and has no body of a known size; give --units unless it is m"
        return 1.0, Finding("taken to be in m", doubt)
    metric = ["m", "cm", "mm"]
    for span, names in (
        (LIKELY, [*metric, "in", "ft", *[CMU] * rig]),
        (POSSIBLE, metric * (not rig)),
    ):
        for name in names:
            if body.is_within(span, LENGTHS[name]):
                tall = f"in {name}, which makes the body {body.height * LENGTHS[name]:.2f} m tall"
                return LENGTHS[name], Finding(tall)
    doubt = (
        f"no usual unit suits a body {body.height:.4g} tall, so its size is assumed; see --units"
    )
    return body.usual / body.height, Finding(f"scaled to a body of {body.usual:g} m", doubt)


def up_axis(body: Body | None, given: str | None, stated: str | None) -> tuple[str, Finding]:
    """A file's word gives way only to a body that stands on the floor of another axis."""
    up = given or stated or "z"
    reason = "as given" if given else "as its format has it" if stated else "by default"
    direction = measures.body_up(*body) if body else None
    if body is None or direction is None:
        return up, Finding(f"{up.upper()} up, {reason}")
    best = max(UP_AXES, key=lambda axis: float(direction @ UP_AXES[axis][2]))
    if direction @ UP_AXES[best][2] < UPRIGHT:
        return up, Finding(f"{up.upper()} up, {reason}")
    turned = body.points @ np.transpose(UP_AXES[best])
    on_floor = abs(measures.floor_level(body.skeleton, turned, body.height)) < 0.15 * body.height
    if not given and (best == up or on_floor):
        despite = f", though its format has {stated.upper()}" if stated and stated != best else ""
        return best, Finding(f"{best.upper()} up, as the body stands{despite}")
    doubt = f"the body lies along {best.upper()}; if it was standing, give --up={best}"
    return up, Finding(f"{up.upper()} up, {reason}", None if best == up else doubt)


@dataclass(frozen=True, eq=False)
class Seen:
    """The project's own 3D, (subject, frame, joint, 3), in some frames. world: its fingerprint."""

    frames: Ints
    points: Floats
    world: str = ""
    slack: float = SLACK

    @staticmethod
    def beside(project: Project, reference: Floats) -> "Seen":
        """The result or else the triangulated labels, where the reference has something too."""
        motion, calibration, count = project.motion, project.calibration, len(project.subjects)
        there = np.flatnonzero(known(reference).any(axis=(0, 2)))
        slack = SLACK_BY_CHANCE if calibration and calibration.basis else SLACK
        if motion is not None:
            solved = np.flatnonzero(known(motion.points).any(axis=(0, 2)))
            frames = spread_evenly(np.intersect1d(there, solved), SAMPLED_FRAMES)
            return Seen(frames, motion.points[:count, frames], motion.world, slack)
        if calibration is not None and len(project.calibrated) > 1:
            views = np.max([views_per_frame(project, subject) for subject in range(count)], axis=0)
            frames = spread_evenly(np.intersect1d(there, np.flatnonzero(views > 1)), SAMPLED_FRAMES)
            if len(frames):
                points = [triangulate(*sightings(project, each, frames)) for each in range(count)]
                return Seen(frames, np.array(points), calibration.fingerprint, slack)
        return Seen(there[:0], reference[:0, :0])


class Overlay(NamedTuple):
    """The exchange of axes and of units that brings a reference nearest to the project's 3D.

    apart, aligned: the median distance then, and after any turn, shift and scale, in body sizes.
    """

    turn: Floats
    scale: float
    apart: float
    aligned: float

    def shares_world(self, slack: float) -> bool:
        return self.apart <= min(1.25 * self.aligned + slack, MOST_APART)


def overlay(
    theirs: Floats, ours: Floats, turns: Floats = TURNS, scales: tuple[float, ...] = (1.0,)
) -> Overlay | None:
    """Of poses (..., joint, 3). None if they have too little in common to tell."""
    both = known(theirs) & known(ours)
    poses = ours[both.any(axis=-1)]
    if both.sum() < 4:
        return None
    size = np.median(np.linalg.norm(np.nanmax(poses, axis=1) - np.nanmin(poses, axis=1), axis=1))
    rows = spread_evenly(np.arange(both.sum()), SAMPLED_POINTS)
    a, b = theirs[both][rows], ours[both][rows]
    if not (size > 0 and np.ptp(a, axis=0).max() > 1e-12 and np.ptp(b, axis=0).max() > 1e-12):
        return None
    apart = np.array([np.median(distances(s * a @ turns.mT, b), axis=-1) for s in scales]) / size
    scale, turn = np.unravel_index(apart.argmin(), apart.shape)
    aligned = np.median(distances(Placement.onto(a, b).points(a), b)) / size
    return Overlay(turns[turn], scales[scale], float(apart.min()), float(aligned))


def axes_words(turn: Floats) -> str:
    """The file's axes that the rows of a turn pick."""
    return ", ".join("-" * bool(row.sum() < 0) + "XYZ"[int(np.abs(row).argmax())] for row in turn)
