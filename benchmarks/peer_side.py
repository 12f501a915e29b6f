"""What `peer.run_peer` starts in aniposelib's environment: FOLDER METHOD REPEATS."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from aniposelib.cameras import CameraGroup

warnings.simplefilter("ignore")
folder, method, repeats = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
group = CameraGroup.load(str(folder / "cameras.toml"))
given = np.load(folder / "in.npz")


def run(pixels: np.ndarray) -> np.ndarray:
    if method == "optim_points":
        start = group.triangulate(pixels.reshape(len(pixels), -1, 2)).reshape(
            -1, pixels.shape[2], 3
        )
        return group.optim_points(pixels, start, constraints=given["limbs"].tolist())
    found = getattr(group, method)(pixels.reshape(len(pixels), -1, 2))
    points = found[0] if isinstance(found, tuple) else found
    return np.asarray(points).reshape(*pixels.shape[1:3], 3)


pixels = given["pixels"]
# JAX compiles anew for each shape, so a method that is repeated warms up on the whole input.
run(pixels if repeats > 1 else pixels[:, :20])
times = []
for _ in range(repeats):
    start = time.perf_counter()
    points = run(pixels)
    times.append(time.perf_counter() - start)
np.savez(folder / "out.npz", seconds=np.median(times), points=points)
