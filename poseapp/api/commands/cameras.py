"""The methods that set up the cameras and the world."""

from collections.abc import Mapping, Sequence
from typing import Literal

from poseapp.api.calling import PathLike
from poseapp.api.commands.base import Commands
from poseapp.api.data import Result


class CameraCommands(Commands):
    def camera(
        self,
        name: str,
        *,
        media: PathLike | None = None,
        rename: str | None = None,
        offset: float | None = None,
        remove: bool = False,
    ) -> Result:
        """Add, relink, rename or remove a camera, or shift it in time. offset: in seconds."""
        return self._do(
            "camera", name=name, media=media, rename=rename, offset=offset, remove=remove
        )

    def relink(self, folder: PathLike) -> Result:
        """Find the missing videos in a folder or below it, by name, size and length."""
        return self._do("relink", folder=folder)

    def calibrate(
        self,
        *,
        model: Literal["auto", "orthographic", "perspective", "per-frame"] = "auto",
        height: float | None = None,
        mirror: Literal["auto", "body", "keep", "flip"] = "auto",
        moving: bool = False,
        still: bool = False,
        sync: bool = False,
        lenses: Literal["keep", "estimate"] = "keep",
        refine: bool = False,
        camera: str | None = None,
    ) -> Result:
        """Find the cameras from the labels. height: the subject's, in metres."""
        return self._do(
            "calibrate",
            model=model,
            height=height,
            mirror=mirror,
            moving=moving,
            still=still,
            sync=sync,
            lenses=lenses,
            refine=refine,
            camera=camera,
        )

    def sync(self) -> Result:
        """Find when each camera started, from sound and labels."""
        return self._do("sync")

    def background(
        self,
        *,
        camera: str | None = None,
        overlay: PathLike | None = None,
        frames: range | None = None,
    ) -> Result:
        """Measure how the cameras move, from their videos."""
        return self._do("background", camera=camera, overlay=overlay, frames=frames)

    def world(
        self,
        *,
        floor: Literal["feet"] | Sequence[str] | None = None,
        height: float | None = None,
        distance: tuple[str, str, float] | None = None,
        origin: str | None = None,
        toward: str | None = None,
        turn: float | None = None,
        shift: tuple[float, float, float] | None = None,
        reset: bool = False,
    ) -> Result:
        """Set the floor, the scale, the origin and the axes.

        floor: or three landmarks or more. distance: two landmarks and metres. turn: in degrees.
        """
        return self._do(
            "world",
            floor=floor,
            height=height,
            distance=distance,
            origin=origin,
            toward=toward,
            turn=turn,
            shift=shift,
            reset=reset,
        )

    def board(
        self,
        *,
        square_size: float,
        kind: Literal["charuco", "chessboard"] | None = None,
        squares: tuple[int, int] | None = None,
        marker_size: float | None = None,
        marker_share: float | None = None,
        dictionary: str | None = None,
        videos: Mapping[str, PathLike] | None = None,
        keep_lenses: bool = False,
        samples: int = 100,
        without: Sequence[str] | None = None,
    ) -> Result:
        """Find the cameras from a ChArUco board or a chessboard. Sizes are in metres."""
        return self._do(
            "board",
            square_size=square_size,
            kind=kind,
            squares=squares,
            marker_size=marker_size,
            marker_share=marker_share,
            dictionary=dictionary,
            videos=videos,
            keep_lenses=keep_lenses,
            samples=samples,
            without=without,
        )

    def landmark(
        self,
        name: str,
        *,
        clicks: Sequence[tuple[str, int, float, float]] | None = None,
        place: tuple[float, float, float] | None = None,
        no_place: bool = False,
        rename: str | None = None,
        remove: bool = False,
    ) -> Result:
        """Click, locate, rename or remove a landmark. clicks: each (camera, frame, x, y)."""
        return self._do(
            "landmark",
            name=name,
            clicks=clicks,
            place=place,
            no_place=no_place,
            rename=rename,
            remove=remove,
        )

    def resect(self, *, without: Sequence[str] | None = None) -> Result:
        """Find the cameras from landmarks with known coordinates."""
        return self._do("resect", without=without)
