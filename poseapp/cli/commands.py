"""Running a parsed command."""

import argparse
import sys
from functools import partial
from pathlib import Path

from poseapp.base.progress import Progress
from poseapp.cli.arguments import options_from
from poseapp.cli.performing import Told, answer, perform
from poseapp.cli.terminal import tell, terminal_progress
from poseapp.operations.catalogue import QUERIES
from poseapp.operations.setbacks import with_setbacks
from poseapp.project.store import Store


def run_command(arguments: argparse.Namespace) -> int:
    """Returns the exit status."""
    command = arguments.command
    if command == "batch":
        from poseapp.cli.batch.command import batch_command

        return batch_command(options_from(arguments))
    if command == "restore":
        from poseapp.operations.project.restore import restore_project

        options = options_from(arguments)
        lines = restore_project(arguments.project, options)
        print(*lines, sep="\n", file=sys.stdout if options.list_only else sys.stderr)
        return 0
    if command in QUERIES:
        options = options_from(arguments)
        with Store(arguments.project) as store, terminal_progress() as progress:
            text = answer(store, command, options, progress, arguments.json)
        print(text)
        return 0
    with terminal_progress() as progress:
        told = _done(arguments, progress)
    tell(*told)
    return 0


def _done(arguments: argparse.Namespace, progress: Progress) -> Told:
    command = arguments.command
    if command == "new":
        from poseapp.operations.project.new import create_project

        warnings = create_project(arguments.project, options_from(arguments), progress)
        return Told((f"Made {arguments.project}.",), warnings)
    if command == "install-model":
        from poseapp.operations.proposing.install import install_model

        return Told((install_model(options_from(arguments), progress),))
    if command == "dataset":
        from poseapp.operations.dataset.publishing import export_dataset

        edit = with_setbacks(partial(export_dataset, options_from(arguments)), progress)
        return Told(edit.notes, edit.warnings)
    with Store(arguments.project) as store:
        told = perform(store, command, options_from(arguments), progress)
    return Told(told.notes, (*told.warnings, *(() if command == "relink" else store.guesses)))


def run_demo(folder: Path | None, window: bool) -> Path:
    """Make the demo unless it is there already. Without a window, also write its results."""
    from poseapp.demo.results import write_results
    from poseapp.demo.sample import DEFAULT_FOLDER, ensure_demo

    tell(["Preparing the demo, which is synthetic."])
    with terminal_progress() as progress:
        path = ensure_demo(folder or DEFAULT_FOLDER, progress)
        if window:
            return path
        written = write_results(path, progress)
    print("Solved the synthetic demo without a window:")
    for what, where in {"project": path, **written}.items():
        print(f"  {what:12} {where.resolve()}")
    return path
