"""Algorithm 10: parts keep their shape, and turn freely where they meet."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.pictorial.bone_scores import BoneScores, lookups_for
from poseapp.pictorial.crew import Crew
from poseapp.pictorial.grid import Grid
from poseapp.pictorial.obstacles import Obstacle
from poseapp.pictorial.parts import Part
from poseapp.pictorial.placings import Placings, Shapes


class State(NamedTuple):
    """A part's rotation, and the cells (point, 3) of its points."""

    rotation: int
    cells: Ints


class Hooked(NamedTuple):
    """A message: the best score below a part, for each cell of its parent's point `hook`."""

    hook: int
    volume: Floats


class FreeSearch:
    def __init__(
        self,
        parts: Sequence[Part],
        matrices: Floats,
        grid: Grid,
        volumes: Floats,
        bones: BoneScores | None,
        obstacles: Sequence[Obstacle],
        crew: Crew,
    ) -> None:
        self.parts, self.volumes, self.crew = parts, volumes, crew
        self.parents = [part.parent for part in parts]
        self.lookups = [lookups_for(bones, part.bones) for part in parts]
        self.places = bones.places if bones and bones.limbs else None
        self.shapes = [
            Shapes(p.points[: None if len(k.terms) else p.held] / grid.step, matrices, grid.count)
            for p, k in zip(parts, self.lookups, strict=True)
        ]
        self.capsules = {
            node: each.in_cells(grid)
            for each in obstacles
            for node, part in enumerate(parts)
            if len(part.points) == 2 and any(bone[0] == each.bone for bone in part.bones)
        }
        self.sent: dict[int, Hooked] = {}

    def placings(self, node: int, inbox: Sequence[Hooked]) -> Placings:
        part = self.parts[node]
        fields = np.zeros((part.held, *self.volumes.shape[1:]), np.float32)
        for point in part.carried:
            fields[point] = self.volumes[part.joints[point]]
        for hook, volume in inbox:
            fields[hook] += volume
        capsule = self.capsules.get(node)
        return Placings(self.shapes[node], fields, self.lookups[node], self.places, capsule)

    def state(self, node: int, cell: Ints, rotation: int) -> State:
        shapes = self.shapes[node]
        return State(rotation, cell + shapes.offsets[shapes.of_rotation[rotation]])

    def send(self, node: int, inbox: Sequence[Hooked], progress: Progress) -> Hooked:
        best = self.placings(node, inbox).best(self.crew, progress)
        self.sent[node] = Hooked(self.parts[node].hook, best)
        return self.sent[node]

    def top(self, node: int, inbox: Sequence[Hooked], progress: Progress) -> tuple[State, float]:
        best = self.send(node, inbox, progress).volume
        cell = np.array(np.unravel_index(best.argmax(), best.shape))
        return self._best_at(node, inbox, cell), float(best.max())

    def choose(self, node: int, inbox: Sequence[Hooked], parent: State) -> State:
        return self._best_at(node, inbox, parent.cells[self.parts[node].hook])

    def _best_at(self, node: int, inbox: Sequence[Hooked], cell: Ints) -> State:
        scores = self.placings(node, inbox).at(cell[None])[0, self.shapes[node].of_rotation]
        return self.state(node, cell, int(scores.argmax()))

    def children(self, node: int) -> list[int]:
        return [child for child, parent in enumerate(self.parents) if parent == node]

    def marginals(self, nodes: Sequence[int], progress: Progress) -> dict[int, Floats]:
        """After a search: the best score of their tree with each part's origin in each cell.

        nodes: a root and parts that hang from it or from each other, parents first.
        """
        marginals = {nodes[0]: self.sent[nodes[0]].volume}
        for done, node in enumerate(nodes):
            below = self.sent[node].volume
            outside = np.full_like(below, -np.inf)
            np.subtract(marginals[node], below, out=outside, where=below > -np.inf)
            children = self.children(node)
            placings = self.placings(node, [Hooked(0, outside), *(self.sent[c] for c in children)])
            step = progress.part(done / len(nodes), (done + 1) / len(nodes))
            for child in (child for child in children if child in nodes):
                hook = self.parts[child].hook
                marginals[child] = placings.best(self.crew, step, hook) if hook else marginals[node]
        return marginals
