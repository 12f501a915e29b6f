"""The methods that bring files in and write them out."""

from collections.abc import Mapping
from typing import Literal

from poseapp.api.calling import PathLike
from poseapp.api.commands.base import Axis, Commands, Units
from poseapp.api.data import Result


class ExchangeCommands(Commands):
    def import_files(
        self,
        *files: PathLike,
        camera: str | None = None,
        subject: str | None = None,
        format: str | None = None,
        source: Literal["hand", "model"] | None = None,
        overwrite: bool = False,
        people: int | None = None,
        layout: Literal["body25", "body25b", "halpe26", "coco17", "coco18", "wholebody"]
        | None = None,
        units: Units | None = None,
        up: Axis | None = None,
        pixel_origin: Literal["top", "bottom"] | None = None,
        first_frame: int | None = None,
        offset: float | None = None,
        map_joints: Mapping[str, str | None] | None = None,
        map_cameras: Mapping[str, str | None] | None = None,
    ) -> Result:
        """Read labels, landmarks, a calibration or a reference, from all the files or none.

        map_joints, map_cameras: the project's name for each of the file's, or None to leave it out.
        """
        return self._do(
            "import",
            files=files,
            camera=camera,
            subject=subject,
            format=format,
            source=source,
            overwrite=overwrite,
            people=people,
            layout=layout,
            units=units,
            up=up,
            origin=pixel_origin,
            first_frame=first_frame,
            offset=offset,
            joints=map_joints,
            cameras=map_cameras,
        )

    def merge(self, *copies: PathLike, tolerance: float | None = None) -> Result:
        """Join other annotators' copies of the take. tolerance: in pixels."""
        return self._do("merge", copies=copies, tolerance=tolerance)

    def export(
        self,
        out: PathLike,
        *,
        format: str | None = None,
        fps: float | None = None,
        units: Units | None = None,
        up: Axis | None = None,
        subject: str | None = None,
        camera: str | None = None,
        frames: range | None = None,
    ) -> Result:
        """Write the latest result to a file or a folder."""
        return self._do(
            "export",
            out=out,
            format=format,
            fps=fps,
            units=units,
            up=up,
            subject=subject,
            camera=camera,
            frames=frames,
        )
