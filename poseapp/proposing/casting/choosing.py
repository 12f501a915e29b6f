"""Labels from videos alone: who in each view is the subject, with no calibration."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from poseapp.base.arrays import Floats, Ints
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.evidence.network.blaze import TWINS
from poseapp.evidence.network.passes import BODY
from poseapp.evidence.network.people import Person, dressed_alike
from poseapp.evidence.network.scoring import Network
from poseapp.geometry.two_views import affine_constraint
from poseapp.media.source import Frame
from poseapp.proposing.casting.sides import side_swaps
from poseapp.proposing.casting.tracks import Track, tracks_in

# Deviations from the epipolar constraint of one pose in two views, in sizes: clearly one person,
# as likely two, and a pose that is no use.
CLOSE, DOUBTFUL, ASTRAY = 0.012, 0.022, 0.035
# CIELAB distances between one person's clothes in two cameras: usual, and out of the question.
TINTS = (30.0, 55.0)
SEEN = 0.25  # A view counts if it has a person for this share of the frames.
BOXED = 0.7  # The share of a person's landmarks that a box round them holds.
STILL = 0.02  # The activity of someone who stands, in sizes.
_BODY_TWINS = np.searchsorted(BODY, TWINS[BODY])


def cast(
    network: Network,
    pictures: Callable[[int, int], Frame | None],
    cameras: int,
    frames: Sequence[int],
    progress: Progress,
    boxes: Mapping[int, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Pixels (camera, frame, joint, 2) of one person, NaN where unseen, and their confidences.

    pictures: by camera and project frame, None where there is none. It is asked for each once,
        camera by camera, in rising order.
    frames: the result's second axis follows them. They should lie close enough to follow someone.
    boxes: by camera, (left, top, right, bottom) round the subject in the earliest frame.
    """
    rising, places = np.unique(np.asarray(frames, int), return_inverse=True)

    def picture(camera: int, step: int) -> Frame | None:
        return pictures(camera, int(rising[step]))

    tracks = []
    for camera in range(cameras):
        part = progress.part(camera / cameras, (camera + 1) / cameras)
        tracks += tracks_in(network, camera, partial(picture, camera), len(rising), part)
    with serial_blas():
        subject = subject_among(tracks, cameras, len(rising), boxes)
    pixels, confidences = labels_of(subject, len(rising), network.skeleton.mirrored)
    return pixels[:, places], confidences[:, places]


def subject_among(
    tracks: Sequence[Track], cameras: int, count: int, boxes: Mapping[int, Floats] | None = None
) -> list[dict[int, Person]]:
    """For each camera, the subject in those of the `count` frames where it has them.

    That is nobody if there are boxes and nobody is in them.
    """

    def rank(group: list[Track]) -> tuple[int, int, float]:
        return sum(_boxed(track, boxes or {}) for track in group), *_merit(group, count)

    chosen: list[Track] = []
    for group in sorted(_groups(tracks), key=rank, reverse=True):
        if _continues(group, chosen) if chosen else not boxes or rank(group)[0]:
            chosen += group
    views: list[dict[int, Person]] = [{} for _ in range(cameras)]
    for track in reversed(chosen):
        views[track.camera] |= track.people
    _drop_strays(views, count)
    return views


def labels_of(views: list[dict[int, Person]], count: int, twins: Ints) -> tuple[Floats, Floats]:
    pixels = np.full((len(views), count, len(twins), 2), np.nan)
    confidences, marks = (
        np.zeros(pixels.shape[:3]),
        np.full((len(views), count, len(BODY), 2), np.nan),
    )
    for camera, people in enumerate(views):
        size = np.median([person.look.size for person in people.values()] or 1)
        for step, person in people.items():
            pixels[camera, step], confidences[camera, step] = person.pixels, person.confidence
            marks[camera, step] = person.marks[BODY] / size
    swaps = side_swaps(marks, _BODY_TWINS)
    pixels[swaps], confidences[swaps] = pixels[swaps][:, twins], confidences[swaps][:, twins]
    return pixels, confidences


def _poses(people: Sequence[Person]) -> Floats:
    """(person, landmark, 2) in sizes from the middle."""
    return np.array([(p.marks[BODY] - p.look[:2]) / p.look.size for p in people])


def _disagreement(first: Floats, second: Floats) -> Floats:
    """Pose by pose, so that the cameras may move, and whichever way round the sides are."""
    straight, crossed = (affine_constraint(first, b)[1] for b in (second, second[:, _BODY_TWINS]))
    return np.asarray(np.minimum(straight, crossed))


def _affinity(first: Track, second: Track) -> float:
    """Up to one for each frame that speaks for their being one person, less for those against."""
    steps = sorted(first.people.keys() & second.people.keys())
    if not steps:
        return 0.0
    if first.camera == second.camera:
        return -np.inf
    noise = _disagreement(*(_poses([t.people[s] for s in steps]) for t in (first, second)))
    # All who just stand there have much the same pose, and only their clothes tell them apart.
    tint = np.linalg.norm(first.colours - second.colours, axis=-1).max()
    votes = np.clip((DOUBTFUL - noise) / (DOUBTFUL - CLOSE), -1, 1) - np.interp(tint, TINTS, (0, 2))
    return float(votes.sum())


def _groups(tracks: Sequence[Track]) -> list[list[Track]]:
    """The tracks of each person, by joining the surest first."""
    groups = [[track] for track in tracks]
    affinity = np.full((len(tracks), len(tracks)), -np.inf)
    for a, b in combinations(range(len(tracks)), 2):
        affinity[a, b] = affinity[b, a] = _affinity(tracks[a], tracks[b])
    while affinity.max(initial=0) > 0:
        a, b = divmod(int(affinity.argmax()), len(tracks))
        groups[a], groups[b] = groups[a] + groups[b], []
        affinity[a] = affinity[:, a] = affinity[a] + affinity[b]
        affinity[b] = affinity[:, b] = -np.inf
    return [group for group in groups if group]


def _boxed(track: Track, boxes: Mapping[int, Floats]) -> bool:
    if (box := boxes.get(track.camera)) is None or 0 not in track.people:
        return False
    marks = track.people[0].marks[BODY]
    return bool(((marks >= box[:2]) & (marks <= box[2:])).all(axis=1).mean() > BOXED)


def _merit(group: list[Track], count: int) -> tuple[int, float]:
    lengths = np.bincount([t.camera for t in group], [len(t.people) for t in group])
    presence = 0.0
    for track in group:
        people = list(track.people.values())
        poses = _poses(people)
        # The middles of twins and their distance, which swapped sides leave alone.
        twins = poses[:, _BODY_TWINS]
        shapes = np.concatenate([poses + twins, np.abs(poses - twins)], axis=-1) / 2
        activity = np.linalg.norm(shapes - np.median(shapes, axis=0), axis=-1).mean()
        presence += sum(p.look.size / max(p.bounds) for p in people) * (STILL + float(activity))
    return int((lengths >= SEEN * count).sum()), presence


def _continues(group: list[Track], chosen: list[Track]) -> bool:
    """Whether it is the subject again, after all views had lost them at once."""
    own, taken = ({step for t in tracks for step in t.people} for tracks in (group, chosen))
    alike = [
        dressed_alike(a.colours, b.colours) for a in group for b in chosen if a.camera == b.camera
    ]
    return not own & taken and 2 * sum(alike) > len(alike)


def _drop_strays(views: list[dict[int, Person]], count: int) -> None:
    """Forget a pose that agrees with no other view's, where those agree with each other."""
    for step in range(count):
        seeing = [people for people in views if step in people]
        if len(seeing) < 3:
            continue
        poses = _poses([people[step] for people in seeing])
        a, b = np.triu_indices(len(seeing), 1)
        noise = np.full((len(seeing), len(seeing)), np.inf)
        noise[a, b] = noise[b, a] = _disagreement(poses[a], poses[b])
        for people, least in zip(seeing, noise.min(axis=1), strict=True):
            if least > ASTRAY and noise.min() < DOUBTFUL:
                del people[step]
