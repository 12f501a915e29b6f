"""One project's share of a batch, and how it went. Both travel between processes as JSON."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from poseapp.cli.batch.recipe import Step


@dataclass(frozen=True)
class Job:
    """project: absolute. recipe: its file's name. folder: where relative paths start."""

    project: Path
    recipe: str
    steps: tuple[Step, ...]
    folder: Path

    def packed(self) -> str:
        return json.dumps(asdict(self), default=str)

    @staticmethod
    def unpacked(text: str) -> "Job":
        data = json.loads(text)
        steps = tuple(Step(s["where"], tuple(s["words"]), s["to"]) for s in data["steps"])
        return Job(Path(data["project"]), data["recipe"], steps, Path(data["folder"]))


@dataclass
class Outcome:
    """ran, skipped: counts of steps. answers: those of queries that went to no file.

    at: the step under way, for a message. error: why it stopped; None if all is well.
    """

    ran: int = 0
    skipped: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)
    at: str | None = None
    error: str | None = None

    def fail(self, reason: str) -> None:
        self.error = f"{self.at}: {reason}" if self.at else reason
