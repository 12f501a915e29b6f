"""What the user should know about a project as it stands. Derived each time, never stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from poseapp.base.names import listed
from poseapp.calibration.timing.lags import out_of_step
from poseapp.operations.cameras.verdict import odd_words
from poseapp.operations.survey import Survey
from poseapp.project.model import Motion, Project

Topic = Literal[
    "media",
    "cameras",
    "odd",
    "timing",
    "doubt",
    "mirror",
    "path",
    "fit",
    "labels",
    "scale",
    "stale",
]
BAD_CAMERA = 3.0  # Times the noise of the others.
PLAUSIBLE_HEIGHT = (0.25, 1.8)  # As a share of the skeleton's own.

UNKNOWN_PATH = (
    "The path across the ground is unknown, as fewer than two cameras have a background that shows "
    "how they pan. The poses stay near the origin. To get it, click landmarks through the take."
)


@dataclass(frozen=True)
class Concern:
    topic: Topic
    text: str


def concerns(project: Project, survey: Survey) -> list[Concern]:
    found = [
        Concern("media", f"{view.name}: {view.media} is missing; relink it. The labels are safe.")
        for view in project.views
        if view.media is not None and not view.media.exists()
    ]
    calibration = project.calibration
    if calibration is None:
        return found
    found += [Concern("doubt", doubt) for doubt in calibration.doubts]
    if calibration.mirror_doubt is not None and not calibration.mirror_chosen:
        found.append(Concern("mirror", calibration.mirror_doubt))
    found += [Concern("cameras", text) for text in calibration.advice]
    if calibration.basis is None:
        found += [Concern("cameras", text) for text in _of_imported(project, survey)]
    if (verdict := survey.verdict) is not None and verdict.odd is not None:
        found.append(Concern("odd", odd_words(project, verdict)))
    if late := [camera for camera in calibration.late if camera < len(project.views)]:
        found.append(Concern("timing", out_of_step(project.camera_names, late)))
    if not calibration.path_known:
        found.append(Concern("path", UNKNOWN_PATH))
    if "assumed" in (calibration.scale, project.body_motion and project.body_motion.scale):
        typical = project.skeleton.height
        assumed = (
            f"the subject is {typical:g} m tall" if typical else "the subject is 1 unit across"
        )
        found.append(
            Concern("scale", f"The scale is assumed: {assumed}. State the height to fix it.")
        )
    if project.body_motion is not None:
        found += _of_fit(project, project.body_motion, verdict.odd if verdict else None)
    if project.calibration_stale:
        found.append(Concern("stale", "The cameras are older than the labels; calibrate again."))
    if project.motion_stale:
        text = "The 3D result is stale: labels or cameras have changed since; solve again."
        found.append(Concern("stale", text))
    return found


def _of_fit(project: Project, motion: Motion, odd: int | None) -> Iterator[Concern]:
    if len(motion.cameras) == 1:
        text = (
            "With one camera, depth is a guess from the bones' lengths, and a limb may be flipped."
        )
        yield Concern("fit", text)
    if motion.windows and len(motion.cameras) > 2:
        noises = np.median([window["noise"] for window in motion.windows], axis=0)
        for camera, noise in zip(motion.cameras, noises, strict=True):
            if noise > BAD_CAMERA * np.median(noises) and odd != camera < len(project.views):
                yield Concern(
                    "fit",
                    f"{project.views[camera].name} misses the motion by {noise:.0f} px, the others "
                    f"by {np.median(noises):.1f}, so it counts for little. Check its calibration, "
                    "or leave it out.",
                )
    if len(motion.doubted):
        yield Concern("labels", "The fit doubted some labels: swapped sides or gross errors.")


def _of_imported(project: Project, survey: Survey) -> list[str]:
    misfits: dict[tuple[int, ...], list[str]] = {}
    for camera, path in project.calibrated.items():
        view = project.views[camera]
        if path.first.size != view.size:
            misfits.setdefault(path.first.size + view.size, []).append(view.name)
    texts = [
        "{}: the calibration is for {}x{}, but the video is {}x{}. It is used as it is, which is "
        "right only if they differ at the right or bottom edge.".format(listed(names, 16), *sizes)
        for sizes, names in misfits.items()
    ]
    if lacking := [view.name for c, view in enumerate(project.views) if project.path(c) is None]:
        texts.append(
            f"There is no calibration for {listed(lacking)}, so it adds nothing to the 3D."
        )

    moving = [n for n, each in project.backgrounds.items() if each.state == "moving"]
    if moving := [n for n in moving if n in project.calibrated]:
        texts.append(
            f"The video shows that {listed([project.views[n].name for n in moving], 16)} moves, "
            "but the calibration is for a camera that stands still. Find the cameras "
            "from the labels."
        )
    if project.calibration and project.calibration.origin in ("board", "points"):
        return texts

    typical = project.skeleton.height
    for subject, size in survey.sizes.items():
        if typical and not PLAUSIBLE_HEIGHT[0] < size / typical < PLAUSIBLE_HEIGHT[1]:
            unit = {3: " (mm, it seems)", 2: " (cm, it seems)"}.get(
                round(np.log10(size / typical)), ""
            )
            tall = f"{size:,.0f}" if size >= 100 else f"{size:.3g}"
            texts.append(
                f"{project.subjects[subject].name} comes out {tall} m tall. "
                f"Import the calibration again and state its units{unit}."
            )
    if survey.up != "z":
        texts.append(
            f"Up seems to lie along {survey.up.upper()}, not Z. Exports keep those axes; "
            "to turn them, import the calibration again and state its up axis."
        )
    return texts
