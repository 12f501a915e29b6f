"""The surface of the visual hull: of the space that no silhouette rules out."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import binary_erosion, uniform_filter
from scipy.spatial import KDTree

from poseapp.base.arrays import Bools, Floats, unit
from poseapp.evidence.shots import Shot
from poseapp.geometry.kernel import Kernel
from poseapp.tracking.local.outlines import TURNED

VOXEL, ROOM = 0.014, 0.15  # In the subject's sizes.


def _carve(projection: Floats, allowed: Bools, full: Bools) -> None:
    """projection: from the voxels' numbers. Beyond the shot its edge holds; behind it, nothing."""
    height, width = allowed.shape[0] - 1, allowed.shape[1] - 1
    a, b, c = projection[0], projection[1], projection[2]
    for i in range(full.shape[0]):
        for j in range(full.shape[1]):
            for k in range(full.shape[2]):
                w = c[0] * i + c[1] * j + c[2] * k + c[3]
                if full[i, j, k] and w > 0:
                    x = (a[0] * i + a[1] * j + a[2] * k + a[3]) / w
                    y = (b[0] * i + b[1] * j + b[2] * k + b[3]) / w
                    row, column = min(y, height) if y > 0 else 0.0, min(x, width) if x > 0 else 0.0
                    full[i, j, k] = allowed[int(row + 0.5), int(column + 0.5)]


CARVE = Kernel(_carve, "void(f8[:, ::1], b1[:, ::1], b1[:, :, ::1])")


class Hull:
    """Carved round the points `near` (n, 3) of a subject of that size."""

    def __init__(self, shots: Sequence[Shot], near: Floats, size: float) -> None:
        corner, self._size = near.min(axis=0) - ROOM * size, size
        counts = ((near.max(axis=0) + ROOM * size - corner) / (VOXEL * size)).astype(int) + 1
        full, to_world = np.ones(counts, bool), np.diag([*[VOXEL * size] * 3, 1.0])
        to_world[:3, 3] = corner
        for shot in shots:
            CARVE(shot.projection @ to_world, np.ascontiguousarray(shot.foreground > 0.45), full)
        if full.any():
            # Most of it is empty by now, and the filters reach only two voxels.
            cells = np.argwhere(full)
            low, high = (cells.min(axis=0) - 3).clip(0), cells.max(axis=0) + 4
            full, corner = full[*map(slice, low, high)], corner + VOXEL * size * low
        skin = full & ~binary_erosion(full, border_value=1)
        slopes = np.gradient(uniform_filter(full.astype(np.float32), 3))
        self.normals = -unit(np.column_stack([slope[skin] for slope in slopes]))
        # The outermost voxels' centres lie half a voxel deep.
        self.points = corner + VOXEL * size * (np.argwhere(skin) + self.normals / 2)
        self._tree = KDTree(np.hstack([self.points / size, TURNED * self.normals]))

    def nearest(self, points: Floats, normals: Floats, reach: float) -> tuple[Bools, Floats]:
        """Which points have one of the hull's within reach sizes, facing their way; and those."""
        sought = np.hstack([points / self._size, TURNED * normals])
        apart, found = self._tree.query(sought, distance_upper_bound=reach)
        near = np.isfinite(apart)
        return near, self.points[np.asarray(found)[near]]
