"""The verdict on a project's cameras, in figures and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.calibration.checks.verdict import judge
from poseapp.geometry.camera import CameraPath
from poseapp.project.model import Project

Grade = Literal["good", "fair", "poor", "unchecked"]
# The limits of good and of fair: the error as a share of a pose's size in the pictures; degrees
# from one line, of the best pair of views; how much limbs vary in length, as a share.
ERROR, ANGLE, UNSTEADINESS = (0.025, 0.05), (45.0, 25.0), (0.06, 0.12)

ORIGINS = {
    "imported": "imported",
    "board": "found from a board",
    "points": "found from known points",
    "refined": "refined by the labels",
    "labels": "found from the labels",
}


@dataclass(frozen=True, eq=False)
class Verdict:
    """errors: by camera, median pixels from a label to where the other views put its joint.

    held_out: whether the cameras were fitted without the labels that those are measured on.
    relative_error: the usual error as a share of a pose's size in the picture.
    angles: by pair, degrees between the lines of sight. unsteadiness: of limbs' lengths, a share.
    odd: a camera that disagrees with the rest. others: their error without it.
    """

    errors: dict[int, float]
    held_out: bool
    relative_error: float | None
    angles: dict[tuple[int, int], float]
    unsteadiness: float | None
    odd: int | None = None
    others: float | None = None

    @property
    def best_angle(self) -> float | None:
        """Of the pair that is nearest to a right angle."""
        return min(self.angles.values(), key=lambda angle: abs(angle - 90), default=None)

    @property
    def grades(self) -> dict[str, Grade]:
        """By "error", "angle" and "limbs"."""
        angle = None if self.best_angle is None else abs(self.best_angle - 90)
        return {
            "error": _grade(self.relative_error if self.held_out else None, *ERROR),
            "angle": _grade(angle, *(90 - limit for limit in ANGLE)),
            "limbs": _grade(self.unsteadiness, *UNSTEADINESS),
        }

    def grade(self, project: Project) -> Grade:
        """The worst of the three."""
        if self.odd is not None or (project.calibration and project.calibration.open_doubts):
            return "poor"
        order: tuple[Grade, ...] = ("poor", "unchecked", "fair", "good")
        return next(grade for grade in order if grade in self.grades.values())

    def next_step(self, project: Project) -> str:
        """What would improve the weakest of the three."""
        grades, calibration = self.grades, project.calibration
        if "unchecked" in grades.values():
            return "Label a few more poses, with the subject in other places, to check the cameras."
        if grades["angle"] != "good":
            return "A camera that looks from the side of these would make depth surer."
        if set(grades.values()) == {"good"}:
            return "Nothing speaks against these cameras."
        if calibration is not None and calibration.origin not in ("labels", "refined"):
            return "Refine may bring the calibration closer to the labels."
        return (
            "Check the timing and any camera motion. If they are right, the labels are the limit."
        )

    def lines(self) -> dict[str, str]:
        """A sentence for each of the grades."""
        error, angle, limbs = self.relative_error, self.best_angle, self.unsteadiness
        usual = np.median(list(self.errors.values()) or [np.nan])
        return {
            "error": f"Held-out labels are missed by {usual:.1f} px, {error:.1%} of the subject."
            if error is not None and self.held_out
            else "No labels were held out, so the errors prove little.",
            "angle": "No two views share a joint."
            if angle is None
            else f"The best two views cross at {angle:.0f}°.",
            "limbs": "Limbs need four poses to be compared."
            if limbs is None
            else f"Limbs vary in length by {limbs:.1%}.",
        }


def _grade(value: float | None, good: float, fair: float) -> Grade:
    if value is None:
        return "unchecked"
    return "good" if value <= good else "fair" if value <= fair else "poor"


def verdict_of(
    project: Project, samples: Mapping[int, tuple[list[CameraPath], Floats, Floats]], noise: float
) -> Verdict:
    """samples: by subject, the calibrated cameras with their pixels and weights in some frames."""
    calibration, numbers, each = (
        project.calibration,
        list(project.calibrated),
        list(samples.values()),
    )
    assert calibration is not None
    paths = [
        path if path.static else CameraPath(np.concatenate([own[0][n].rows for own in each]))
        for n, path in enumerate(project.calibrated.values())
    ]
    pixels, weights = (np.concatenate([own[part] for own in each], axis=1) for part in (1, 2))
    subjects = np.repeat(list(samples), [own[2].shape[1] for own in each])
    found = judge(project.skeleton, paths, pixels, weights, subjects, noise)

    errors = {n: e for n, e in zip(numbers, found.errors.tolist(), strict=True) if np.isfinite(e)}
    odd = found.odd and (numbers[found.odd[0]], found.odd[1])
    held_out = calibration.origin not in ("labels", "refined") or any(calibration.held_out)
    if calibration.checked == project.sightings:
        errors |= {n: error for n, error in enumerate(calibration.held_out) if error is not None}
    shares = []
    for number, own in zip(numbers, pixels, strict=True):
        if number in errors and len(poses := own[known(own).sum(axis=1) >= 3]):
            sizes = np.linalg.norm(np.nanmax(poses, axis=1) - np.nanmin(poses, axis=1), axis=1)
            shares.append(errors[number] / max(np.median(sizes), 1.0))
    angles = {
        (numbers[a], numbers[b]): float(found.angles[a, b])
        for a, b in combinations(range(len(numbers)), 2)
        if np.isfinite(found.angles[a, b])
    }
    relative = float(np.median(shares)) if shares else None
    return Verdict(errors, held_out, relative, angles, found.unsteadiness, *(odd or ()))


def motion_source(project: Project, camera: int) -> str:
    """As in `Calibration.motions`."""
    motions = project.calibration.motions if project.calibration else ()
    return motions[camera] if camera < len(motions) else "still"


def odd_words(project: Project, verdict: Verdict) -> str:
    assert verdict.odd is not None
    name, error = project.views[verdict.odd].name, verdict.errors.get(verdict.odd)
    by = (
        ""
        if error is None
        else f" They miss its labels by {error:.0f} px, and each other's by {verdict.others:.1f}."
    )
    cure = f"If its timing is right, recalibrate it (calibrate --camera {name})."
    if project.calibration and project.calibration.basis and verdict.odd not in project.lenses:
        cure = "Check its labels, its timing, and whether it moves."
    return f"{name} disagrees with the other cameras.{by} {cure}"
