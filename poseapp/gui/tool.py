"""What takes a pane's clicks and keys for a while, in place of the joints."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from poseapp.base.arrays import Floats
from poseapp.project.label_edits import Spot


class Sketch(NamedTuple):
    """Up to four corners (corner, 2) of the ground, in one of a camera's own frames."""

    camera: int
    frame: int
    corners: Floats
    active: int | None = None


class Tool(Protocol):
    @property
    def prompt(self) -> str:
        """A few words for the pane's heading."""

    @property
    def keys(self) -> Mapping[str, Callable[[], object]]:
        """The actions that mean something else meanwhile, by name."""

    @property
    def sketch(self) -> Sketch | None:
        """What to draw of its unsaved work."""

    def click(self, spot: Spot, pixel: Floats) -> None: ...

    def drag(self, spot: Spot, pixel: Floats) -> None:
        """After `click`, while the button is down."""

    def put(self, spot: Spot, middle: Floats) -> None:
        """Place by key. middle: of the pane."""

    def nudge(self, spot: Spot, shift: Floats) -> None: ...

    def remove(self, spot: Spot) -> None: ...
