"""A take as each camera recorded it, and scenes sampled from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, nearest_in, spread_evenly
from poseapp.body.skeleton import Skeleton
from poseapp.calibration.scene import Moving, Scene
from poseapp.fitting.sightings import SIMULTANEOUS
from poseapp.geometry.camera import Camera
from poseapp.geometry.sweeps import ZOOM, centre_of, to_panorama, to_picture

AROUND = np.arange(-2, 3)
TAPER = np.array([0.25, 1, 1, 1, 0.25])
STRIDE = 1 / 30  # Seconds between the labels that give a velocity. Closer ones add only noise.
BRIDGED_TRUST, LONGEST_BRIDGE = 0.3, 0.14  # For a label made up between two others; seconds.
ROUGH = 6.0  # Times the usual squared error of a parabola.
FRAMES_OF_EACH = 8
FIXED_LENS = 0.02  # A camera that zooms by less than this share keeps a known lens.


@dataclass(frozen=True, eq=False)
class Film:
    """One camera's recording.

    times: (frame,), its own. offset: the project time of its first frame. interval: the usual one.
    labelled: for each subject, the frames that have labels.
    read: of a subject and frames, pixels (frame, joint, 2) and weights (frame, joint).
    moving: for all its frames; None if it stands still.
    """

    name: str
    size: tuple[int, int]
    times: Floats
    offset: float
    interval: float
    labelled: Sequence[Ints]
    read: Callable[[int, Ints], tuple[Floats, Floats]]
    moving: Moving | None = None

    def nearest(self, times: Floats) -> tuple[Ints, Bools]:
        """Its frames nearest to project times, and whether it took a picture about then."""
        frames = nearest_in(self.times, times - self.offset)
        return frames, np.abs(times - self.offset - self.times[frames]) <= 0.75 * self.interval

    def steadied(self, frames: Ints, pixels: Floats, like: Ints | None = None) -> Floats:
        """Pixels (frame, joint, 2) in the panorama, or in the pictures of the frames `like`."""
        if self.moving is None or (sweep := self.moving.sweep) is None:
            return pixels
        points = to_panorama(sweep[frames, None], pixels - centre_of(self.size))
        if like is None:
            return points
        return to_picture(sweep[like, None], points) + centre_of(self.size)

    def at(self, subject: int, times: Floats, tracked: bool) -> tuple[Floats, Floats, Floats]:
        """Pixels, weights and velocities at project times. Made-up labels weigh less than zero.

        The nearest label is carried along a parabola through its neighbours. Unlike interpolation
        that keeps its noise as it is, which would otherwise favour offsets of half a frame.
        """
        frames, recording = self.nearest(times)
        pixels, weights = self.read(subject, frames)
        weights, late = weights * recording[:, None], times - self.offset - self.times[frames]
        if not tracked and (np.abs(late[recording]) <= SIMULTANEOUS * self.interval).all():
            return pixels, weights, np.zeros_like(pixels)
        step = max(round(STRIDE / self.interval), 1)
        around = frames[:, None] + step * AROUND
        inside, around = (
            (around >= 0) & (around < len(self.times)),
            around.clip(0, len(self.times) - 1),
        )
        near, trust = self.read(subject, around.ravel())
        near = self.steadied(around.ravel(), near, frames.repeat(len(AROUND)))
        near = np.nan_to_num(near).reshape(*around.shape, -1, 2).swapaxes(1, 2)
        there = ((trust > 0).reshape(*around.shape, -1) & inside[..., None]).swapaxes(1, 2)

        unit = step * self.interval
        powers = ((self.times[around] - self.times[frames, None]) / unit)[..., None] ** np.arange(3)
        powers = np.broadcast_to(powers[:, None], (*there.shape, 3))
        level, slope, bend = np.moveaxis(_parabolas(powers, near, there), 2, 0)
        gap = (late / unit)[:, None, None]
        reach = there & (np.abs(AROUND) * unit <= LONGEST_BRIDGE)
        bridged = (weights == 0) & reach[..., :2].any(axis=-1) & reach[..., 3:].any(axis=-1)
        pixels = np.where(bridged[..., None], level, pixels) + gap * (slope + gap * bend)
        return pixels, np.where(bridged, -BRIDGED_TRUST, weights), (slope + 2 * gap * bend) / unit

    def moving_at(self, times: Floats) -> Moving:
        if self.moving is None or self.moving.sweep is None or self.moving.slips is None:
            return Moving()
        frames, lost = self.nearest(times)[0], np.isinf(self.moving.slips)
        spent, breaks = (
            np.diff(np.cumsum(each)[frames], prepend=np.cumsum(each)[frames[:1]])
            for each in (np.where(lost, 0, self.moving.slips) ** 2, lost)
        )
        return Moving(self.moving.sweep[frames], np.where(breaks, np.inf, np.sqrt(np.abs(spent))))


def _parabolas(powers: Floats, pixels: Floats, there: Bools) -> Floats:
    """Coefficients (..., 3, 2) through labels (..., 5, 2), without one that is a gross error."""

    def fit(powers: Floats, pixels: Floats, there: Bools) -> tuple[Floats, Floats]:
        weighted = powers.mT * (there * TAPER)[..., None, :]
        found = np.linalg.solve(weighted @ powers + np.diag([1e-9, 1e-3, 2e-2]), weighted @ pixels)
        return found, (((powers @ found - pixels) ** 2).sum(axis=-1) * there).sum(axis=-1)

    found, misses = fit(powers, pixels, there)
    if (telling := there.sum(axis=-1) >= 4).any():
        rough = telling & (misses > ROUGH * np.median(misses[telling]))
        fewer = there[rough, None] & ~np.eye(len(AROUND), dtype=bool)
        others, left = fit(powers[rough, None], pixels[rough, None], fewer)
        # Through three labels any parabola fits, so the gentlest is the likeliest.
        left += 0.2 * (others[:, :, 2] ** 2).sum(axis=-1)
        better = left.min(axis=1) < misses[rough] / 4
        best = others[np.arange(len(left)), left.argmin(axis=1)]
        found[rough] = np.where(better[:, None, None], best, found[rough])
    return found


@dataclass(frozen=True, eq=False)
class Take:
    """times: of the project's frames. heights: of each subject. lenses: known, by camera.

    untimed: cameras whose labels say nothing of their offsets, which are to stay as they are.
    """

    films: Sequence[Film]
    skeleton: Skeleton
    heights: Sequence[float | None]
    times: Floats
    lenses: Mapping[int, Camera] = field(default_factory=dict)
    untimed: tuple[int, ...] = ()

    @property
    def moves(self) -> bool:
        return any(film.moving is not None for film in self.films)

    def with_offsets(self, offsets: Mapping[int, float]) -> "Take":
        films = [replace(f, offset=offsets.get(n, f.offset)) for n, f in enumerate(self.films)]
        return replace(self, films=films)

    def with_motions(self, motions: Mapping[int, Moving]) -> "Take":
        """A camera that may zoom loses its known lens."""
        films = [replace(f, moving=motions.get(n, f.moving)) for n, f in enumerate(self.films)]
        zooming = [
            n
            for n, m in motions.items()
            if m.sweep is None or np.ptp(m.sweep[:, ZOOM]) > FIXED_LENS
        ]
        lenses = {n: lens for n, lens in self.lenses.items() if n not in zooming}
        return replace(self, films=films, lenses=lenses)

    def _labelled(self) -> Bools:
        """(subject, camera, frame)."""
        found = np.zeros((len(self.heights), len(self.films), len(self.times)), bool)
        for camera, film in enumerate(self.films):
            frames, recording = film.nearest(self.times)
            for subject, labelled in enumerate(film.labelled):
                found[subject, camera] = np.isin(frames, labelled) & recording
        return found

    def poses(self, most: int | None = None) -> tuple[Ints, Ints]:
        """The subjects and frames of the poses worth calibrating from, about `most` of them."""
        labelled = self._labelled()
        counts = labelled.sum(axis=1)
        # Frames with a single view fix nothing, unless views take turns, but tell what to click.
        useful = counts >= (2 if (counts >= 2).any() else 1)
        if self.moves:
            # A frame's cameras have unknowns of their own, which one subject must serve.
            useful &= np.arange(len(counts))[:, None] == counts.argmax(axis=0)
        subjects, frames = np.nonzero(useful)
        chosen = np.argsort(frames, kind="stable") if self.moves else np.arange(len(frames))
        if most is not None and len(chosen) > most:
            # An even sample alone could miss a camera that has few labels.
            each = labelled[subjects[chosen], :, frames[chosen]].T
            even = spread_evenly(np.arange(len(chosen)), most)
            scarce = [np.flatnonzero(own) for own in each if own[even].sum() < FRAMES_OF_EACH]
            extra = [spread_evenly(own, FRAMES_OF_EACH) for own in scarce]
            chosen = chosen[np.unique(np.concatenate([even, *extra]))]
        return subjects[chosen], frames[chosen]

    def scene(self, subjects: Ints, frames: Ints, timed: bool = False) -> Scene:
        """timed: with velocities, so that the cameras' delays can be found."""
        times = self.times[frames]
        shape = len(self.films), len(frames), len(self.skeleton.joints)
        (pixels, velocities), weights = np.zeros((2, *shape, 2)), np.zeros(shape)
        for tracked in (timed, True):
            for subject in np.unique(subjects).tolist():
                own = subjects == subject
                for camera, film in enumerate(self.films):
                    found = film.at(subject, times[own], tracked)
                    pixels[camera, own], weights[camera, own], velocities[camera, own] = found
            lacking = (weights > 0).sum(axis=0) < 2
            if tracked or not lacking.all():
                break
        weights = np.where(lacking, np.abs(weights), weights.clip(0))
        pixels[weights == 0] = np.nan
        velocities[list(self.untimed)] = 0.0
        return Scene(
            names=[film.name for film in self.films],
            sizes=[film.size for film in self.films],
            skeleton=self.skeleton,
            pixels=pixels,
            weights=weights,
            subjects=subjects,
            heights=self.heights,
            frames=frames,
            times=times,
            velocities=np.nan_to_num(velocities) if timed else None,
            lenses=self.lenses,
            moving={n: f.moving_at(times) for n, f in enumerate(self.films) if f.moving},
        )
