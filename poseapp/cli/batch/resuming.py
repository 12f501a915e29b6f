"""Taking one project through the steps that are not done yet."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.text import writing_text
from poseapp.cli.arguments import options_from
from poseapp.cli.batch.filling import arguments_of, outputs
from poseapp.cli.batch.job import Job, Outcome
from poseapp.cli.batch.recipe import Step
from poseapp.cli.batch.state import Done, State, holding_state, saves_of
from poseapp.cli.performing import Told, answer, perform
from poseapp.operations.catalogue import OPERATIONS
from poseapp.operations.project.new import create_project
from poseapp.project.store import Store, is_project_file

_KEPT = "The project exists already and was kept; delete it to have it made anew."
_EDITED = "The project has changed since these steps ran; --restart runs them again."


def run_job(job: Job, outcome: Outcome, progress: Progress) -> None:
    """Keeps `outcome` up to date, and reports as each step begins."""
    project, count = job.project, len(job.steps)
    if job.steps[0].command != "new" and not is_project_file(project):
        Store(project).close()  # It says what is wrong, before a state is left beside it.
    written = [outputs(step, project) for step in job.steps]
    ours = {project.resolve(), *(path.resolve() for paths in written for path in paths)}
    with holding_state(project, job.recipe) as state:
        done = _still_done(job, state, outcome)
        for number, step in enumerate(job.steps):
            only_writes = step.command == "export" or step.to is not None
            output = written[number][0] if only_writes else None
            if number < len(done) and not _is_lost(output, done[number], done[-1]):
                outcome.skipped += 1
                continue
            outcome.at = f"{step.where} ({step.command})"
            part = progress.part(number / count, (number + 1) / count)
            part.report(0.0, step.command)
            run = partial(_run, arguments_of(step, project, ours), output, outcome, part)
            if number < len(done):
                told = run(None)
            else:
                told = _noting(state, number, step, project, output, run)
            outcome.ran += 1
            outcome.notes += told.notes
            outcome.warnings += [each for each in told.warnings if each not in outcome.warnings]
    outcome.at = None


def _words(step: Step) -> list[str | None]:
    return [*step.words, step.to]


def _still_done(job: Job, state: State, outcome: Outcome) -> list[Done]:
    """The first steps, as far as the recipe is the same and the project has their edits."""
    saves, done = saves_of(job.project), list[Done]()
    for step, noted in zip(job.steps, state.read(), strict=False):
        if noted.saves > saves:
            break
        if noted.words != _words(step):
            if step.command == noted.words[0] == "new":
                raise PoseappError(
                    f"{step.where} has changed since it made the project; delete the project "
                    "to have it made anew, or keep it with --restart"
                )
            outcome.notes.append(f"{step.where} has changed; going on from there.")
            break
        done.append(noted)
    state.forget(len(done))
    if len(done) == len(job.steps) and done[-1].saves < saves:
        outcome.notes.append(_EDITED)
    return done


def _is_there(output: Path) -> bool:
    return any(output.iterdir()) if output.is_dir() else output.exists()


def _is_lost(output: Path | None, done: Done, last: Done) -> bool:
    """Whether a step's file is gone, and no later step has changed what it would hold."""
    return output is not None and done.wrote and done.saves == last.saves and not _is_there(output)


def _noting(
    state: State,
    number: int,
    step: Step,
    project: Path,
    output: Path | None,
    run: Callable[[Callable[[], None]], Told],
) -> Told:
    """Run a step so that, whenever the process is killed, it takes effect just once."""

    def note(ahead: int = 0, wrote: bool = False) -> None:
        state.note(number, Done(_words(step), saves_of(project) + ahead, wrote))

    def traces() -> tuple[int, bool]:
        return saves_of(project), output is not None and _is_there(output)

    before = traces()
    # An export refuses a folder that exists, so its own must count as done once it is there.
    if output is not None and not _is_there(output):
        note(wrote=True)
    try:
        told = run(partial(note, ahead=1))
    except Exception:
        if traces() == before:
            state.forget(number)
        raise
    note(wrote=output is not None and _is_there(output))
    return told


def _run(
    arguments: argparse.Namespace,
    output: Path | None,
    outcome: Outcome,
    progress: Progress,
    before_saving: Callable[[], None] | None,
) -> Told:
    command, project, options = arguments.command, arguments.project, options_from(arguments)
    if command == "new":
        if is_project_file(project):
            return Told(warnings=(_KEPT,))
        warnings = create_project(project, options, progress)
        return Told((f"Made {project}.",), warnings)
    with Store(project) as store:
        if command in OPERATIONS:
            return perform(store, command, options, progress, before_saving)
        text = answer(store, command, options, progress, arguments.json)
        media = [view.media.resolve() for view in store.project.views if view.media]
    if output is None:
        outcome.answers.append(text)
        return Told()
    if is_project_file(output) or output.resolve() in media:
        raise PoseappError(f"{output} is a project or one of its videos; write to another file")
    with writing_text(output) as stream:
        print(text, file=stream)
    return Told((f"Wrote {output}.",))
