"""Keeping twin limbs out of each other, against double counting (thesis, section 9.5)."""

from collections.abc import Sequence

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.progress import Progress
from poseapp.body.building import ARM, LEG, is_human, sided
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.capsules import capsules_intersect
from poseapp.pictorial.bone_scores import BoneScores
from poseapp.pictorial.grid import Answer, Grid
from poseapp.pictorial.guards import MEMORY_LIMIT
from poseapp.pictorial.joints import JointModel
from poseapp.pictorial.limbs import LimbModel
from poseapp.pictorial.obstacles import Obstacle

MOST_LOSS = 1000.0  # More than evidence is worth, and less than the penalty for leaving a label.


def twin_limbs(skeleton: Skeleton) -> list[tuple[int, int]]:
    """Pairs of bones: a human's lower legs and forearms, and the outermost twins of others.

    Twins that share a joint always touch, and are left out.
    """
    ends = [frozenset(pair) for pair in skeleton.bone_ends.tolist()]
    mirrored = [frozenset(pair) for pair in skeleton.mirrored[skeleton.bone_ends].tolist()]
    twins = [
        (bone, ends.index(twin))
        for bone, twin in enumerate(mirrored)
        if twin in ends[bone + 1 :] and not twin & ends[bone]
    ]
    if is_human(skeleton):
        lower = [{*sided(skeleton, limb[1]), *sided(skeleton, limb[2])} for limb in (LEG, ARM)]
        return [(a, b) for a, b in twins if ends[a] | ends[b] in lower]
    bones_at = np.bincount(skeleton.bone_ends.ravel())
    return [(a, b) for a, b in twins if bones_at[list(ends[a])].min() == 1]


def apart(
    model: JointModel | LimbModel,
    grid: Grid,
    volumes: Floats,
    answer: Answer,
    radii: Floats,
    bones: BoneScores | None = None,
    *,
    twins: Sequence[tuple[int, int]] | None = None,
    most_loss: float = MOST_LOSS,
    limit: int = MEMORY_LIMIT,
    progress: Progress | None = None,
) -> Answer:
    """The model's `answer` for these scores, or a new one if twin limbs intersect in it.

    Each twin in turn is taken to be right and held, while all else is inferred again with the other
    kept out of its capsule. The better hypothesis stays in force for the remaining pairs.
    A pair stays as it is if parting it costs more than `most_loss`, as when labels hold both.

    radii: (bone,) in the world's units; NaN for a bone that may intersect. bones: for limb models.
    """
    ends, progress = model.skeleton.bone_ends, progress or Progress()
    pairs = twin_limbs(model.skeleton) if twins is None else twins
    waiting = [pair for pair in pairs if model.free_bones.issuperset(pair)]
    searches, done = 2 * len(waiting), 0
    obstacles: list[Obstacle] = []

    def intersect(a: int, b: int) -> bool:
        segments = answer.points[ends[[a, b]]]
        return bool(capsules_intersect(segments[0], radii[a], segments[1], radii[b]))

    def infer(scores: Floats, avoided: list[Obstacle]) -> Answer:
        step = progress.part(done / searches, (done + 1) / searches)
        if isinstance(model, LimbModel):
            return model.best(grid, scores, bones, obstacles=avoided, limit=limit, progress=step)
        return model.best(grid, scores, obstacles=avoided, limit=limit, progress=step)

    while pair := next((pair for pair in waiting if intersect(*pair)), None):
        waiting.remove(pair)
        hypotheses = []
        for held, moved in (pair, pair[::-1]):
            segment = answer.points[ends[held]]
            scores = _holding(volumes, grid, ends[held].tolist(), segment)
            avoided = [*obstacles, Obstacle(moved, segment, float(radii[held] + radii[moved]))]
            hypotheses.append((infer(scores, avoided), scores, avoided))
            done += 1
        better = max(hypotheses, key=lambda hypothesis: hypothesis[0].score)
        if better[0].score > answer.score - most_loss:
            answer, volumes, obstacles = better
    return answer


def _holding(volumes: Floats, grid: Grid, joints: list[int], points: Floats) -> Floats:
    held = volumes.copy()
    held[joints] = -np.inf
    cells = (joints, *np.rint((points - grid.corner) / grid.step).astype(int).T)
    held[cells] = volumes[cells]
    return held
