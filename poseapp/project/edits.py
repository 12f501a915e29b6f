"""Changes to a project, and taking them back."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

from poseapp.project.model import Project


@dataclass(frozen=True)
class Edit:
    """One undo step and one transaction.

    apply: is given the project as it is by then, which may be newer than the one that the edit
        was made from, and changes only what the edit is about. None if it changes nothing.
    notes: what was done or decided. warnings: what the user should look at.
    """

    title: str
    apply: Callable[[Project], Project] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def applied(self, project: Project) -> Project:
        return project if self.apply is None else self.apply(project)


def changed_parts(before: Project, after: Project) -> list[str]:
    names = (part.name for part in fields(Project))
    return [name for name in names if getattr(before, name) is not getattr(after, name)]


def restoring(title: str, source: Project, parts: list[str]) -> Edit:
    """The edit that sets these parts as they are in `source`: undo and redo alike.

    The other parts stay, so undoing a click does not throw away cameras refined meanwhile.
    """
    values = {name: getattr(source, name) for name in parts}
    return Edit(title, lambda project: replace(project, **values))
