"""Takes as folders of files."""

import numpy as np

from poseapp.formats.cameras import anipose
from poseapp.media.writing import write_video
from tests.takes import cameras_round, motion, seen_by, write_deeplabcut

FRAMES, SIZE = 12, (320, 240)
TRUTH = motion(FRAMES)
CAMERAS = cameras_round(TRUTH, size=SIZE, scale=50)
PIXELS = seen_by(CAMERAS, TRUTH)


def write_takes(root, *names, videos=False):
    anipose.write(root / "calibration.toml", dict(zip("abc", CAMERAS, strict=True)), {})
    for name in names:
        (folder := root / "takes" / name).mkdir(parents=True)
        for camera, pixels in zip("abc", PIXELS, strict=True):
            write_deeplabcut(folder / f"{camera}.csv", pixels)
            if videos:
                black = np.zeros((SIZE[1], SIZE[0], 3), np.uint8)
                write_video(folder / f"{camera}.mp4", [black] * FRAMES, 25)
