"""3D from one view, link by link with known lengths (thesis, section 5.2).

A link's end lies where its ray meets the sphere round its start: nearer to the camera than the
start, or farther. The thesis takes these flips as given. Here they are chosen for a pose within the
joints' limits that changes little from frame to frame.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, known, unit
from poseapp.body.posing import bridged, poses_from
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body, Motion
from poseapp.geometry.series import blurred
from poseapp.geometry.viterbi import cheapest_path

LIMIT_SLACK = np.radians(6)
SHAPE_SLACK = 0.025  # Of the body's size: how far a lifted joint may be from a possible pose.
JUMP = 0.06  # Of the body's size, in a thirtieth of a second: lifted depth is noisy.
# Near side-on, a length that is a little too long makes a great deal of false depth.
SHORTER = 0.95
CHOSEN = 1e6  # The cost of going against the user.


def _mean_known(points: Floats) -> Floats:
    """Over the joints of (frame, joint, 3)."""
    counts = known(points).sum(axis=1, keepdims=True)
    return np.asarray(np.nansum(points, axis=1) / np.where(counts > 0, counts, np.nan))


@dataclass(frozen=True, eq=False)
class Lifting:
    """points: (frame, joint, 3), those known already. origins, directions: rays for the others.

    times: of the frames; None for a single one.
    wishes: (frame, joint), 1 where the user wants the joint farther than its parent, -1 nearer.
    """

    skeleton: Skeleton
    body: Body
    times: Floats | None
    points: Floats
    origins: Floats
    directions: Floats
    wishes: Ints

    def lift(self, like: Floats | None = None) -> Floats:
        """All the joints that can be placed. With poses `like`, the flips are simply theirs."""
        root = self._root()
        farther = np.zeros((len(root), len(self.body.links)), bool)
        if like is not None:
            for number, link in enumerate(self.body.links):
                step = self.body.span(number, like)
                farther[:, number] = (step * self._ray(link.ends)[1]).sum(axis=1) > 0
            farther = np.where(self._wished == 0, farther, self._wished > 0)
            return np.asarray(self._place(root, farther[None])[0])
        groups = self._groups()
        for _ in range(1 if self.times is None else 2):
            for group in groups:
                options = np.repeat(farther[None], 2 ** len(group), axis=0)
                options[..., group] = np.array(list(product([False, True], repeat=len(group))))[
                    :, None
                ]
                farther = self._choose(root, options)
            # The trunk alone looks much the same in a mirror; the limbs tell.
            farther = self._choose(root, np.array([farther, ~farther]))
        return np.asarray(self._place(root, farther[None])[0])

    @property
    def _wished(self) -> Ints:
        """(frame, link)."""
        return np.array([self.wishes[:, k.ends[0]] * (len(k.ends) == 1) for k in self.body.links]).T

    def _ray(self, joints: tuple[int, ...]) -> tuple[Floats, Floats]:
        origins, directions = (
            each[:, list(joints)].mean(axis=1) for each in (self.origins, self.directions)
        )
        return origins, unit(directions)

    def seen_lengths(self) -> Floats:
        """How long each link looks at its longest, (link,); NaN if it is not seen."""
        root, body = self._root(), self.body
        feet = []
        for joints in [link.ends for link in body.links] + [
            body.starts(n) for n in range(len(body.links))
        ]:
            origin, direction = self._ray(joints)
            feet.append(
                origin + ((root - origin) * direction).sum(axis=1, keepdims=True) * direction
            )
        lengths = np.linalg.norm(np.subtract(*np.split(np.array(feet), 2)), axis=-1)
        return np.array(
            [np.nanpercentile(row, 85) if np.isfinite(row).any() else np.nan for row in lengths]
        )

    def _root(self) -> Floats:
        """(frame, 3). No link can look longer than it is, and some link is nearly side-on."""
        body, times, (origin, direction) = self.body, self.times, self._ray(self.body.root)
        spans = [
            self._ray(link.ends)[1] - self._ray(body.starts(n))[1]
            for n, link in enumerate(body.links)
        ]
        angles = np.linalg.norm(spans, axis=-1).T
        long = body.lengths > 0.6 * np.median(body.lengths)
        shares = np.sort(np.nan_to_num(angles / np.maximum(body.lengths, 1e-9))[:, long], axis=1)
        largest = shares[:, -3:].sum(axis=1) / np.maximum((shares[:, -3:] > 0).sum(axis=1), 1)
        parallel = np.ptp(self.origins[known(self.origins)], axis=0).max() > 1e-9 * body.size
        # An affine camera shows no distance, and any will do.
        distance = np.where(largest > 1e-9, 1 / np.maximum(largest, 1e-9), np.nan)[:, None]
        distance = bridged(distance, times, 0.0 if parallel else np.nan)
        if times is not None and len(times) > 1:
            blur = 0.15 / np.diff(times).mean()
            distance = blurred(distance, blur)
        for given in (self.points[:, list(body.root)].mean(axis=1), _mean_known(self.points)):
            if known(given).any():
                return bridged(given, times, np.nan)
        # Without the root's own labels, any point at its distance keeps the others there.
        rough = _mean_known(self.origins) + distance * unit(_mean_known(self.directions))
        root = bridged(origin + distance * direction, times, np.nan)
        return root if known(root).any() else bridged(rough, times, np.nan)

    def _place(self, root: Floats, farther: Bools) -> Floats:
        """Joints (option, frame, joint, 3) for flips (option, frame, link)."""
        points = np.repeat(self.points[None], len(farther), axis=0)
        ends = {-1: np.broadcast_to(root, (len(farther), *root.shape))}
        for number, link in enumerate(self.body.links):
            start, (origin, direction) = ends[link.parent], self._ray(link.ends)
            foot = origin + ((start - origin) * direction).sum(axis=-1, keepdims=True) * direction
            room = (SHORTER * self.body.lengths[number]) ** 2 - ((foot - start) ** 2).sum(
                axis=-1, keepdims=True
            )
            lifted = (
                foot
                + np.sqrt(np.maximum(room, 0)) * (2 * farther[..., number, None] - 1) * direction
            )
            given = self.points[:, list(link.ends)].mean(axis=1)
            end = np.where(known(given)[:, None], given, lifted)
            if len(link.ends) == 1:
                points[:, :, link.ends[0]] = end
            # Past a joint that is not labelled, go on from the same depth.
            ends[number] = np.where(known(end)[..., None], end, start)
        return points

    def _groups(self) -> list[list[int]]:
        """The links that are flipped together: those of a limb, then those of one parent."""
        links = self.body.links
        open_ = ~known(self.points) & known(self.directions)
        parents = [link.parent for link in links]
        limbs = [
            [parent, number]
            for number, parent in enumerate(parents)
            if number not in parents and parent >= 0 and parents.count(parent) == 1
        ]
        rest = [number for number in range(len(links)) if not any(number in limb for limb in limbs)]
        families = [
            [n for n in rest if parents[n] == parent]
            for parent in sorted({parents[n] for n in rest})
        ]
        groups = [
            family[start : start + 3] for family in families for start in range(0, len(family), 3)
        ]
        return [g for g in groups + limbs if any(open_[:, list(links[n].ends)].any() for n in g)]

    def _choose(self, root: Floats, options: Bools) -> Bools:
        body, times, points = self.body, self.times, self._place(root, options)
        flat = points.reshape(-1, *points.shape[2:])
        poses = poses_from(self.skeleton, body, flat)
        lower, upper, usual, spread = body.ranges
        beyond = np.maximum(lower - poses.coordinates, 0) + np.maximum(poses.coordinates - upper, 0)
        odd = ((poses.coordinates - usual) / spread) ** 2 + (beyond / LIMIT_SLACK) ** 2
        misses = (body.joints(body.pose(*poses).ends) - flat) / (SHAPE_SLACK * body.size)
        stays = odd[:, body.motions != Motion.STRETCH].sum(axis=1) + np.nansum(
            misses**2, axis=(1, 2)
        )
        stays = stays.reshape(options.shape[:2]) + CHOSEN * (
            self._wished * (1 - 2 * options) > 0
        ).sum(axis=2)
        if times is None:
            states = stays.argmin(axis=0)
        else:
            thirtieths = 30 * np.diff(times)
            relative = (points - root[:, None]).reshape(*options.shape[:2], -1).swapaxes(0, 1)
            jumps = np.nansum((relative[:-1, :, None] - relative[1:, None]) ** 2, axis=-1)
            moves = jumps / ((JUMP * body.size) ** 2 * thirtieths[:, None, None])
            states = cheapest_path(
                stays.T * np.median(thirtieths) if len(times) > 1 else stays.T, moves
            )
        return np.asarray(options[states, np.arange(len(states))])
