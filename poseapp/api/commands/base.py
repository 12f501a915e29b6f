"""What the methods need of a project, and the choices that several of them have."""

from abc import ABC, abstractmethod
from typing import Any, Literal, TypeAlias

from poseapp.api.data import Result

Units: TypeAlias = Literal["m", "cm", "mm", "in", "ft"]
Axis: TypeAlias = Literal["x", "y", "z", "-x", "-y", "-z"]


class Commands(ABC):
    """values: by the names of the command's options."""

    @abstractmethod
    def _do(self, command: str, /, **values: object) -> Result: ...

    @abstractmethod
    def _ask(self, command: str, /, **values: object) -> dict[str, Any]: ...
