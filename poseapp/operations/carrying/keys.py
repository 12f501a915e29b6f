"""The user's labels as key frames to carry."""

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, spread_evenly
from poseapp.body.measures import apparent_size
from poseapp.operations.reviewing.editing import frames_of
from poseapp.project.labels import Layer, Source, State, Track, pixels_of, placed
from poseapp.project.model import Project
from poseapp.tracking.carrying.carrier import REACH
from poseapp.tracking.carrying.runs import LONGEST_RUN
from poseapp.tracking.carrying.trails import EVEN_DOUBT, KEY_DOUBT, Keys, Trail

# The picture may show something else at an occluded label or an accepted reprojection.
UNSEEN_DOUBT = 1.3 * EVEN_DOUBT
USUAL_SIZE = 0.4  # Of the picture's shorter side, where too few joints are labelled to tell.
LEAST_SIZE = 40.0  # Pixels.
SIZED_FRAMES = 200


def reachable(project: Project, track: Track, frames: range) -> Ints:
    """Of the camera's frames during the project's, those that a label could be carried to."""
    own = frames_of(project, frames, [track.subject], [track.camera])[track[:2]]
    if not len(keyed := project.labels.frames_of(track)):
        return own[:0]
    return np.asarray(own[(own >= keyed[0] - REACH) & (own <= keyed[-1] + LONGEST_RUN)])


def span_of(project: Project, track: Track, wanted: Ints, joints: Bools) -> range:
    """The camera's wanted frames, and those out to each joint's next key frame on both sides."""
    first, last = int(wanted[0]), int(wanted[-1])

    def reach(outward: range) -> int:
        records = project.labels.read(track, np.array(outward))[:, joints]
        steps = (records["state"] != State.EMPTY).argmax(axis=0)
        return int((steps * placed(records)[steps, np.arange(len(steps))]).max())

    before = reach(range(first, max(first - REACH, 0) - 1, -1))
    after = reach(range(last, min(last + REACH + 1, project.views[track.camera].frames)))
    return range(first - before, last + after + 1)


def keys_of(project: Project, subject: int, camera: int, span: range, joints: Bools) -> Keys:
    """joints: (joint,), those to carry."""
    records = project.labels.read(Track(subject, camera, Layer.USER), np.array(span))
    unseen = (records["state"] == State.OCCLUDED) | (records["source"] == Source.REPROJECTED)
    labels = Trail(pixels_of(records), np.where(unseen, UNSEEN_DOUBT, KEY_DOUBT))
    return Keys(
        labels.only(placed(records) & joints),
        (records["state"] != State.EMPTY) | ~joints,
        _sizes(project, subject, camera, span),
    )


def _sizes(project: Project, subject: int, camera: int, span: range) -> Floats:
    """Proposals are left out, so that carrying again gives the same."""
    for layer in (Layer.USER, Layer.DETECTION):
        track = Track(subject, camera, layer)
        frames = spread_evenly(project.labels.frames_of(track), SIZED_FRAMES)
        poses = pixels_of(project.labels.read(track, frames))
        sizes = np.array([apparent_size(project.skeleton, pose) for pose in poses])
        if sizes.any():
            joined = np.interp(span, frames[sizes > 0], sizes[sizes > 0])
            return np.asarray(joined).clip(LEAST_SIZE)
    return np.full(len(span), max(USUAL_SIZE * min(project.views[camera].size), LEAST_SIZE))
