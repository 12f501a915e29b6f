"""The methods that describe the body, solve its motion and score that."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from poseapp.api.calling import PathLike
from poseapp.api.commands.base import Axis, Commands, Units
from poseapp.api.data import Result


class MotionCommands(Commands):
    def body(
        self,
        *,
        subject: str | None = None,
        height: float | None = None,
        rename: str | None = None,
        build: Literal["supple", "rigid"] | None = None,
        lengths: Sequence[tuple[str, str, float | None]] | None = None,
        nearer: Sequence[tuple[str, int]] | None = None,
        farther: Sequence[tuple[str, int]] | None = None,
    ) -> Result:
        """State what is known of a subject's body.

        lengths: each (joint, joint, length), with None to estimate it again.
        nearer, farther: each (joint, frame).
        """
        return self._do(
            "body",
            subject=subject,
            height=height,
            rename=rename,
            build=build,
            lengths=lengths,
            nearer=nearer,
            farther=farther,
        )

    def skeleton(
        self,
        skeleton: PathLike | None = None,
        *,
        rename: Mapping[str, str] | None = None,
        drop: bool = False,
        save: PathLike | None = None,
    ) -> Result:
        """Change the skeleton, keeping labels by name. rename: the new name for each old one."""
        return self._do("skeleton", skeleton=skeleton, rename=rename, drop=drop, save=save)

    def library(
        self,
        *files: PathLike,
        starters: bool = False,
        remove: Sequence[str] | None = None,
        clear: bool = False,
        fps: float | None = None,
        up: Axis | None = None,
    ) -> Result:
        """Add recorded motions to the library, or remove some. The notes list what it holds."""
        return self._do(
            "library", files=files, starters=starters, remove=remove, clear=clear, fps=fps, up=up
        )

    def solve(
        self,
        *,
        method: Literal["spline", "skeleton", "interpolate", "triangulate"] = "spline",
        frames: range | None = None,
        knot_spacing: float | None = None,
        without: Sequence[str] | None = None,
        motion_library: Sequence[PathLike] | None = None,
        no_library: bool = False,
    ) -> Result:
        """Reconstruct the take in 3D. motion_library: files to add to the project's."""
        return self._do(
            "solve",
            method=method,
            frames=frames,
            knot_spacing=knot_spacing,
            without=without,
            motion_library=motion_library,
            no_library=no_library,
        )

    def compare(self, *, keep: bool = False, drop: bool = False) -> Result:
        """Keep a result, or compare with the kept one."""
        return self._do("compare", keep=keep, drop=drop)

    def evaluate(
        self,
        truth: PathLike | None = None,
        *,
        units: Units | None = None,
        up: Axis | None = None,
        subject: str | None = None,
        frames: range | None = None,
        offset: float | None = None,
        map_joints: Mapping[str, str | None] | None = None,
        pck: float = 150.0,
        pcp: float = 0.5,
        align: Literal["auto", "always", "never"] = "auto",
    ) -> dict[str, Any]:
        """Score the result against a file, another project, or else this one's reference."""
        return self._ask(
            "evaluate",
            truth=truth,
            units=units,
            up=up,
            subject=subject,
            frames=frames,
            offset=offset,
            joints=map_joints,
            pck=pck,
            pcp=pcp,
            align=align,
        )
