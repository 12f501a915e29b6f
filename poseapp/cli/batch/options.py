"""What a user can say about a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option

MOST_JOBS = 1024
USUAL_JOBS = 8  # More would soon run out of memory.


@dataclass(frozen=True)
class BatchOptions:
    recipe: Path = option(
        Spec(
            "Recipe",
            "A text or TOML file of commands, which may use {project}, {name}, {folder} "
            "and {folder_name}.",
            Path,
            metavar="RECIPE",
            positional=True,
        )
    )
    projects: Sequence[Path] = option(
        Spec(
            "Projects",
            "The .pose files. A folder stands for the project of its own name inside it.",
            Path,
            metavar="PROJECT",
            positional=True,
            many=True,
        )
    )
    jobs: int | None = option(
        Spec(
            "Jobs",
            f"How many projects to work on at once; by default one a core, up to {USUAL_JOBS}, "
            "or as many as the cluster takes.",
            parse.count(MOST_JOBS),
            metavar="N",
        ),
        None,
    )
    scheduler: str | None = option(
        Spec(
            "Scheduler",
            "Work on this Dask cluster, whose workers must see the same files.",
            parse.name,
            metavar="ADDRESS",
        ),
        None,
    )
    restart: bool = option(Spec("Restart", "Forget which steps are done, and run all."), False)
