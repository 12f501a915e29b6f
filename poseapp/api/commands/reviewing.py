"""The methods that look over a take and correct it."""

from typing import Any, Literal

from poseapp.api.commands.base import Commands
from poseapp.api.data import Result


class ReviewingCommands(Commands):
    def report(self) -> dict[str, Any]:
        """The state of the project."""
        return self._ask("report")

    def review(self, *, top: int = 20) -> dict[str, Any]:
        """What looks wrong, worst first."""
        return self._ask("review", top=top)

    def next(self, *, count: int = 10, subject: str | None = None) -> dict[str, Any]:
        """The clicks that would tell the most."""
        return self._ask("next", count=count, subject=subject)

    def fix(self, *entries: int, keep: bool = False) -> Result:
        """Apply the fixes that the review queue offers, by their numbers from 1."""
        return self._do("fix", entries=entries, keep=keep)

    def proposals(
        self,
        action: Literal["accept", "clear"],
        *,
        frames: range | None = None,
        subject: str | None = None,
        camera: str | None = None,
        joint: str | None = None,
        confidence: float | None = None,
    ) -> Result:
        """Accept or clear proposals."""
        return self._do(
            "proposals",
            action=action,
            frames=frames,
            subject=subject,
            camera=camera,
            joint=joint,
            confidence=confidence,
        )

    def edit(
        self,
        action: Literal[
            "approve", "withdraw", "lock", "unlock", "swap-sides", "swap-subjects", "clear"
        ],
        *,
        frames: range | None = None,
        subject: str | None = None,
        camera: str | None = None,
        joint: str | None = None,
        other: str | None = None,
    ) -> Result:
        """Approve, lock, swap or clear a range of frames. other: the subject to swap with."""
        return self._do(
            "edit",
            action=action,
            frames=frames,
            subject=subject,
            camera=camera,
            joint=joint,
            other=other,
        )

    def accuracy(self, millimetres: float) -> Result:
        """Say which `radius95` is good enough."""
        return self._do("accuracy", millimetres=millimetres)
