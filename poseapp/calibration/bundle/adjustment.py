"""Bundle adjustment (thesis, section 4.3) of cameras that stand still or move, and their delays."""

from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.base.progress import Progress
from poseapp.body.measures import length_scatter
from poseapp.calibration.bundle import unknowns as at
from poseapp.calibration.bundle.kernel import ASSEMBLE
from poseapp.calibration.bundle.state import LEAST_NEARNESS, LOOSE_LIMBS, Bundle
from poseapp.calibration.bundle.terms import Limbs, Places, Reprojection, Steadiness
from poseapp.calibration.scene import Moving, focal_of
from poseapp.fitting.band_kernels import BACKWARD, FACTOR, FORWARD
from poseapp.fitting.engine import Problem, Term, follow_valley, minimize
from poseapp.fitting.priors import Prior
from poseapp.geometry.metric_upgrade import CAMERA_SLACK
from poseapp.geometry.rotations import rotation_of
from poseapp.geometry.sweeps import ROLL, ZOOM, turned
from poseapp.geometry.triangulation import noise_of, reprojection_errors

USUAL_NEARNESS = 0.25  # Per metre, for a subject of a person's size.
USUAL_BEND = 0.1
MOST_BEND = 0.3
MOST_DELAY = 0.1  # Seconds in one adjustment. Beyond that the labels' velocities do not hold.
TIGHT_LIMBS = 0.012
ANCHOR = 0.2  # Metres. Holds the world as a whole, and has no say in anything that labels fix.
# Times as far may an unknown path go. It shows only in how the lines of sight to the subject turn.
ROAMING = 20.0
MOST_FIRMNESS = np.array([3, 3, 30, 30])  # Firmer pans would keep that path short.
# For a sweep's shift (as a share of the picture's diagonal), roll and zoom: how much their speeds
# change in a second, and by what share of itself a step of the background may be wrong.
USUAL_UNREST = np.array([0.3, 0.3, 0.15, 0.3])
MODEL_SLIP = 0.01
KERNELS = ASSEMBLE, FACTOR, FORWARD, BACKWARD


class Adjustment:
    """The bundle as a problem for the engine. without: (frame, joint), points to leave out."""

    def __init__(self, bundle: Bundle, without: Bools | None = None) -> None:
        self.bundle, scene, numbers = bundle, bundle.scene, bundle.numbers
        weights = bundle.labels[1] * known(bundle.points)
        self.used = (weights > 0).sum(axis=0) >= 2
        if without is not None:
            self.used &= ~without
        ends = scene.limbs[0]
        moves = np.array([number in scene.moving for number in numbers])
        self.places = places = Places(
            len(self.used), self.used.shape[1], moves, len(scene.heights) * len(ends)
        )
        limbs, lengths = self._limbs()
        self.start = places.join(np.nan_to_num(bundle.points), bundle.sweeps, bundle.own, lengths)

        focals = [focal_of(scene.lenses[n]) if n in scene.lenses else 0.0 for n in numbers]
        self._diagonals = np.array([np.hypot(*scene.sizes[number]) for number in numbers])
        offsets = np.nan_to_num(scene.offsets[numbers])
        self.labels = Reprojection(
            places,
            bundle.rotations,
            np.column_stack([focals, self._diagonals / 2]),
            offsets,
            np.zeros_like(offsets) if scene.velocities is None else scene.velocities[numbers],
            weights * self.used,
            bundle.noise,
        )
        self.steadiness = self._steadiness() if moves.any() else None
        terms: list[Term] = [self.labels, limbs, self._prior(lengths)]
        terms += [self.steadiness] if self.steadiness else []
        self.problem = Problem(places.layout, terms, *self._bounds())

    def result(self, x: Floats) -> Bundle:
        bundle, own = self.bundle, self.places.own(x).copy()
        rotations = rotation_of(own[:, : at.SHIFT]) @ bundle.rotations
        own[:, : at.SHIFT] = 0.0
        return replace(
            bundle,
            rotations=rotations,
            own=own,
            sweeps=np.broadcast_to(self.places.sweeps(x), bundle.sweeps.shape),
            points=np.where(self.used[..., None], self.places.points(x), np.nan),
            lengths=x[len(x) - self.places.lengths :],
        )

    def _limbs(self) -> tuple[Limbs, Floats]:
        scene, points = self.bundle.scene, self.bundle.points
        (ends, groups), first = scene.limbs, at.PER_CAMERA * len(self.bundle.numbers)
        numbers = np.arange(len(ends)) + len(ends) * scene.subjects[:, None]
        spans = np.linalg.norm(points[:, ends[:, 1]] - points[:, ends[:, 0]], axis=-1)
        whole = self.used[:, ends].all(axis=-1) & (spans > 0)
        lengths, twins = np.zeros(self.places.lengths), []
        last: dict[int, int] = {}
        for number in np.unique(numbers[whole]).tolist():
            lengths[number] = np.log(np.median(spans[whole & (numbers == number)]))
            group = groups[numbers == number][0]
            twins += [(last[group], number)] if group in last else []
            last[group] = number
        if self.bundle.lengths is not None:
            lengths = np.where(self.bundle.lengths != 0, self.bundle.lengths, lengths)
        pairs = first + np.array(twins, int).reshape(-1, 2)
        return Limbs(self.places, ends, first + numbers, whole, pairs, self.bundle.slack), lengths

    def _prior(self, lengths: Floats) -> Prior:
        bundle = self.bundle
        means, deviations = np.zeros_like(bundle.own), np.full(bundle.own.shape, np.inf)
        deviations[:, at.NEARNESS], deviations[:, at.BEND] = USUAL_NEARNESS, USUAL_BEND
        deviations[:, at.ASPECT], deviations[:, at.SKEW] = CAMERA_SLACK / 2, CAMERA_SLACK
        deviations[:, at.DELAY] = MOST_DELAY
        # What a whole sweep shares, the camera's own unknowns can say as well.
        roam = 1.0 if bundle.path_known or bundle.kind == "orthographic" else ROAMING
        reach = np.sqrt(self.places.frames) * self._units()[:, None] * [roam, roam, 1, 1] * 0.1
        spread = roam * ANCHOR * np.sqrt(max(self.used.sum(), 1))
        return Prior(
            self.places.join(self.places.points(self.start), bundle.sweeps, means, lengths),
            self.places.join(
                np.full(bundle.points.shape, spread),
                np.broadcast_to(reach, bundle.sweeps.shape),
                deviations,
                np.full(len(lengths), 10.0),
            ),
        )

    def _units(self) -> Floats:
        """(camera, 4): what of each part of a sweep moves the picture about as far as a radian."""
        return np.column_stack([*[self._diagonals] * 2, *[np.ones(len(self._diagonals))] * 2])

    def _bounds(self) -> tuple[Floats, Floats]:
        bundle, scene, places = self.bundle, self.bundle.scene, self.places
        lower, upper = np.full((2, len(self.start)), [[-np.inf], [np.inf]])
        places.own(lower)[:, at.NEARNESS] = LEAST_NEARNESS
        for column, most in ((at.BEND, MOST_BEND), (at.DELAY, MOST_DELAY)):
            places.own(lower)[:, column], places.own(upper)[:, column] = -most, most
        fixed, lens = np.zeros(bundle.own.shape, bool), [n in scene.lenses for n in bundle.numbers]
        fixed[:, [at.NEARNESS] if bundle.kind == "orthographic" else [at.ASPECT, at.SKEW]] = True
        fixed[:, at.BEND] = places.moves | lens | (bundle.kind != "distorted")
        fixed[:, at.SCALE] = lens
        fixed[[number in bundle.held for number in bundle.numbers]] = True
        fixed[:, at.DELAY], fixed[0, at.DELAY] = scene.velocities is None, True
        zooms = np.zeros(bundle.sweeps.shape)
        zooms[lens, :, ZOOM] = 1
        # Or the whole of a measured sweep could roll and zoom, and its pans be misread.
        for own, number in zip(zooms, bundle.numbers, strict=True):
            if number in scene.moving and scene.moving[number].sweep is not None:
                own[len(own) // 2, ROLL:] = number not in bundle.held
        lengths = np.full(
            places.lengths, bundle.held >= {*bundle.numbers} and bundle.lengths is not None
        )
        frozen = places.join(np.zeros(bundle.points.shape), zooms, fixed, lengths)
        return np.where(frozen, self.start, lower), np.where(frozen, self.start, upper)

    def _steadiness(self) -> Steadiness:
        bundle, times, means, stencils = self.bundle, self.bundle.scene.times, [], []
        each = zip(bundle.numbers, bundle.sweeps, self._units(), bundle.firmness, strict=True)
        for number, sweep, unit, firmness in each:
            if (moving := bundle.scene.moving.get(number)) is not None:
                means.append(0 * sweep if moving.sweep is None else _chained(moving.sweep, sweep))
                stencils.append(_stencils(moving, times, unit) * firmness)
        return Steadiness(self.places.layout, np.hstack(means), np.concatenate(stencils, axis=-1))


def _chained(measured: Floats, sweep: Floats) -> Floats:
    """The measured steps, as they lie in a panorama with the rolls and zooms of the sweep."""
    steps = turned(np.diff(measured[:, :ROLL], axis=0), *(sweep - measured)[1:, ROLL:].T)
    return np.hstack([np.vstack([np.zeros(2), steps.cumsum(axis=0)]), measured[:, ROLL:]])


def _stencils(moving: Moving, times: Floats, unit: Floats) -> Floats:
    """A camera follows its background but for slips, or without one keeps its speed."""
    stencils = np.zeros((3, len(times), at.PER_FRAME))
    if moving.sweep is None or moving.slips is None:
        steps = np.diff(times)[:, None]
        before, after = 1 / steps[:-1], 1 / steps[1:]
        spread = np.sqrt((steps[:-1] + steps[1:]) / 2) * USUAL_UNREST * unit
        stencils[:, :-2] = np.array([before, -before - after, after]) / spread
    else:
        # Roll and zoom slip by as many pixels at a quarter of the diagonal from the middle.
        slips = np.minimum(moving.slips[1:, None] / unit[0], 0.3) * [1, 1, 4, 4] * unit
        travel = np.linalg.norm(np.diff(moving.sweep, axis=0) / unit, axis=1, keepdims=True)
        stencils[1, :-1] = 1 / np.sqrt(
            slips**2 + (MODEL_SLIP * travel * unit) ** 2 + (1e-5 * unit) ** 2
        )
        stencils[0] = -stencils[1]
    return stencils


def adjusted(
    bundle: Bundle,
    progress: Progress,
    steps: int = 25,
    tolerance: float = 1e-3,
    without: Bools | None = None,
) -> Bundle:
    """With its noise and slack as they are."""
    adjustment = Adjustment(bundle, without)
    return adjustment.result(
        minimize(adjustment.problem, adjustment.start, progress, steps, tolerance, 1e-6)
    )


def settled(bundle: Bundle, progress: Progress, rounds: int = 4) -> Bundle:
    """Adjust, and learn from the result how noisy labels, limbs and sweeps are, in turn."""
    for done in range(rounds):
        before = bundle
        part = progress.part(done / rounds, (done + 1) / rounds)
        bundle = adjusted(bundle, part)
        if not bundle.path_known and bundle.kind != "orthographic":
            # Nearer cameras and a shorter path turn the lines of sight nearly alike.
            adjustment = Adjustment(bundle)
            x = follow_valley(adjustment.problem, adjustment.start, progress.silent(), 8, 1e-3)
            bundle = adjustment.result(x)
        bundle = _learned(bundle)
        changes = np.log([bundle.noise / before.noise, bundle.slack / before.slack])
        if max(*abs(changes), np.abs(np.log(bundle.firmness / before.firmness)).mean()) < 0.15:
            break
    return bundle


def _learned(bundle: Bundle) -> Bundle:
    points, ends = bundle.triangulated(), bundle.scene.limbs[0]
    noise = noise_of(reprojection_errors(bundle.paths, bundle.labels[0], points)) or np.inf
    if not np.isfinite(noise):
        return replace(bundle, noise=1e6)
    spans = np.linalg.norm(points[:, ends[:, 1]] - points[:, ends[:, 0]], axis=-1)
    scatter = length_scatter(spans, bundle.scene.subjects)
    slack = LOOSE_LIMBS if scatter is None else np.clip(scatter, TIGHT_LIMBS, LOOSE_LIMBS)
    points = np.where(np.isnan(bundle.points), points, bundle.points)
    bundle = replace(bundle, points=points, noise=noise, slack=float(slack))

    free = np.array(
        [bundle.scene.moving.get(n, Moving(np.zeros(0))).sweep is None for n in bundle.numbers]
    )
    if not free.any():
        return bundle
    adjustment = Adjustment(bundle)
    assert adjustment.steadiness is not None
    inverse = adjustment.problem.normal(adjustment.start).damped(1e-10).band_of_inverse()
    factors = np.ones(bundle.firmness.shape)
    factors[adjustment.places.moves] = adjustment.steadiness.tightening(
        adjustment.start, inverse
    ).reshape(-1, at.PER_FRAME)
    firmness = np.where(free[:, None], (bundle.firmness * factors).clip(1e-3, MOST_FIRMNESS), 1.0)
    return replace(bundle, firmness=firmness)


def point_errors(bundle: Bundle) -> Floats:
    """(frame, joint, 3, error): how the points move with each independent error of the cameras."""
    adjustment = Adjustment(bundle)
    problem, places = adjustment.problem, adjustment.places
    factor = problem.normal(adjustment.start).damped(1e-12, np.equal(problem.lower, problem.upper))
    responses = factor.responses().reshape(places.frames, places.layout.size, -1)
    return responses[:, : 3 * places.joints].reshape(*bundle.points.shape, -1)
