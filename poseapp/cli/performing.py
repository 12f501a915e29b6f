"""What a command does to an open project: the same when typed, in a recipe, or from Python."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.operations.catalogue import OPERATIONS, QUERIES
from poseapp.operations.concerns import concerns
from poseapp.operations.survey import Survey, survey
from poseapp.project.backups import back_up
from poseapp.project.edits import Edit
from poseapp.project.media_search import missing_media
from poseapp.project.store import DamagedProject, Store, offering_backup

# What each command's user needs to hear about. The report tells all.
TOPICS = {
    "import": ("cameras", "odd"),
    "propose": ("doubt", "mirror"),
    "sync": ("doubt", "media"),
    "world": ("scale",),
    "board": ("doubt", "odd"),
    "resect": ("doubt", "odd"),
    "calibrate": ("cameras", "odd", "timing", "doubt", "mirror", "path", "scale"),
    "solve": ("cameras", "odd", "timing", "fit", "doubt", "mirror", "path", "scale", "stale"),
    "export": ("doubt", "mirror", "path", "scale", "stale"),
}


class Told(NamedTuple):
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def perform(
    store: Store,
    command: str,
    options: Any,
    progress: Progress,
    before_saving: Callable[[], None] | None = None,
) -> Told:
    """Run one of the operations, and save its edit."""
    topics = TOPICS.get(command, ())
    try:
        edit = OPERATIONS[command].run(store.project, options, progress)
    except PoseappError as error:
        if "media" in topics and (missing := missing_media(store.project)):
            raise PoseappError(f"{error} ({missing[0]} is missing; relink it)") from error
        raise
    warnings = save(store, edit, progress, before_saving)
    project = store.project
    found = concerns(project, survey(project) if "odd" in topics else Survey())
    texts = [each.text for each in found if each.topic in topics]
    return Told(edit.notes, (*warnings, *texts))


def save(
    store: Store, edit: Edit, progress: Progress, before_saving: Callable[[], None] | None = None
) -> tuple[str, ...]:
    """Back the project up if that is due, and save the edit. Returns all warnings."""
    unguarded: tuple[str, ...] = ()
    if edit.apply is not None:
        try:
            # There is no undo here, and an edit that overrides locks can delete much.
            back_up(store.path, progress.part(1.0, 1.0), urgent=edit.verbatim)
        except DamagedProject as error:
            raise offering_backup(error) from error
        except PoseappError as error:
            unguarded = (f"Saved without a backup: {error}.",)
        progress.report(1.0, "Saving")  # The last chance to cancel.
        if before_saving is not None:
            before_saving()
    store.commit(edit)
    return (*edit.warnings, *store.warnings, *unguarded)


def answer(store: Store, command: str, options: Any, progress: Progress, as_json: bool) -> str:
    """Ask one of the queries."""
    query = QUERIES[command]
    data = query.ask(store.project, options, progress)
    return json.dumps(data, indent=2) if as_json else query.words(data)
