"""A camera's sweep, from its measured background and its landmarks; in words, and as a picture."""

from collections.abc import Sequence

import numpy as np

from poseapp.background.correcting import corrected
from poseapp.background.overlay import blend
from poseapp.base.arrays import Image, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted
from poseapp.base.progress import Progress
from poseapp.calibration.scene import Moving
from poseapp.media.opening import open_media
from poseapp.project.model import Project

MOVED = 3.0  # Pixels between two clicks of one landmark.
PLAINLY_MOVED = 0.01  # The same against a video that stands still, as a share of its diagonal.
OVERLAID_FRAMES = 3


def swept(project: Project, camera: int) -> Moving | None:
    """How the camera moves by its background and landmarks; None unless they show that it does."""
    view, background = project.views[camera], project.backgrounds.get(camera)
    each = (
        [
            (number, frame, x, y)
            for n, frame, x, y in landmark.clicks
            if n == camera and frame < view.frames
        ]
        for number, landmark in enumerate(project.landmarks)
    )
    tracks = [np.array(track) for track in each if len(track) > 1]
    still = background is not None and background.state == "still"
    moved = max(MOVED, still * PLAINLY_MOVED * float(np.hypot(*view.size)))
    if background and background.sweep is not None and background.slips is not None:
        sweep, slips = background.sweep, background.slips
    elif any(np.ptp(track[:, 2:], axis=0).max() > moved for track in tracks):
        sweep, slips = np.zeros((view.frames, 4)), np.r_[0.0, np.full(view.frames - 1, np.inf)]
    else:
        return None
    if tracks:
        sweep, slips = corrected(sweep, slips, view.size, np.vstack(tracks))
    return Moving(sweep, slips)


def motion_words(project: Project, camera: int) -> str:
    """What the background says of a camera, to follow its name."""
    moving, background = swept(project, camera), project.backgrounds.get(camera)
    if moving is None or moving.sweep is None or moving.slips is None:
        if project.views[camera].media is None:
            return "has no video"
        states = {"still": "stands still", "unknown": "shows too little background"}
        return states[background.state] if background else "has not been measured"
    shift, (roll, zoom) = (
        np.linalg.norm(np.ptp(moving.sweep[:, :2], axis=0)),
        np.ptp(moving.sweep[:, 2:], axis=0),
    )
    words = (
        f"pans by {shift:,.0f} px, rolls by {np.degrees(roll):.0f}° and zooms {np.exp(zoom):.2f}×"
    )
    lost = np.flatnonzero(np.isinf(moving.slips))
    return words + (
        f"; lost in {counted(len(lost), 'frame')}, first at {lost[0]}" if len(lost) else ""
    )


def overlay(
    project: Project, camera: int, frames: Sequence[int] | None, progress: Progress
) -> Image:
    """Its own frames, by default the first, the middle and the last, as one RGB panorama."""
    view, moving = project.views[camera], swept(project, camera)
    if view.media is None:
        raise PoseappError(f"{view.name} has no video to overlay")
    frames = frames or spread_evenly(np.arange(view.frames), OVERLAID_FRAMES).tolist()
    if max(frames) >= view.frames:
        raise PoseappError(f"the last frame of {view.name} is {view.frames - 1}; give earlier ones")
    pictures = []
    with open_media(view.media, 1 / view.interval, progress.part(0, 0.2)) as media:
        for done, frame in enumerate(frames):
            progress.report(0.2 + 0.8 * done / len(frames), "Blending")
            pictures.append(media.read(frame).rgb())
    sweep = np.zeros((view.frames, 4)) if moving is None or moving.sweep is None else moving.sweep
    return blend(pictures, sweep[list(frames)])
