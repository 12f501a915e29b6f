"""A batch as a whole: check everything, then hand the projects out."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.cli.batch.cluster import connected, run_on_cluster
from poseapp.cli.batch.filling import is_pattern, matches, outputs
from poseapp.cli.batch.job import Job, Outcome
from poseapp.cli.batch.local import run_locally
from poseapp.cli.batch.options import BatchOptions
from poseapp.cli.batch.recipe import Step, read_recipe
from poseapp.cli.batch.state import holding_state, state_path
from poseapp.cli.terminal import failure_text
from poseapp.project.store import SUFFIX


def run_batch(
    options: BatchOptions,
    progress: Progress,
    listener: Callable[[Path, Outcome], None] | None = None,
) -> dict[Path, Outcome]:
    """Each project's outcome, in their order. listener: hears of each as soon as it is over."""
    warnings: list[str] = []
    steps, projects = read_recipe(options.recipe, warnings), _projects(options.projects)
    _check(options.recipe, steps, projects)
    jobs = [Job(project, options.recipe.name, steps, Path.cwd()) for project in projects]
    outcomes: dict[Path, Outcome] = {}

    def finished(job: Job, outcome: Outcome) -> None:
        outcome.warnings[:0] = warnings
        outcomes[job.project] = outcome
        if listener is not None:
            listener(job.project, outcome)

    with connected(options.scheduler) if options.scheduler else nullcontext() as client:
        # All at the start, so that a restart that is interrupted can be resumed like any run.
        for job in jobs if options.restart else ():
            try:
                _forget(job)
            except (PoseappError, OSError) as error:
                finished(job, Outcome(error=failure_text(error)))
        jobs = [job for job in jobs if job.project not in outcomes]
        if client is not None:
            run_on_cluster(client, jobs, options.jobs, progress, finished)
        elif jobs:
            run_locally(jobs, options.jobs, progress, finished)
    return {project: outcomes[project] for project in projects}


def _projects(given: Sequence[Path]) -> list[Path]:
    """Absolute, and each once."""
    found: dict[Path, Path] = {}
    for each in given:
        # The shells of Windows leave patterns to the program.
        paths = matches(str(each)) if is_pattern(str(each)) and not each.exists() else [each]
        if not paths:
            raise PoseappError(f"no project matches {each}; check the name and the folder")
        for path in paths:
            if path.is_dir():
                path = path.resolve() / f"{path.resolve().name}{SUFFIX}"
            found.setdefault(path.resolve(), path.parent.resolve() / path.name)
    if not found:
        raise PoseappError("give at least one project")
    return list(found.values())


def _check(recipe: Path, steps: Sequence[Step], projects: Sequence[Path]) -> None:
    """Refuse a step whose words are wrong, or that would write over what the batch needs."""
    needed = {path.resolve() for path in (recipe, *projects)}
    writers: dict[Path, Path] = {}
    for step in steps:
        for project in projects:
            try:
                written = outputs(step, project)
            except PoseappError as error:
                whose = "" if project is projects[0] else f", for {project.name}"
                raise PoseappError(f"{step.where}{whose}: {error}") from error
            for path in written:
                if path.resolve() in needed:
                    raise PoseappError(
                        f"{step.where}: {path} is the recipe or a project; write to another file"
                    )
                if (other := writers.setdefault(path.resolve(), project)) != project:
                    raise PoseappError(
                        f"{step.where}: {other} and {project} would both write {path}; "
                        "tell them apart with {name}, {folder} or {folder_name}"
                    )


def _forget(job: Job) -> None:
    if state_path(job.project).exists():
        with holding_state(job.project, job.recipe) as state:
            state.forget()
