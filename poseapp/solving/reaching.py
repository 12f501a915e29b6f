"""Taking one joint towards a point, with the least change of the pose that the body allows."""

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.scipy_parts import optimize
from poseapp.body.posing import poses_from
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Motion
from poseapp.fitting.motion_terms import ROOT, Heading, Rig
from poseapp.geometry.rotations import cross
from poseapp.geometry.splines import Basis
from poseapp.solving.spline_fit import limits

# Against the dragged joint's pull of one: that of the others to stay, and of a limb's own.
STAYING, YIELDING, STIFFNESS = 0.12, 0.02, 0.004
UNMOVED = 0.002  # Of the body's size.


class Reach:
    """One drag of a joint of the pose `points` (joint, 3). A limb follows; the rest stays."""

    def __init__(self, skeleton: Skeleton, body: Body, points: Floats, joint: int) -> None:
        origins, rotations, coordinates = poses_from(skeleton, body, points[None])
        heading = Heading(rotations, np.zeros((1, 3)))
        self._rig = Rig(body, Basis.separate(1), heading, np.zeros(0, int))
        self._points, self._joint, self._size = points, joint, body.size
        lower, upper = limits(body, 1, 0)
        self._start = np.r_[origins[0] / body.size, np.zeros(3), coordinates[0]].clip(lower, upper)
        self._posed = self._rig.pose(self._start, twists=False)[0][0]

        link = int(body.link_of[joint])
        chain = [link, body.links[link].parent] if body.links[link].hinge else [link]
        turning = body.motions != Motion.STRETCH
        own = np.isin(body.owners, chain) & turning
        # The hips and the spine carry everything else, so all of the body gives way to them.
        whole = not own.any() or body.links[link].parent < 0
        free = np.r_[np.full(ROOT, whole), turning if whole else own] & (upper > lower)
        self._free, self._bounds = np.flatnonzero(free), (lower[free], upper[free])
        self._pulls = np.where(
            known(points) & known(self._posed), STAYING if whole else YIELDING, 0
        )
        self._pulls[joint], self._last = 1.0, self._start[free]

    def to(self, target: Floats) -> Floats:
        """The joints (joint, 3) that move; NaN for the others."""
        rig, free, start = self._rig, self._free, self._start
        goals, x = self._posed.copy(), start.copy()
        goals[self._joint], pulls = target, self._pulls[:, None] / self._size
        moved = (rig.chains[:, :, None] == free).any(axis=1)

        def misses(values: Floats) -> Floats:
            x[free] = values
            apart = np.nan_to_num(rig.pose(x, twists=False)[0][0] - goals)
            return np.append(pulls * apart, STIFFNESS * (values - start[free]))

        def slopes(values: Floats) -> Floats:
            x[free] = values
            (points,), (twists,) = rig.pose(x, twists=True)
            steps = twists[free, :3] + cross(twists[free, 3:], np.nan_to_num(points)[:, None])
            rows = (steps * (pulls * moved)[..., None]).mT.reshape(-1, len(free))
            return np.vstack([rows, STIFFNESS * np.eye(len(free))])

        found = optimize.least_squares(
            misses, self._last, slopes, self._bounds, max_nfev=20, ftol=1e-4
        )
        x[free] = self._last = found.x
        points = rig.pose(x, twists=False)[0][0]
        changed = np.linalg.norm(points - self._posed, axis=-1) > UNMOVED * self._size
        return np.where((changed & known(self._points))[:, None], points, np.nan)
