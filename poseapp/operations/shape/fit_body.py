"""Fitting a subject's shape to its silhouettes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.posing import Poses
from poseapp.body.shape import Shape, Surface, generic_shape
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.shape.figures import Glimpse, body_of
from poseapp.operations.shape.shooting import SOURCES
from poseapp.operations.shape.sittings import sittings_of
from poseapp.project.edits import Edit, chained
from poseapp.project.model import Project
from poseapp.tracking.shaping.adapting import adapt
from poseapp.tracking.shaping.dimensions import completed
from poseapp.tracking.shaping.selection import chosen, merits_of
from poseapp.tracking.shaping.views import overlaps

TITLE = "Fit body"
CHOICES = {
    "annealing": "Good fit and varied poses",
    "likelihood": "Best fit alone",
    "random": "At random",
}
CANDIDATES, MOST_CANDIDATES = 3, 60  # For each frame to be chosen, and in all.
SHOOTING, CHOOSING = 0.6, 0.65  # Of the time.
POOR = 0.4  # With less overlap than this, the silhouettes are not the subject's.


@dataclass(frozen=True)
class FitBodyOptions:
    subject: str | None = option(
        Spec("Subject", "Only this one.", parse.name, metavar="NAME"), None
    )
    frames: range | None = option(
        Spec("Frames", "Choose among these only.", parse.frame_range, metavar="FIRST-LAST"), None
    )
    count: int = option(
        Spec("Frames to fit", "How many frames to fit to.", parse.count(40), metavar="N"), 8
    )
    choice: str = option(
        Spec("Choice of frames", "How to choose them.", choices=CHOICES), "annealing"
    )
    source: str | None = option(
        Spec(
            "Silhouettes", "How to find them; by default the best for each view.", choices=SOURCES
        ),
        None,
    )
    reset: bool = option(Spec("Reset", "Go back to the generic shape."), False)


def fit_body(
    project: Project,
    options: FitBodyOptions,
    progress: Progress,
    watch: Callable[[Glimpse], None] | None = None,
) -> Edit:
    """Of several subjects, one that cannot be fitted is passed over with a warning."""
    progress.report(0.0, "Fitting the body")
    subjects = list(range(len(project.subjects)))
    if options.subject is not None:
        subjects = [project.subject_number(options.subject)]
    if options.reset:
        return _reset(project, subjects)
    if options.choice not in CHOICES:
        raise PoseappError(
            f'there is no choice "{options.choice}"; there are {listed(list(CHOICES))}'
        )
    edits, errors = [], []
    for number, subject in enumerate(subjects):
        own = progress.part(number / len(subjects), (number + 1) / len(subjects))
        try:
            with serial_blas():
                edits.append(_fitted(project, subject, options, own, watch))
        except PoseappError as error:
            errors.append(error)
            edits.append(Edit(TITLE, warnings=(f"{project.subjects[subject].name}: {error}.",)))
    if len(errors) == len(subjects):
        raise errors[0]
    return edits[0] if len(edits) == 1 else chained(TITLE, edits)


def _reset(project: Project, subjects: list[int]) -> Edit:
    if not (names := [project.subjects[n].name for n in subjects if n in project.shapes]):
        return Edit("Reset body", notes=("There is no fitted shape to reset.",))

    def apply(now: Project) -> Project:
        return replace(now, shapes={n: s for n, s in now.shapes.items() if n not in subjects})

    return Edit("Reset body", apply, (f"Went back to the generic shape for {listed(names)}.",))


def _fitted(
    project: Project,
    subject: int,
    options: FitBodyOptions,
    progress: Progress,
    watch: Callable[[Glimpse], None] | None,
) -> Edit:
    skeleton, name = project.skeleton, project.subjects[subject].name
    wanted, body = project.within(options.frames), body_of(project, subject)
    generic = Surface(generic_shape(skeleton, body), body)
    if not generic.shape.parts:
        raise PoseappError("the skeleton has no bones to give a shape; join its joints by bones")
    most = min(CANDIDATES * options.count, MOST_CANDIDATES)
    every, problems = sittings_of(
        project, subject, generic, wanted, most, options.source, progress.part(0, SHOOTING)
    )
    start = Surface(completed(generic.shape, body), body)
    merits = merits_of(start, every.poses, every.views, progress.part(SHOOTING, CHOOSING))
    used = every.only(chosen(merits, options.count, options.choice, np.random.default_rng(0)))

    def show(surface: Surface, poses: Poses) -> None:
        if watch is not None:
            points = body.joints(body.pose(*poses).ends[0])
            watch(Glimpse(subject, int(used.frames[0]), points, surface))

    given = used.poses, used.anchors, used.views
    fitted, _ = adapt(skeleton, start, *given, progress.part(CHOOSING, 1), watch=show)
    # Both in the labels' poses, as they will be shown, and in the frames that were not fitted too.
    both = [(generic, every.poses), (fitted, every.poses)]
    before, after = overlaps(both, every.views).mean(axis=1).tolist()
    warnings = [f"{project.views[n].name}: {why}." for n, why in sorted(problems.items())]
    figures = f"{after:.1%} of the silhouettes, against {before:.1%} for the generic one"
    if after <= before or after < POOR:
        stays = "earlier" if subject in project.shapes else "generic"
        warnings.append(
            f"Kept the {stays} shape of {name}: the fitted body overlaps only {figures}. "
            "Look at the silhouettes, and try another source or a video of the empty room."
        )
        return Edit(TITLE, warnings=tuple(warnings))
    frames = listed([str(frame) for frame in used.frames], 12)
    notes = (
        f"Fitted the body of {name} to frame{'s' * (len(used.frames) > 1)} {frames}.",
        f"It overlaps {figures}.",
    )
    shape = Shape(fitted.shape.parts, after)

    def apply(now: Project) -> Project:
        same = subject < len(now.subjects) and now.skeleton == skeleton
        return replace(now, shapes={**now.shapes, subject: shape}) if same else now

    return Edit(TITLE, apply, notes, tuple(warnings))
