"""Adding subjects, and stating their names and heights."""

from dataclasses import dataclass, replace

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.project.edits import Edit
from poseapp.project.model import Project, Subject

HEIGHT = Spec(
    "Height (m)",
    "The subject's standing height in metres. It sets the scale when cameras come from the labels.",
    parse.number(0.001, 10, "metres"),
    metavar="METRES",
)


@dataclass(frozen=True)
class SubjectOptions:
    name: str = option(Spec("Name", "The subject's name in the exports.", parse.name))
    height: float | None = option(HEIGHT, None)


def with_subject(project: Project, number: int, subject: Subject) -> Project:
    """The project with that subject changed, or added if the number is past the end."""
    subjects = (*project.subjects[:number], subject, *project.subjects[number + 1 :])
    return project if subjects == project.subjects else replace(project, subjects=subjects)


def set_subject(number: int, options: SubjectOptions) -> Edit:
    def apply(project: Project) -> Project:
        others = [each.name for index, each in enumerate(project.subjects) if index != number]
        if find_name(options.name, others) is not None:
            raise PoseappError(f'there is a subject "{options.name}" already; choose another name')
        known = project.subjects[number] if number < len(project.subjects) else Subject("")
        return with_subject(
            project, number, replace(known, name=options.name, height=options.height)
        )

    return Edit(f"Set subject {options.name}", apply)
