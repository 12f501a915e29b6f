import numpy as np
import pytest
from scipy.signal import resample_poly

from poseapp.base.progress import Cancelled, Progress
from poseapp.calibration.timing.sound import offsets_from_sound
from poseapp.media.audio import RATE, Sound, read_sound
from tests.media.sounds import bustle, overheard, write_with_sound

SECONDS = 16
TIMES = np.arange(SECONDS * RATE) / RATE
CLOSE = 0.003


def recorded(scene, start, end, seed, gain=1.0, **room):
    """What a camera hears whose first frame is at `start` seconds."""
    heard = gain * overheard(scene, RATE, seed, **room)
    return Sound(heard[round(start * RATE) : round(end * RATE)].astype(np.float32), 0.0)


def offsets(*sounds):
    return offsets_from_sound(sounds, Progress())


def claps(times, seed):
    """The very same clap at each of the times."""
    since = np.arange(RATE // 5) / RATE
    clap = 0.5 * np.random.default_rng(seed).standard_normal(len(since)) * np.exp(-since / 0.02)
    scene = np.zeros(len(TIMES))
    for time in times:
        scene[round(time * RATE) :][: len(clap)] += clap
    return scene


def hum():
    return sum(0.03 * np.sin(2 * np.pi * 50 * k * TIMES + k * k) / k**0.5 for k in range(1, 40))


def test_videos_of_different_formats_microphones_and_gains_are_lined_up(tmp_path):
    scene = bustle(7, 48000, seed=0)
    sounds = []
    # The first frame and the start of the sound, in seconds of the scene.
    for seed, (name, codec, rate, gain, first, start) in enumerate(
        [
            ("a.mp4", "aac", 44100, 1.0, 1.0, 1.0),
            ("b.mkv", "libopus", 48000, 0.05, 2.345, 2.645),
            ("c.mov", "pcm_s16le", 16000, 20.0, 0.123, 0.123),
        ]
    ):
        heard = gain * overheard(scene, 48000, seed)[round(start * 48000) :][: 4 * 48000]
        samples = np.clip(resample_poly(heard, rate, 48000), -1, 1)
        write_with_sound(tmp_path / name, samples, rate, codec, sound_at=start - first)
        sounds.append(read_sound(tmp_path / name, Progress()))
    assert offsets(*sounds) == pytest.approx({1: 1.345, 2: -0.877}, abs=CLOSE)


@pytest.mark.parametrize(
    "room", [{"echoes": 2.0}, {"wind": 1.0}, {"hiss": 0.01}], ids=["echoes", "wind", "hiss"]
)
def test_a_short_overlap_is_found_in_poor_conditions(room):
    scene = bustle(SECONDS, RATE, seed=1)
    found = offsets(recorded(scene, 6.0123, 16, 2, **room), recorded(scene, 0, 10, 3, **room))
    assert found == pytest.approx({1: -6.0123}, abs=CLOSE)


@pytest.mark.parametrize(
    "scene",
    [
        claps([8.0], seed=0),
        np.random.default_rng(0).normal(0, 0.05, len(TIMES)),
        bustle(SECONDS, RATE, seed=1) + hum(),
    ],
    ids=["one clap", "the roar of a crowd", "bustle over a hum"],
)
def test_any_sound_that_does_not_repeat_will_do(scene):
    found = offsets(recorded(scene, 0, 12, 2), recorded(scene, 3.21, 16, 3, gain=1e-3))
    assert found == pytest.approx({1: 3.21}, abs=CLOSE)


def test_a_source_may_move_while_it_sounds():
    scene = bustle(SECONDS, RATE, seed=1)
    delays = 0.01 * np.sin(2 * np.pi * TIMES / SECONDS)
    moved = np.interp(TIMES - delays, TIMES, scene)
    found = offsets(recorded(scene, 0, 16, 2), recorded(moved, 2, 16, 3))
    assert found == pytest.approx({1: 2.0}, abs=0.01 + CLOSE)


def test_a_camera_is_tied_through_another_and_those_without_a_tie_are_left_out():
    scene, elsewhere = bustle(SECONDS, RATE, seed=1), bustle(SECONDS, RATE, seed=2)
    found = offsets(
        recorded(scene, 0, 7, 3),
        recorded(scene, 9, 16, 4),
        None,
        recorded(scene, 3.5, 12.5, 5),
        recorded(elsewhere, 0, 8, 6),
        recorded(elsewhere, 1, 9, 7),
    )
    assert found == pytest.approx({1: 9.0, 3: 3.5}, abs=CLOSE)


def test_offsets_that_contradict_each_other_are_all_left_out():
    one, two, three = (bustle(5, RATE, seed) for seed in range(3))
    sounds = [
        recorded(np.concatenate(parts), 0, 10, seed)
        for seed, parts in enumerate([(one, two), (two, three), (three, one)])
    ]
    assert offsets(*sounds[:2]) == pytest.approx({1: 5.0}, abs=CLOSE)
    assert offsets(*sounds) == {}


@pytest.mark.parametrize("room", [{}, {"echoes": 0, "wind": 0, "hiss": 0}], ids=["room", "studio"])
@pytest.mark.parametrize(
    ("one", "other"),
    [
        (np.zeros(len(TIMES)),) * 2,
        (bustle(SECONDS, RATE, seed=1), bustle(SECONDS, RATE, seed=2)),
        (claps([5.0], seed=1), claps([9.0], seed=2)),
        (hum(),) * 2,
        (0.3 * np.sin(2 * np.pi * 440 * TIMES),) * 2,
        (claps(np.arange(0.2, 15.5, 0.5), seed=1),) * 2,
        (claps(np.arange(0.2, 15.5, 5.0), seed=1),) * 2,
        (np.tile(bustle(2, RATE, seed=1), SECONDS // 2),) * 2,
    ],
    ids=["silence", "unrelated", "two claps", "hum", "tone", "beat", "slow beat", "loop"],
)
def test_sound_that_does_not_settle_the_offset_gives_no_answer(one, other, room):
    assert offsets(recorded(one, 0, 12, 3, **room), recorded(other, 3.3, 16, 4, **room)) == {}


def test_nothing_is_tied_to_a_first_camera_without_enough_sound():
    sound = recorded(bustle(4, RATE, seed=1), 0, 4, 2)
    assert offsets() == offsets(sound) == offsets(None, sound, sound) == {}
    assert offsets(Sound(sound.samples[:100], 0.0), sound, sound) == {}


def test_comparing_can_be_cancelled():
    sound = recorded(bustle(4, RATE, seed=1), 0, 4, 2)
    progress = Progress(lambda fraction, text: progress.cancel())
    with pytest.raises(Cancelled):
        offsets_from_sound([sound, sound], progress)
