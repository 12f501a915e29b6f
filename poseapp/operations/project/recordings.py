"""Changing a project's cameras: which there are, and the name, media and time of each."""

from dataclasses import dataclass, replace
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.project.new import Recording, check_camera_names, view_of
from poseapp.operations.project.remove_camera import remove_camera
from poseapp.project.edits import Edit
from poseapp.project.model import Project, View

MOST_OFFSET = 3600.0


@dataclass(frozen=True)
class CameraOptions:
    name: str = option(Spec("Camera", "The camera.", parse.name, metavar="NAME", positional=True))
    media: Path | None = option(
        Spec(
            "Video",
            "Its video or image folder: relinks the camera, or adds it if the name is new.",
            Path,
            metavar="VIDEO|FOLDER",
        ),
        None,
    )
    rename: str | None = option(Spec("Name", "Its new name.", parse.name, metavar="NAME"), None)
    offset: float | None = option(
        Spec(
            "Starts at (s)",
            "When its first frame was taken, in seconds after the first camera's.",
            parse.number(-MOST_OFFSET, MOST_OFFSET, "seconds"),
            metavar="SECONDS",
        ),
        None,
    )
    remove: bool = option(
        Spec("Remove", "Take the camera out, with its labels. Its video is left alone."), False
    )


def change_camera(project: Project, options: CameraOptions, progress: Progress) -> Edit:
    unchanged = options.media is None and options.offset is None and options.rename is None
    if options.remove and not unchanged:
        raise PoseappError("give --remove by itself")
    if options.remove:
        return remove_camera(project, project.camera_number(options.name))
    if unchanged:
        raise PoseappError("give --media, --rename, --offset or --remove to say what to change")
    if options.media is not None and options.name not in project.camera_names:
        added = Recording(options.name, options.media)
        return add_cameras(project, [added], progress, options.offset or 0.0)
    camera = project.camera_number(options.name)
    view = project.views[camera]
    warnings: tuple[str, ...] = ()
    changes: dict[str, object] = {}
    if options.media is not None:
        found = view_of(view.name, options.media, 1 / view.interval, progress)
        changes, warnings = _relinked(project, camera, found)
    if options.rename is not None:
        changes["name"] = options.rename
    if options.offset is not None:
        if camera == 0 and options.offset:
            raise PoseappError(f"{view.name} sets the project's time; shift the other cameras")
        changes["offset"] = options.offset

    def apply(current: Project) -> Project:
        views = list(current.views)
        if current.camera_names[camera : camera + 1] != [view.name]:
            raise PoseappError(f"{view.name} is no longer in the project")
        views[camera] = replace(views[camera], **changes)  # type: ignore[arg-type]
        check_camera_names([each.name for each in views])
        if options.media is not None and camera in current.backgrounds:
            others = {n: each for n, each in current.backgrounds.items() if n != camera}
            current = replace(current, backgrounds=others)
        return replace(current, views=tuple(views))

    title, done = ("Change", "Changed") if options.media is None else ("Relink", "Relinked")
    return Edit(f"{title} {view.name}", apply, (f"{done} {view.name}.",), warnings)


def add_cameras(
    project: Project, recordings: list[Recording], progress: Progress, offset: float = 0.0
) -> Edit:
    names = [each.name for each in recordings]
    check_camera_names(project.camera_names + names)
    fps = 1 / project.views[0].interval
    views = [view_of(name, media, fps, progress) for name, media in recordings if media]

    def apply(current: Project) -> Project:
        check_camera_names(current.camera_names + names)
        return replace(current, views=(*current.views, *(replace(v, offset=offset) for v in views)))

    return Edit("Add camera", apply, tuple(f"Added {name}." for name in names))


def _relinked(
    project: Project, camera: int, found: View
) -> tuple[dict[str, object], tuple[str, ...]]:
    """The changes that put other media under a camera, without moving or losing a label."""
    view = project.views[camera]
    if found.size != view.size and any(track.camera == camera for track in project.labels.tracks):
        raise PoseappError(
            "{} is {}x{}, but {} was labelled at {}x{}; choose the same recording".format(
                found.media, *found.size, view.name, *view.size
            )
        )
    changes: dict[str, object] = {"media": found.media, "size": found.size}
    if found.frames >= view.frames:
        changes["times"] = found.times
    if found.frames == view.frames:
        return changes, ()
    return changes, (
        f"{found.media} has {found.frames} frames, where {view.name} had {view.frames}. "
        "The labels keep their frame numbers; check that they still fit the pictures.",
    )
