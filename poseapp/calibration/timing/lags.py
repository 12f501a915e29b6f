"""The cameras' offsets in time, from the labels: to a frame by search, then by adjustment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import Bools, Floats, Ints, spread_evenly
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.calibration.bundle.adjustment import settled
from poseapp.calibration.bundle.state import Bundle
from poseapp.calibration.bundle.unknowns import DELAY
from poseapp.calibration.take import Film, Take
from poseapp.geometry.triangulation import LEAST_NOISE
from poseapp.geometry.two_views import epipolar_noise, pose_by_pose_noise

MOST_LAG, NEAR_LAG = 20.0, 0.5  # Seconds: with nothing to go by, and after the sound.
COARSE_STEP = 1 / 30
SAMPLED_POINTS, LAGS_AT_ONCE = 560, 200
REFERENCES = 2
LEAST_OVERLAP = 0.4
TELLING, RIVAL = 0.85, 1.15  # Of the usual misfit; of the least.
# Of the misfit of the same poses in another order; of that of cameras that stand still.
IN_ORDER, FAR_LESS = 0.7, 0.5
SHUFFLES = np.array([0.15, 0.3, 0.5, 0.7, 0.85])  # Shares of the poses to rotate them by.
SAME_VALLEY = 0.25  # Seconds.
SETTLED, NOTICED, FAR = 0.02, 0.3, 1.5  # Frames.


@dataclass(frozen=True)
class Lags:
    """offsets: of the cameras whose labels tell. ambiguous: those that fit at another time too."""

    offsets: dict[int, float]
    ambiguous: tuple[int, ...]


def _in_runs(film: Film, subject: int) -> bool:
    frames = film.labelled[subject]
    longest = max(2.5 * film.interval, 0.07)
    return len(frames) >= 8 and bool(np.median(np.diff(film.times[frames])) <= longest)


def search_offsets(take: Take, trusted: Mapping[int, float], progress: Progress) -> Lags:
    """Each camera at the offset at which its labels agree best with those of cameras before it.

    trusted: offsets that are right to within a moment, as from the sound.
    """
    take = take.with_offsets(trusted)
    counts = np.array([[len(frames) for frames in film.labelled] for film in take.films])
    subject = int(np.sort(counts, axis=0)[:-1].sum(axis=0).argmax())
    anchor = int((counts[:, subject] > 0).argmax())
    offsets, ambiguous = {anchor: take.films[anchor].offset}, []
    waiting = [n for n in np.argsort(-counts[:, subject], kind="stable").tolist() if n != anchor]
    # A camera that shares nothing with the first may yet do so with a later one.
    for turn, camera in enumerate(2 * waiting):
        progress.report(min(turn / len(waiting), 1), "Searching for the offsets")
        film = take.films[camera]
        if camera in offsets or not _in_runs(film, subject):
            continue
        references = sorted(offsets, key=lambda n: -counts[n, subject])[:REFERENCES]
        others = [replace(take.films[n], offset=offsets[n]) for n in references]
        found = _best_offset(film, others, subject, camera in trusted, len(take.skeleton.joints))
        if found is not None:
            offsets[camera] = found[0]
            ambiguous += [camera] * found[1]
    # If the first camera has no labels, they tie the rest to each other but not to it.
    del offsets[anchor]
    return Lags({0: take.films[0].offset} | offsets, tuple(ambiguous))


def _best_offset(
    film: Film, others: Sequence[Film], subject: int, near: bool, joints: int
) -> tuple[float, bool] | None:
    """The offset, and whether another fits as well; None if none fits better than the rest."""
    step = film.interval * max(round(COARSE_STEP / film.interval), 1)
    longest = max(each.times[-1] for each in (film, *others))
    count = int(min(NEAR_LAG if near else MOST_LAG, longest) / step) + 1
    offsets = film.offset + step * np.arange(-count, count + 1)
    labelled = (other for other in others if len(other.labelled[subject]))
    pairings = [_Pairing.of(film, other, subject, offsets, joints) for other in labelled]
    misfits = _pooled([each.misfits() for each in pairings])
    shallow = misfits.min() > FAR_LESS * np.median(misfits[np.isfinite(misfits)].tolist() or [0.0])
    if shallow and any(each.anchored for each in pairings):
        # Cameras may move without anything but the labels to show it.
        loose = [replace(each, anchored=False) for each in pairings]
        if (fewer := _pooled([each.misfits() for each in loose])).min() < FAR_LESS * misfits.min():
            pairings, misfits = loose, fewer
    there = np.isfinite(misfits)
    if there.sum() < 3 or misfits.min() > TELLING * np.median(misfits[there]):
        return None
    around = np.pad(misfits, 1, constant_values=np.inf)
    valleys = np.flatnonzero(
        (misfits <= around[:-2]) & (misfits <= around[2:]) & (misfits < RIVAL * misfits.min())
    )
    nearest = valleys[np.abs(valleys - count).argmin()]
    alike = np.abs(offsets[valleys] - offsets[nearest]) <= SAME_VALLEY
    best = int(valleys[alike][misfits[valleys[alike]].argmin()])
    # A subject that hardly moves leaves valleys too, as other poses overlap at each offset.
    if not _pooled([each.contrast(best) for each in pairings])[0] < IN_ORDER:
        return None
    return float(offsets[best]), not alike.all()


def _pooled(each: Sequence[Floats]) -> Floats:
    """The geometric mean of those that have any finite value."""
    each = [own for own in each if np.isfinite(own).any()]
    return np.exp(np.log(each).mean(axis=0)) if each else np.full(1, np.inf)


@dataclass(frozen=True, eq=False)
class _Pairing:
    """Some poses of another film, with those of a film that they would meet at each offset.

    theirs, mine: (pose, joint, 2). rows: (offset, their pose), of mine. close: whether they meet.
    anchored: whether one epipolar geometry holds for all poses.
    """

    theirs: Floats
    mine: Floats
    rows: Ints
    close: Bools
    anchored: bool

    @staticmethod
    def of(film: Film, other: Film, subject: int, offsets: Floats, joints: int) -> "_Pairing":
        frames = spread_evenly(other.labelled[subject], max(SAMPLED_POINTS // joints, 16))
        times = other.times[frames] + other.offset - (offsets[:, None] - film.offset)
        # Where views take turns, the nearest labelled frame must stand in.
        labelled = film.labelled[subject]
        rows = replace(film, times=film.times[labelled]).nearest(times.ravel())[0]
        rows = rows.reshape(times.shape)
        close = np.abs(film.times[labelled[rows]] + film.offset - times) <= 1.05 * film.interval
        close &= film.nearest(times.ravel())[1].reshape(times.shape)
        needed, rows = np.unique(rows, return_inverse=True)
        anchored = all(each.moving is None or each.moving.unbroken for each in (film, other))
        poses = _steady(other, subject, frames), _steady(film, subject, labelled[needed])
        return _Pairing(*poses, rows, close, anchored)

    def misfits(self) -> Floats:
        """(offset,): the labels' noise if the film began then, raised where little overlaps."""
        overlap = self.close.sum(axis=1) / max(self.close.sum(axis=1).max(), 1)
        misfits, tried = np.full(len(overlap), np.inf), np.flatnonzero(overlap >= LEAST_OVERLAP)
        for start in range(0, len(tried), LAGS_AT_ONCE):
            some = tried[start : start + LAGS_AT_ONCE]
            mine = np.where(self.close[some, :, None, None], self.mine[self.rows[some]], np.nan)
            misfits[some] = self._noise(self.theirs, mine) / np.sqrt(overlap[some])
        return misfits

    def contrast(self, offset: int) -> Floats:
        """(1,): the noise at that offset, as a share of that of the same poses out of order."""
        close = self.close[offset]
        if close.sum() < 2:
            return np.full(1, np.inf)
        rows = self.rows[offset, close]
        turns = np.r_[0, np.round(SHUFFLES * len(rows)).astype(int).clip(1, len(rows) - 1)]
        noises = self._noise(self.theirs[close], self.mine[[np.roll(rows, n) for n in turns]])
        return noises[:1] / min(float(np.median(noises[1:])), 1e9)

    def _noise(self, theirs: Floats, mine: Floats) -> Floats:
        """mine: (trial, pose, joint, 2)."""
        if not self.anchored:
            return np.maximum(pose_by_pose_noise(theirs, mine), LEAST_NOISE)
        mine = mine.reshape(len(mine), -1, 2)
        theirs = np.broadcast_to(theirs.reshape(-1, 2), mine.shape)
        return np.maximum(epipolar_noise(theirs, mine), LEAST_NOISE)


def _steady(film: Film, subject: int, frames: Ints) -> Floats:
    pixels, weights = film.read(subject, frames)
    return film.steadied(frames, np.where(weights[..., None] > 0, pixels, np.nan))


def out_of_step(names: Sequence[str], late: Sequence[int]) -> str:
    which = listed([names[camera] for camera in late])
    return f"The labels of {which} run out of step with {names[0]}. Find the timing (--sync)."


def lagging(take: Take, bundle: Bundle, progress: Progress) -> list[int]:
    """The cameras whose labels would fit clearly better at another offset."""
    scene = bundle.scene
    if not any(_in_runs(film, int(scene.subjects[0])) for film in take.films[1:]):
        return []
    timed = replace(bundle, scene=take.scene(scene.subjects, scene.frames, timed=True))
    timed = settled(timed, progress, 1)
    late = [n for n, delay in timed.delays.items() if abs(delay) > NOTICED * take.films[n].interval]
    if not late or timed.noise < 0.93 * bundle.noise:
        return late
    # A lag of several frames is beyond the adjustment, which only leans towards it.
    lags = search_offsets(take, {}, progress).offsets
    return [
        n for n, t in lags.items() if abs(t - take.films[n].offset) > FAR * take.films[n].interval
    ]


def retimed(take: Take, bundles: list[Bundle], progress: Progress) -> tuple[Take, list[Bundle]]:
    """Take the last bundle's delays into the offsets, and adjust all of them to the labels then."""
    for done in range(4):
        best = bundles[-1]
        if all(abs(d) < SETTLED * take.films[n].interval for n, d in best.delays.items()):
            break
        take = take.with_offsets({n: take.films[n].offset + d for n, d in best.delays.items()})
        scene = take.scene(best.scene.subjects, best.scene.frames, timed=True)
        part = progress.part(done / 4, (done + 1) / 4)
        bundles = [
            settled(_without_delays(replace(each, scene=scene)), part, 2) for each in bundles
        ]
    return take, bundles


def _without_delays(bundle: Bundle) -> Bundle:
    own = bundle.own.copy()
    own[:, DELAY] = 0.0
    return replace(bundle, own=own)
