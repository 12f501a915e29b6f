"""Running a parsed command."""

import argparse
import json
from pathlib import Path

from poseapp.cli.arguments import options_from
from poseapp.cli.terminal import tell, terminal_progress
from poseapp.operations.catalogue import OPERATIONS
from poseapp.operations.concerns import concerns
from poseapp.operations.new import NewOptions, create_project
from poseapp.operations.report import report, report_text
from poseapp.operations.survey import Survey, survey
from poseapp.project.store import Store

# What each command's user needs to hear about. The report tells all.
TOPICS = {
    "import": ("cameras",),
    "camera": (),
    "body": (),
    "calibrate": ("cameras", "doubt", "mirror", "scale"),
    "solve": ("cameras", "fit", "doubt", "mirror", "scale", "stale"),
    "export": ("doubt", "mirror", "scale", "stale"),
}


def run_command(arguments: argparse.Namespace) -> None:
    if arguments.command == "new":
        with terminal_progress() as progress:
            warnings = create_project(
                arguments.project, options_from(arguments, NewOptions), progress
            )
        tell([f"Made {arguments.project}."], warnings)
        return
    with Store(arguments.project) as store:
        if arguments.command == "report":
            with terminal_progress() as progress:
                data = report(store.project, progress)
            print(json.dumps(data, indent=2) if arguments.json else report_text(data))
            return
        operation, topics = OPERATIONS[arguments.command], TOPICS[arguments.command]
        with terminal_progress() as progress:
            edit = operation.run(
                store.project, options_from(arguments, operation.options), progress
            )
        project = store.commit(edit)
        found = concerns(project, survey(project) if "cameras" in topics else Survey())
        tell(edit.notes, [*edit.warnings, *(each.text for each in found if each.topic in topics)])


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
