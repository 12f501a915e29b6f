import numpy as np
import pytest

from poseapp.base.progress import Cancelled, Progress
from poseapp.evidence.network.blaze import LANDMARKS
from poseapp.evidence.network.people import Person
from poseapp.evidence.network.scoring import Network
from poseapp.evidence.scores import Look
from poseapp.proposing.casting.choosing import cast, labels_of, subject_among
from poseapp.proposing.casting.tracks import Track
from tests.evidence.dots import DRAWN, HUMAN, DotReader, body, picture

COUNT = 20


def motion(seed, vigour=0.15):
    """(frame, 14, 3), in metres."""
    rng = np.random.default_rng(seed)
    rest = np.vstack([HUMAN.rest_pose[:12], [(-0.08, 0, 1.65), (0.08, 0, 1.65)]])
    return rest + vigour * np.sin(np.arange(COUNT)[:, None, None] / 4 + rng.uniform(0, 7, (14, 3)))


def track(camera, points, steps=range(COUNT), scale=100, shade=20, swapped=()):
    cos, sin = np.cos(0.9 * camera), np.sin(0.9 * camera)
    pixels = points @ np.array([[cos, sin, 0], [0.4 * sin, -0.4 * cos, -0.9]]).T * scale + 500
    people = {}
    for step in steps:
        own = pixels[step][[*HUMAN.mirrored[:12], 13, 12]] if step in swapped else pixels[step]
        marks, look = np.zeros((LANDMARKS, 2)), Look(*own.mean(axis=0), 1.75 * scale)
        marks[DRAWN] = own
        colours = np.tile([shade, 0.0, 0.0], (3, 1))
        people[step] = Person(look, own, np.ones(14), 1.0, marks, look, (1000, 1000), colours)
    return Track(camera, people)


def test_a_view_with_only_a_bystander_gets_nothing_however_large_he_is():
    subject = [track(camera, motion(1)) for camera in range(3)]
    others = [track(camera, motion(2), scale=300) for camera in (2, 3)]
    assert subject_among(others + subject, 4, COUNT) == [*(t.people for t in subject), {}]


def test_of_two_seen_by_all_the_active_one_is_chosen():
    idle = [track(camera, motion(2, 0.005), scale=120) for camera in range(3)]
    active = [track(camera, motion(1)) for camera in range(3)]
    assert subject_among(idle + active, 3, COUNT) == [t.people for t in active]


def test_a_box_in_one_view_chooses_the_idle_one_and_an_empty_box_nobody():
    idle = [track(camera, motion(2, 0.005) + np.array([2, 0, 0])) for camera in range(3)]
    active = [track(camera, motion(1)) for camera in range(3)]
    pixels = idle[0].people[0].pixels
    box = np.concatenate([pixels.min(axis=0) - 5, pixels.max(axis=0) + 5])
    assert subject_among(active + idle, 3, COUNT, {0: box}) == [t.people for t in idle]
    assert subject_among(active + idle, 3, COUNT, {0: box + 400}) == [{}, {}, {}]


def test_clothes_tell_apart_two_who_stand_alike():
    tracks = [track(camera, motion(1, 0.0), shade=90 if camera == 2 else 10) for camera in range(3)]
    assert [len(view) for view in subject_among(tracks, 3, COUNT)] == [COUNT, COUNT, 0]


def test_tracks_are_joined_across_a_loss_in_all_views():
    parts = (range(8), range(12, COUNT))
    tracks = [track(camera, motion(1), steps) for camera in range(2) for steps in parts]
    assert [len(view) for view in subject_among(tracks, 2, COUNT)] == [16, 16]


def test_swapped_sides_are_put_right():
    truth = [track(camera, motion(1)) for camera in range(3)]
    seen = [*truth[:2], track(2, motion(1), swapped=(0, 7, 8, 9))]
    pixels, _ = labels_of(subject_among(seen, 3, COUNT), COUNT, HUMAN.mirrored)
    expected = np.array([[person.pixels for person in t.people.values()] for t in truth])
    assert np.allclose(pixels[:, :, :12], expected[:, :, :12])


def test_pictures_are_read_once_in_order_and_answered_in_the_order_asked():
    rng, asked = np.random.default_rng(0), []
    bodies = {frame: body(rng, 200 + 5 * frame) for frame in (6, 0, 2, 4)}

    def pictures(camera, frame):
        asked.append((camera, frame))
        return picture(bodies[frame]) if camera == 0 else None

    pixels, sure = cast(Network.load(HUMAN, DotReader()), pictures, 2, list(bodies), Progress())
    assert asked == sorted(set(asked))
    assert np.abs(pixels[0] - np.array(list(bodies.values())))[:, :12].max() < 2
    assert np.isnan(pixels[1]).all() and not sure[1].any() and sure[0].min() > 0.5


def test_casting_can_be_cancelled_and_survives_having_no_frames():
    network, progress = Network.load(HUMAN, DotReader()), Progress()
    assert cast(network, lambda *_: None, 2, [], progress)[0].shape == (2, 0, 14, 2)
    progress.cancel()
    with pytest.raises(Cancelled):
        cast(network, lambda *_: None, 2, [0], progress)
