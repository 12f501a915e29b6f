"""The methods that propose poses, from the pictures or the library."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from poseapp.api.calling import PathLike
from poseapp.api.commands.base import Axis, Commands
from poseapp.api.data import Result

Silhouettes: TypeAlias = Literal["background", "level-set", "network"]


class ProposingCommands(Commands):
    def propose(
        self,
        *,
        evidence: Literal["network", "forest", "limbs", "clicks"] | None = None,
        frames: range | None = None,
        subject: str | None = None,
        boxes: Sequence[tuple[str, float, float, float, float]] | None = None,
        inference: Literal["joints", "limbs", "limits", "free", "2d"] | None = None,
        grid: int | None = None,
        rotations: int | None = None,
        without: Sequence[str] | None = None,
        no_mirror: bool = False,
        no_intersections: bool = False,
        retrain: bool = False,
    ) -> Result:
        """Propose poses. boxes: each (camera, left, top, right, bottom)."""
        return self._do(
            "propose",
            evidence=evidence,
            frames=frames,
            subject=subject,
            boxes=boxes,
            inference=inference,
            grid=grid,
            rotations=rotations,
            without=without,
            no_mirror=no_mirror,
            no_intersections=no_intersections,
            retrain=retrain,
        )

    def carry(
        self,
        *,
        frames: range | None = None,
        subject: str | None = None,
        camera: str | None = None,
        joint: str | None = None,
    ) -> Result:
        """Carry labels along by optical flow."""
        return self._do("carry", frames=frames, subject=subject, camera=camera, joint=joint)

    def silhouettes(
        self,
        *,
        empty_rooms: Mapping[str, PathLike | None] | None = None,
        source: Silhouettes | None = None,
        subject: str | None = None,
        frame: int | None = None,
        overlay: PathLike | None = None,
    ) -> Result:
        """Set empty-room videos by camera, with None to take one away; or write an overlay."""
        return self._do(
            "silhouettes",
            empty_rooms=empty_rooms,
            source=source,
            subject=subject,
            frame=frame,
            overlay=overlay,
        )

    def fit_body(
        self,
        *,
        subject: str | None = None,
        frames: range | None = None,
        count: int = 8,
        choice: Literal["annealing", "likelihood", "random"] = "annealing",
        source: Silhouettes | None = None,
        reset: bool = False,
    ) -> Result:
        """Fit the body's shape to its silhouettes in `count` frames."""
        return self._do(
            "fit-body",
            subject=subject,
            frames=frames,
            count=count,
            choice=choice,
            source=source,
            reset=reset,
        )

    def mesh(
        self,
        file: PathLike | None = None,
        *,
        subject: str | None = None,
        up: Axis | None = None,
        facing: Axis | None = None,
        arms: float | None = None,
        stature: float | None = None,
        remove: bool = False,
    ) -> Result:
        """Attach an OBJ or glTF mesh to the body."""
        return self._do(
            "mesh",
            file=file,
            subject=subject,
            up=up,
            facing=facing,
            arms=arms,
            stature=stature,
            remove=remove,
        )

    def track(
        self,
        *,
        method: Literal[
            "combined", "contour", "flow", "region", "particles", "annealed", "key-postures"
        ] = "combined",
        frames: range | None = None,
        subject: str | None = None,
        error: Literal["pixels", "lines", "hull"] | None = None,
        silhouettes: Silhouettes | None = None,
        activity: Literal["walk", "golf", "golf-left"] | None = None,
        camera: str | None = None,
        ground: Sequence[float] | None = None,
        ground_frame: int | None = None,
        sides: tuple[float, float] | None = None,
        marks: Sequence[Sequence[float | str]] | None = None,
    ) -> Result:
        """Track the body through the pictures, and propose its labels.

        For the method "key-postures", ground is x, y of four corners in a row, and each of the
        marks is (frame, x, y, posture), with the facing in degrees after it if that is known.
        """
        return self._do(
            "track",
            method=method,
            frames=frames,
            subject=subject,
            error=error,
            silhouettes=silhouettes,
            activity=activity,
            camera=camera,
            ground=ground,
            ground_frame=ground_frame,
            sides=sides,
            marks=marks,
        )

    def guess(self, frame: int, *, subject: str | None = None) -> Result:
        """Propose a frame's pose from the frames before it and the library."""
        return self._do("guess", frame=frame, subject=subject)
