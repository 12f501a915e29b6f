"""Changes to a project, and taking them back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import reduce

from poseapp.project.model import Project


@dataclass(frozen=True)
class Edit:
    """One undo step and one transaction.

    apply: is given the project as it is by then, which may be newer than the one that the edit
        was made from, and changes only what the edit is about. None if it changes nothing.
    notes: what was done or decided. warnings: what the user should look at.
    verbatim: it puts back an earlier state, so locks and approvals have no say.
    frame: the project frame that the user should look at first.
    """

    title: str
    apply: Callable[[Project], Project] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    verbatim: bool = False
    frame: int | None = None

    def applied(self, project: Project) -> Project:
        return project if self.apply is None else self.apply(project)


def chained(title: str, edits: Sequence[Edit]) -> Edit:
    """The edits in turn, as one."""
    return Edit(
        title,
        lambda project: reduce(lambda so_far, edit: edit.applied(so_far), edits, project),
        tuple(note for edit in edits for note in edit.notes),
        tuple(warning for edit in edits for warning in edit.warnings),
        frame=next((edit.frame for edit in edits if edit.frame is not None), None),
    )


def changed_parts(before: Project, after: Project) -> list[str]:
    names = (part.name for part in fields(Project))
    return [name for name in names if getattr(before, name) is not getattr(after, name)]


def restoring(title: str, source: Project, parts: list[str]) -> Edit:
    """The edit that sets these parts as they are in `source`: undo and redo alike.

    The other parts stay, so undoing a click does not throw away cameras refined meanwhile.
    """
    values = {name: getattr(source, name) for name in parts}
    return Edit(title, lambda project: replace(project, **values), verbatim=True)
