"""Made-up sounds, microphones that hear them, and small videos that carry them."""

from fractions import Fraction

import av
import numpy as np
from scipy import signal

from tests.media.clips import SIZE, X264, picture


def bustle(seconds, rate, seed, per_second=3.0):
    """Knocks, claps and calls at random times."""
    random = np.random.default_rng(seed)
    sound = np.zeros(round((seconds + 1) * rate))
    for start in random.uniform(0, seconds, round(per_second * seconds)):
        time = np.arange(round(0.5 * rate)) / rate
        low = random.uniform(200, 1200)
        band = signal.butter(1, [low, 3 * low], "bandpass", fs=rate, output="sos")
        event = signal.sosfilt(band, random.standard_normal(len(time)))
        event *= random.uniform(0.05, 0.3) * np.exp(-time / random.uniform(0.01, 0.1))
        sound[round(start * rate) :][: len(time)] += event
    return sound[: round(seconds * rate)]


def overheard(sound, rate, seed, echoes=1.0, wind=0.1, hiss=0.002):
    """The sound through a room and a tinny microphone. `echoes` is relative to the direct sound."""
    random = np.random.default_rng(seed)
    time = np.arange(round(0.5 * rate)) / rate
    room = random.standard_normal(len(time)) * np.exp(-time / 0.08) * (time > 0.004)
    room *= echoes / np.linalg.norm(room)
    room[0] = 1
    band = [random.uniform(80, 500), random.uniform(2000, 3500)]
    microphone = signal.butter(2, band, "bandpass", fs=rate, output="sos")
    heard = signal.sosfilt(microphone, signal.fftconvolve(sound, room)[: len(sound)])
    low = signal.butter(2, 90, fs=rate, output="sos")
    rumble = signal.sosfilt(low, random.standard_normal(len(sound)))
    gusts = np.interp(np.arange(len(sound)) / rate, np.arange(1000), random.random(1000) ** 2)
    return heard + wind * gusts * rumble / rumble.std() + random.normal(0, hiss, len(sound))


def write_with_sound(
    path, samples, rate, codec="aac", *, layout="stereo", ticks=range(25), sound_at=0.0,
    video=("libx264", X264), keep=lambda packet: True,
):  # fmt: skip
    """Frame k shows k at `ticks[k]` / 25 seconds, and the samples start at `sound_at` seconds."""
    with av.open(f"file:{path}", "w") as container:
        pictures = container.add_stream(video[0], rate=25, options=dict(video[1]))
        pictures.width, pictures.height = SIZE
        pictures.codec_context.thread_count = 1
        quick = {"aac_coder": "fast"} if codec == "aac" else {}
        track = container.add_stream(codec, rate=rate, layout=layout, options=quick)
        packets = []
        for number, tick in enumerate(ticks):
            frame = av.VideoFrame.from_ndarray(picture(number), format="rgb24")
            frame.pts, frame.time_base = tick, Fraction(1, 25)
            packets += pictures.encode(frame)
        packets += pictures.encode(None)
        channels = np.tile(samples.astype(np.float32), (track.layout.nb_channels, 1))
        for start in range(0, len(samples), 1024):
            block = channels[:, start : start + 1024].copy()
            frame = av.AudioFrame.from_ndarray(block, format="fltp", layout=layout)
            frame.sample_rate, frame.time_base = rate, Fraction(1, rate)
            frame.pts = round(sound_at * rate) + start
            packets += track.encode(frame)
        packets += track.encode(None)
        packets.sort(key=lambda packet: packet.dts * packet.time_base)
        container.mux([packet for packet in packets if keep(packet)])
    return path
