"""Deciding whether DLTdv's pixels count from the top or the bottom, which its files rarely say."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from poseapp.base.arrays import Floats, Ints, known, spread_evenly
from poseapp.formats.cameras import dlt
from poseapp.geometry.camera import Camera
from poseapp.geometry.triangulation import reprojection_errors, triangulate
from poseapp.project.model import Project
from poseapp.project.observations import observe, views_per_frame

ORIGINS = ("top", "bottom")
SAMPLE = 60  # Frames.
LEAST_POINTS = 3
# An origin is ruled out if its error is this many times the other's, and this many pixels more.
WORSE, SLACK = 3.0, 1.0
OPTION = "--pixel-origin overrides that"


@dataclass(frozen=True)
class Choice:
    """why: to follow the origin in a sentence. sure: there is evidence for it."""

    origin: str
    why: str
    sure: bool = True

    def words(self, file: str) -> str:
        return f"{file}: y counts from the {self.origin}, {self.why}."


def stated(origin: str) -> Choice:
    return Choice(origin, "as stated")


def of_points(
    project: Project,
    pixels: Mapping[int, Floats],
    frames: Mapping[int, Ints],
    dlts: Mapping[int, Floats],
) -> Choice:
    """pixels: by camera, the file's (row, joint, 2). dlts: coefficients that come with them."""
    cameras = [camera for camera in pixels if camera in (dlts or project.calibrated)]
    guess = Choice(
        "bottom",
        "as in DLTdv 5 to 7, though nothing shows it. DLTdv 8 counts from the top: if the points "
        "are upside down, import them with their coefficients or with --pixel-origin top",
        sure=False,
    )
    if len(cameras) < 2:
        return guess
    twice = np.sum([known(pixels[camera]) for camera in cameras], axis=0) >= 2
    rows = spread_evenly(np.flatnonzero(twice.any(axis=1)), SAMPLE)
    raw, twice = np.array([pixels[camera][rows] for camera in cameras]), twice[rows]
    ours = {
        origin: np.array([*map(dlt.moved, raw, _conversions(project, cameras, origin))])
        for origin in ORIGINS
    }
    if not dlts:
        paths = [project.calibrated[camera].during(frames[camera][rows]) for camera in cameras]
        errors = {
            origin: reprojection_errors(paths, each, triangulate(paths, each))[known(each) & twice]
            for origin, each in ours.items()
        }
        return _by_error(errors, "the project's cameras") or guess
    matrices = np.array([dlts[camera] for camera in cameras])
    # The same errors hold for either origin of the coefficients, so take it to be the top.
    as_top = _conversions(project, cameras, "top") @ matrices
    fits = {origin: dlt.intersect(as_top, each[:, twice]) for origin, each in ours.items()}
    seen = known(raw)[:, twice]
    best = _by_error({origin: errors[seen] for origin, (_, errors) in fits.items()}, "")
    alike = best is None or best.origin == "top"
    points = fits["top" if alike else "bottom"][0]
    if not (hand := dlt.handedness(matrices, np.median(points, axis=0) if len(points) else None)):
        return guess
    why = "which fits the DLT coefficients in a right-handed world"
    return Choice("top" if (hand > 0) == alike else "bottom", f"{why}; {OPTION}")


def cameras_of(
    project: Project, dlts: Mapping[int, Floats], origin: str | None
) -> tuple[dict[int, Camera], Choice, bool]:
    """The cameras of DLT coefficients, and whether their world had to be mirrored in X."""
    cameras, matrices = list(dlts), np.array(list(dlts.values()))
    ours = {each: _conversions(project, cameras, each) @ matrices for each in ORIGINS}
    pixels = _labels(project, cameras)
    fits = {each: dlt.intersect(found, pixels) for each, found in ours.items()}
    errors = {each: found[known(pixels)] for each, (_, found) in fits.items()}
    choice = stated(origin) if origin else _by_error(errors, "the labels")
    points = fits[choice.origin][0] if choice else np.zeros((0, 3))
    hand = dlt.handedness(matrices, np.median(points, axis=0) if len(points) else None)
    if choice is None and hand:
        choice = Choice(ORIGINS[hand < 0], f"which makes its world right-handed; {OPTION}")
    choice = choice or Choice("top", f"though nothing shows it; {OPTION}", sure=False)
    mirrored = hand == (-1 if choice.origin == "top" else 1)
    found = ours[choice.origin] * [-1 if mirrored else 1, 1, 1, 1]
    sizes = [project.views[camera].size for camera in cameras]
    return dict(zip(cameras, map(dlt.camera_of, found, sizes), strict=True)), choice, mirrored


def _conversions(project: Project, cameras: list[int], origin: str) -> Floats:
    return np.array([dlt.from_matlab(origin, project.views[camera].size[1]) for camera in cameras])


def _labels(project: Project, cameras: list[int]) -> Floats:
    """(camera, point, 2): some of the project's labels that two of these cameras have."""
    found = []
    for subject in range(len(project.subjects)):
        frames = np.flatnonzero(views_per_frame(project, subject, cameras) >= 2)
        if len(frames):
            pixels = observe(project, subject, spread_evenly(frames, SAMPLE))[0][cameras]
            found.append(pixels[:, known(pixels).sum(axis=0) >= 2])
    return np.concatenate([np.zeros((len(cameras), 0, 2)), *found], axis=1)


def _by_error(errors: Mapping[str, Floats], against: str) -> Choice | None:
    """errors: of each label; NaN where its point lies behind a camera."""
    if min(map(len, errors.values())) < 2 * LEAST_POINTS:
        return None
    usual = {key: float(np.median(np.nan_to_num(e, nan=1e9))) for key, e in errors.items()}
    best, other = sorted(usual, key=usual.__getitem__)
    if usual[other] < WORSE * usual[best] + SLACK:
        return None
    worse = f"by {usual[other]:.1f} px" if usual[other] < 1e6 else "altogether"
    why = f"which misses {against} by {usual[best]:.1f} px where the {other} does {worse}"
    return Choice(best, f"{why}; {OPTION}")
