"""The batch on a terminal: a few lines as each project ends, and a summary."""

from pathlib import Path

from poseapp.base.names import counted
from poseapp.cli.batch.job import Outcome
from poseapp.cli.batch.options import BatchOptions
from poseapp.cli.batch.running import run_batch
from poseapp.cli.terminal import tell, terminal_progress


def batch_command(options: BatchOptions) -> int:
    """Returns the exit status."""
    with terminal_progress() as progress:

        def show(project: Path, outcome: Outcome) -> None:
            progress.report(0.0)  # Clears the line.
            counts = f"ran {counted(outcome.ran, 'step')}, skipped {outcome.skipped}"
            lines = [*outcome.notes, *(f"warning: {each}" for each in outcome.warnings)]
            tell([f"{_short(project)}: {counts}{', then failed' if outcome.error else ''}."])
            tell(f"  {line}" for line in lines)
            for answer in outcome.answers:
                print(answer, flush=True)

        outcomes = run_batch(options, progress, show)
    failures = [f"  {_short(path)}: {each.error}" for path, each in outcomes.items() if each.error]
    summary = f"{len(outcomes) - len(failures)} of {counted(len(outcomes), 'project')} done."
    if failures:
        summary += f" {len(failures)} failed; run the batch again to go on from there:"
    tell([summary, *failures])
    return 1 if failures else 0


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
