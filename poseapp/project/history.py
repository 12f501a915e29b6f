"""Undo and redo over an open project file."""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import chain

from poseapp.project.edits import Edit, changed_parts, restoring
from poseapp.project.model import Project
from poseapp.project.store import Store

MOST_STEPS = 5000
MOST_BYTES = 512 << 20  # Of labels and motions that only undo holds; the last step always stays.


@dataclass(frozen=True)
class Step:
    """where: the front's own note of the place to show when the step is undone or redone.

    weight: the bytes of labels and motion that it replaced.
    """

    title: str
    undo: Edit
    redo: Edit
    where: tuple[int, int] | None
    gesture: Hashable
    parts: list[str]
    weight: int


def _weight(before: Project, after: Project) -> int:
    chunks = (chunk for _, _, chunk in before.labels.changes_since(after.labels))
    replaced = before.motion if before.motion is not after.motion else None
    arrays = (replaced.points, replaced.covariances) if replaced else ()
    return sum(each.nbytes for each in chain(chunks, arrays) if each is not None)


class History:
    """Saves each edit first and records it after, so a failed save leaves both as they were."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._done: deque[Step] = deque(maxlen=MOST_STEPS)
        self._undone: list[Step] = []

    @property
    def project(self) -> Project:
        return self.store.project

    @property
    def next_undo(self) -> Step | None:
        return self._done[-1] if self._done else None

    @property
    def next_redo(self) -> Step | None:
        return self._undone[-1] if self._undone else None

    def refresh(self) -> bool:
        """Take in another program's changes. Undoing past them would wipe them, so undo ends."""
        changed = self.store.refresh()
        if changed:
            self._done.clear()
            self._undone.clear()
        return changed

    def do(
        self, edit: Edit, where: tuple[int, int] | None = None, gesture: Hashable = None
    ) -> None:
        """Successive edits with the same `gesture` make one step."""
        self.refresh()
        before = self.project
        after = self.store.commit(edit)
        if not (parts := changed_parts(before, after)):
            return
        if gesture is not None and self._done and self._done[-1].gesture == gesture:
            first = self._done.pop()
            before, where = first.undo.applied(before), first.where
            parts = sorted({*first.parts, *parts})
        undo, redo = restoring(edit.title, before, parts), restoring(edit.title, after, parts)
        weight = _weight(before, after)
        self._done.append(Step(edit.title, undo, redo, where, gesture, parts, weight))
        held = sum(step.weight for step in self._done)
        while held > MOST_BYTES and len(self._done) > 1:
            held -= self._done.popleft().weight
        self._undone.clear()

    def keep(self, edit: Edit) -> None:
        """Save something derived from the labels, which is no step of the user's."""
        self.refresh()
        self.store.commit(edit)

    def undo(self) -> Step | None:
        self.refresh()
        if (step := self.next_undo) is not None:
            self.store.commit(step.undo)
            self._undone.append(self._done.pop())
        return step

    def redo(self) -> Step | None:
        self.refresh()
        if (step := self.next_redo) is not None:
            self.store.commit(step.redo)
            self._done.append(self._undone.pop())
        return step
