"""The registry's rows for animated bodies."""

from pathlib import Path
from pkgutil import resolve_name

from poseapp.base.progress import Progress
from poseapp.formats.kinds import Notes, Wishes, Write, Writer
from poseapp.project.model import Project

_WHEN_AND_WHO = ("fps", "subject", "frames")
_AND_WORLD = (*_WHEN_AND_WHO, "units", "up")


def _later(name: str) -> Write:
    """These writers bring in SciPy, OpenCV and PyAV, which are slow to import."""

    def write(path: Path, project: Project, wishes: Wishes, progress: Progress) -> Notes:
        found: Write = resolve_name(f"poseapp.formats.{name}")
        return found(path, project, wishes, progress)

    return write


WRITERS = {
    "bvh": Writer("BVH", ".bvh", _later("bodies.bvh_writing:write"), _AND_WORLD, needs_motion=True),
    "glb": Writer(
        "glTF, binary", ".glb", _later("bodies.gltf:write_binary"), _WHEN_AND_WHO, needs_motion=True
    ),
    "gltf": Writer(
        "glTF, text", ".gltf", _later("bodies.gltf:write_text"), _WHEN_AND_WHO, needs_motion=True
    ),
    "angles": Writer(
        "Joint angles", ".csv", _later("bodies.joint_angles:write"), _AND_WORLD, needs_motion=True
    ),
    "mp4": Writer(
        "Video with overlays",
        ".mp4",
        _later("drawing.overlay_video:write_overlays"),
        (*_WHEN_AND_WHO, "camera"),
    ),
}
