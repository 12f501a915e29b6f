"""Max-product on a forest, in logarithms (thesis, algorithm 7). The models supply the messages."""

import math
from collections.abc import Sequence
from typing import Protocol, TypeVar

from poseapp.base.progress import Progress

Message = TypeVar("Message")
State = TypeVar("State")


class Messages(Protocol[Message, State]):
    """One search. A node's inbox holds what its children have sent."""

    def send(self, node: int, inbox: Sequence[Message], progress: Progress) -> Message:
        """For each state of the parent, the best score of this node and all below it."""

    def top(self, node: int, inbox: Sequence[Message], progress: Progress) -> tuple[State, float]:
        """A root's best state, and the score of its tree."""

    def choose(self, node: int, inbox: Sequence[Message], parent: State) -> State:
        """The state that gave what `send` reported for this state of the parent."""


def max_product(
    parents: Sequence[int], messages: Messages[Message, State], progress: Progress | None = None
) -> tuple[list[State | None], float]:
    """The best state of each node, and the total score.

    parents: for each node an earlier one, or -1 for a root.
    A tree in which everything is forbidden gets no states, and makes the score minus infinity.
    """
    progress, count = progress or Progress(), len(parents)
    inboxes: list[list[Message]] = [[] for _ in parents]
    states: list[State | None] = [None] * count
    total = 0.0
    for done, node in enumerate(reversed(range(count))):
        step = progress.part(done / count, (done + 1) / count)
        step.report(0)
        if parents[node] >= 0:
            inboxes[parents[node]].append(messages.send(node, inboxes[node], step))
        else:
            state, score = messages.top(node, inboxes[node], step)
            states[node] = state if score > -math.inf else None
            total += score
    for node, parent in enumerate(parents):
        if parent >= 0 and (above := states[parent]) is not None:
            states[node] = messages.choose(node, inboxes[node], above)
    return states, total
