"""Fitting a logistic regression for each kind of limb."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from poseapp.base.arrays import Floats, Ints, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.learning.augment import usable, vary
from poseapp.evidence.learning.sharing import in_parallel
from poseapp.evidence.limbs import rectangles
from poseapp.evidence.limbs.rectangles import CELL, DIRECTIONS, LENGTHS, SIDE, SPAN, Rectangles
from poseapp.evidence.scores import Example

TEXT = "Learning what the limbs look like"
PICTURES = 192
WEIGHTS = rectangles.SPOTS * rectangles.CHANNELS + 1
_PENALTY = 6.0
_RARITY = 1.8  # Log odds: a limb is rarer in a picture than among the samples.
_NEGATIVES = 10  # Of each sort, from each picture.
_CANDIDATES = 150  # Among which the hard negatives are found.


@dataclass(frozen=True)
class Kind:
    """Bones that look alike: one, or a pair of twins.

    ends: the joints of each, ordered as those of the first. radius: in cells.
    """

    bones: tuple[int, ...]
    ends: tuple[tuple[int, int], ...]
    radius: float


def kinds_of(skeleton: Skeleton) -> list[Kind]:
    """Of the bones that are rigid or have a radius."""
    kinds: list[Kind] = []
    waiting = {n: bone for n, bone in enumerate(skeleton.bones) if bone.rigid or bone.radius}
    while waiting:
        bone = waiting.pop(number := min(waiting))
        members = {number: (bone.start, bone.end)}
        start, end = skeleton.mirrored[[bone.start, bone.end]].tolist()
        for other in [n for n, twin in waiting.items() if {twin.start, twin.end} == {start, end}]:
            members[other] = (start, end)
            del waiting[other]
        share = bone.radius / skeleton.height if bone.radius and skeleton.height else 0.04
        radius = float(np.clip(share * SIDE / SPAN, 1.5, 6))
        kinds.append(Kind(tuple(members), tuple(members.values()), radius))
    return kinds


def train_detectors(
    skeleton: Skeleton, examples: Sequence[Example], pictures: int, progress: Progress
) -> tuple[Floats, Floats]:
    """For each kind its longest length in cells, and its WEIGHTS, of which the last is the bias.

    The length is zero where no example shows both ends.
    """
    kinds, examples = kinds_of(skeleton), usable(examples)
    if not kinds:
        raise PoseappError("the skeleton has no rigid bones to look for; use the forest instead")

    def draw(number: int) -> tuple[Floats, Floats]:
        example, random = examples[number % len(examples)], np.random.default_rng([3, number])
        picture, pixels = vary(skeleton, example, SIDE * CELL, SPAN, random)
        return rectangles.describe(picture), (pixels + 0.5) / CELL - 0.5

    drawn = in_parallel(draw, pictures, progress.part(0, 0.2), TEXT)
    fits = in_parallel(
        lambda n: _detector(kinds[n], drawn, progress.silent()),
        len(kinds),
        progress.part(0.2, 1),
        TEXT,
    )
    longest, weights = (np.array(column, np.float32) for column in zip(*fits, strict=True))
    if not longest.any():
        raise PoseappError("no picture has both ends of a bone labelled; label a whole pose first")
    return longest, weights


def _detector(
    kind: Kind, drawn: Sequence[tuple[Floats, Floats]], progress: Progress
) -> tuple[float, Floats]:
    random = np.random.default_rng([4, kind.bones[0]])
    shown = []
    for cells, joints in drawn:
        ends = joints[np.array(kind.ends)]
        if len(ends := ends[known(ends).all(axis=1)]):
            shown.append((cells, joints[known(joints)], ends))
    if not shown:
        return 0.0, np.zeros(WEIGHTS)
    seen = np.concatenate([ends for *_, ends in shown])
    longest = float(np.percentile(np.linalg.norm(seen[:, 1] - seen[:, 0], axis=1), 90))
    longest = float(np.clip(longest, 2, SIDE))
    shapes = Rectangles.of(longest, kind.radius)
    right, wrong = [], []
    for cells, joints, ends in shown:
        shaken = np.repeat(ends, 3, axis=0)
        shaken += random.normal(0, 0.4, shaken.shape)
        right.append(shapes.features(cells, shapes.nearest(shaken)))
        wrong.append(shapes.features(cells, _misses(shapes, joints, ends, 2 * _NEGATIVES, random)))
    weights = _regression(right, wrong, np.zeros(WEIGHTS), progress)
    for cells, joints, ends in shown:
        progress.report(0.0)
        features = shapes.features(cells, _misses(shapes, joints, ends, _CANDIDATES, random))
        wrong.append(features[np.argsort(features @ weights[:-1])[-_NEGATIVES:]])
    weights = _regression(right, wrong, weights, progress)
    weights[-1] -= _RARITY
    return longest, weights


def _misses(
    shapes: Rectangles, joints: Floats, ends: Floats, count: int, random: np.random.Generator
) -> Ints:
    """Up to `count` poses that are not the limb: beside it, elsewhere on the body, or anywhere."""
    beside = ends[random.integers(len(ends), size=count)] + random.normal(0, 3.5, (count, 2, 2))
    poses = shapes.nearest(beside)
    sort = random.random(count)
    loose = random.integers([DIRECTIONS, LENGTHS, SIDE, SIDE], size=(count, 4))
    on_body = joints[random.integers(len(joints), size=count)] + random.normal(0, 4, (count, 2))
    loose[sort < 0.6, 2:] = on_body[sort < 0.6].round()
    poses = np.where(sort[:, None] < 0.2, poses, loose)
    gaps = np.linalg.norm(shapes.ends(poses)[:, None] - ends, axis=-1).mean(axis=-1).min(axis=-1)
    return np.asarray(poses[gaps > max(2.5, 0.25 * shapes.lengths[-1])])


def _regression(
    right: Sequence[Floats], wrong: Sequence[Floats], start: Floats, progress: Progress
) -> Floats:
    features = np.concatenate([*right, *wrong])
    truth = np.arange(len(features)) < sum(map(len, right))
    mean = features.mean(axis=0)
    features -= mean

    def cost(weights: Floats) -> tuple[float, Floats]:
        progress.report(0.0)
        slopes = weights[:-1].astype(np.float32)
        logits = (features @ slopes).astype(float) + weights[-1]
        errors = (expit(logits) - truth).astype(np.float32)
        loss = np.logaddexp(0, np.where(truth, -logits, logits)).sum()
        gradient = np.append(errors @ features + _PENALTY * slopes, errors.sum())
        return float(loss + _PENALTY / 2 * slopes @ slopes), gradient.astype(float)

    centred = np.append(start[:-1], start[-1] + mean @ start[:-1]).astype(float)
    found = minimize(cost, centred, jac=True, method="L-BFGS-B", options={"maxiter": 40}).x
    return np.append(found[:-1], found[-1] - mean @ found[:-1]).astype(np.float32)
