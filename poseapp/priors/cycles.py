"""A linear model of a whole walking cycle or golf swing (Fossati et al., eq. 2 to 5).

The phase counts key postures. A walk has the left foot in front at 0, the right at 1, the left
again at 2, and goes on so either way. A swing has its address at 0, its top at 1, its finish at 2.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.spatial.transform import Rotation

from poseapp.base.arrays import Floats, Ints
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.building import ARM, LEG, is_human, sided
from poseapp.body.posing import Poses, poses_from
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.geometry.rotations import rotation_of
from poseapp.priors.clips import Clip
from poseapp.priors.cycle_finding import (
    Stretch,
    cycle_from,
    golf_swings,
    mirrored,
    walking_cycles,
    walking_steps,
)
from poseapp.priors.cycle_variations import ROOT, variations
from poseapp.priors.retargeting import known_coordinates, retargeted

SAMPLES, WALK_COMPONENTS, SWING_COMPONENTS = 65, 16, 28
ANKLE_HEIGHT = 0.045  # Of a standing foot, in sizes.
PHASES = np.linspace(0, 2, SAMPLES)
MOST_EACH = 12  # Examples from one clip, so that a long walk does not drown the others.
FACING_X = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
_LACKS = {
    "walk": "no whole step of a walking cycle; add a walk of two steps, or the starter set",
    "golf": "no golf swing; add one that is recorded from the address to the finish",
}


_Finder = Callable[[Skeleton, Floats, float], list[Stretch]]


class _Example(NamedTuple):
    clip: Clip
    poses: Poses
    stretch: Stretch


@dataclass(frozen=True, eq=False)
class CycleModel:
    """mean: (sample, value): the root's shift in sizes, its rotation vector, and the coordinates.

    components: (component, sample, value), each one standard deviation long.
    seconds: (2,), from each key posture to the next. step: its length in sizes, 0 for a swing.
    examples: how many it was learned from, with the mirrored ones. sources: their clips' names.
    """

    body: Body
    periodic: bool
    mean: Floats
    components: Floats
    seconds: Floats
    step: float
    examples: int
    sources: tuple[str, ...]

    @staticmethod
    def learn(
        clips: Sequence[Clip],
        skeleton: Skeleton,
        body: Body,
        activity: str,
        progress: Progress | None = None,
        left_handed: bool = False,
    ) -> "CycleModel":
        """From what the clips hold of "walk" or "golf"; a PoseappError if that is nothing.

        Swings of either hand count, mirrored to the one that is asked for.
        """
        if activity not in _LACKS:
            raise PoseappError(f'there is no activity "{activity}"; choose walk or golf')
        periodic = activity == "walk"
        parts = LEG + (ARM[:1] if periodic else ARM)
        if not (is_human(skeleton) and all(sided(skeleton, part) for part in parts)):
            raise PoseappError("key postures need a human skeleton with arms and legs, as human14")
        found: list[_Example] = []
        # A gait laboratory's trial is cut to one stride, which seldom holds both ends of a cycle.
        # But a lone step is less surely a walk's, so those count only where there is no cycle.
        for find in (walking_cycles, walking_steps) if periodic else (golf_swings,):
            for number, clip in enumerate(clips):
                (progress or Progress()).report(number / len(clips), "Learning the motion")
                found += _examples(clip, skeleton, body, find, left_handed and not periodic)
            if found:
                break
        else:
            raise PoseappError(f"the library has {_LACKS[activity]}")

        spans = np.array([np.diff(each.stretch.landmarks) / each.clip.fps for each in found])
        seconds = np.array([spans[:, 0].mean(), spans[:, 1:].sum(axis=1).mean()])
        marks = np.r_[0, 1, 1 + spans[:, 1:].mean(axis=0).cumsum() / seconds[1]]
        values = np.array([_warped(each, marks, body.size, periodic) for each in found])
        # A recording of the legs alone says nothing of the arms.
        shown = np.ones((len(found), 1, values.shape[2]), bool)
        shown[:, 0, ROOT:] = [known_coordinates(each.clip, skeleton, body) for each in found]
        shown |= ~shown.any(axis=0)
        mean = (values * shown).sum(axis=0) / shown.sum(axis=0)
        own = (values - mean) * shown / np.sqrt(len(found))
        deviations = np.concatenate([own, variations(body, mean, periodic)])
        ways = [np.linalg.norm(each.stretch.end - each.stretch.start) for each in found]
        sources = tuple(dict.fromkeys(each.clip.name for each in found))
        step = float(np.mean(ways) / 2)
        model = CycleModel(body, periodic, mean, deviations, seconds, step, len(found), sources)
        return _principal(_standing(model, body.link_of[list(sided(skeleton, "ankle"))]))

    @property
    def keys(self) -> range:
        """The phases of the key postures."""
        return range(2 if self.periodic else 3)

    @cached_property
    def _rows(self) -> Floats:
        return self.components.reshape(len(self.components), -1)

    def values(self, phases: Floats, coefficients: Floats) -> Floats:
        """Eq. 5: (motion, pose, value), at phases (motion, pose) of (motion, component)."""
        whole = self.mean + (coefficients @ self._rows).reshape(-1, *self.mean.shape)
        at = (phases % 2 if self.periodic else phases.clip(0, 2)) * (SAMPLES - 1) / 2
        before, rows = np.minimum(at.astype(int), SAMPLES - 2), np.arange(len(whole))[:, None]
        first = whole[rows, before]
        return np.asarray(first + (at - before)[..., None] * (whole[rows, before + 1] - first))

    def posed(self, values: Floats, headings: Floats | float = 0.0) -> Poses:
        """Of values (pose, value), over the origin and turned from X by the headings (pose,)."""
        turns = rotation_of(np.reshape(headings, (-1, 1)) * [0.0, 0.0, 1.0])
        origins = self.body.size * np.matvec(turns, values[:, :3])
        rotations = turns @ rotation_of(values[:, 3:ROOT]) @ FACING_X
        return Poses(origins, rotations, values[:, ROOT:].clip(*self.body.ranges[:2]))

    def poses(self, phases: Floats, coefficients: Floats | None = None) -> Poses:
        """On the spot at phases (pose,), facing X; by default of the mean motion.

        In a key posture the origin is on the ground midway between the feet.
        """
        own = np.zeros(len(self.components)) if coefficients is None else coefficients
        return self.posed(self.values(np.asarray(phases, float)[None], own[None])[0])

    def around(self, key: int, seconds: Floats) -> Poses:
        """The mean motion at those times from a key posture, in which it stands on the origin."""
        times = np.asarray(seconds, float)
        phases = times / np.where(times < 0, self.seconds[(key - 1) % 2], self.seconds[key % 2])
        poses = self.poses(key + phases)
        poses.origins[:, 0] += phases * self.step * self.body.size
        return poses


def _examples(
    clip: Clip, skeleton: Skeleton, body: Body, find: _Finder, flip: bool
) -> Iterator[_Example]:
    """Of the clip and of its mirror image. flip: each is mirrored once it has been found."""
    if len(clip.points) < 0.5 * clip.fps:
        return
    try:
        poses = retargeted(clip, skeleton, body)
    except PoseappError:
        return  # It is of another kind of body, and so holds no walk of this one.
    points = np.nan_to_num(body.joints(body.pose(*poses).ends))
    sides = points / body.size, mirrored(skeleton, points) / body.size
    for side in (0, 1):
        found = find(skeleton, sides[side], clip.fps)
        for each in found[:: len(found) // MOST_EACH + 1]:
            own = sides[side ^ flip]
            if flip:
                start = each.start * [1, -1, 1]
                each = Stretch(each.landmarks, start, start, -each.heading)
            if find is walking_steps:
                own, each = cycle_from(skeleton, own, each)
            frames = slice(each.landmarks[0], each.landmarks[-1] + 1)
            own = body.size * own[frames]
            posed = poses_from(skeleton, body, own, np.arange(len(own)) / clip.fps)
            yield _Example(clip, posed, each._replace(landmarks=each.landmarks - frames.start))


def _warped(example: _Example, marks: Floats, size: float, periodic: bool) -> Floats:
    """(sample, value), with its landmarks at the phases `marks`."""
    _, (origins, rotations, coordinates), (landmarks, start, end, heading) = example
    back = rotation_of(np.array([0.0, 0.0, -heading]))
    turns = Rotation.from_matrix(back @ rotations @ FACING_X.T).as_rotvec()
    values = np.column_stack([(origins / size - start) @ back.T, turns, coordinates])
    frames = PchipInterpolator(marks, landmarks)(PHASES)
    values = make_interp_spline(np.arange(len(values)), values, k=1)(frames)
    values[:, :3] -= np.outer(PHASES / 2, back @ (end - start))
    if periodic:
        values -= np.outer(PHASES / 2 - 0.5, values[-1] - values[0])
    return np.asarray(values)


def _standing(model: CycleModel, ankles: Ints) -> CycleModel:
    """With the root shifted so that the feet stay on the ground, however the legs vary.

    One camera tells how far away a body is by nothing but where its feet are.
    """
    body, mean, components = model.body, model.mean.copy(), model.components.copy()

    def feet(values: Floats) -> Floats:
        poses = model.posed(values)._replace(coordinates=values[:, ROOT:])
        return np.asarray(body.pose(*poses).ends[:, ankles] / body.size)

    usual = feet(mean)
    lowest = usual[..., 2].min(axis=1, keepdims=True)
    # A golfer's feet both stay; a walker stands on the lower one.
    shares = np.exp((lowest - usual[..., 2]) / 0.02 * model.periodic)[..., None]
    for each in components:
        moved = (shares * (feet(mean + 0.1 * each) - usual) / 0.1).sum(axis=1) / shares.sum(axis=1)
        each[:, :3] -= moved * [0, 0, 1] if model.periodic else moved
    mean[:, 2] += ANKLE_HEIGHT - np.percentile(lowest, 25)
    return replace(model, mean=mean, components=components)


def _principal(model: CycleModel) -> CycleModel:
    """With those mixes of its components that move the joints most."""
    body, count = model.body, WALK_COMPONENTS if model.periodic else SWING_COMPONENTS
    some = np.concatenate([model.mean[None], model.mean + 0.1 * model.components])[:, ::4]
    ends = body.pose(*model.posed(some.reshape(-1, some.shape[2]))).ends.reshape(len(some), -1)
    with serial_blas():
        moves = ends[1:] - ends[0]
        mixes = np.linalg.eigh(moves @ moves.T)[1][:, ::-1][:, :count]
        return replace(model, components=np.tensordot(mixes.T, model.components, 1))
