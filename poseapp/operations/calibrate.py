"""Estimating the cameras from the labels."""

from dataclasses import dataclass, replace

import numpy as np

from poseapp.base.arrays import spread_evenly
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.calibration.from_labels import cameras_from_labels
from poseapp.calibration.scene import Scene, Undecided
from poseapp.geometry.camera import CameraPath
from poseapp.operations.options import Spec, option
from poseapp.operations.subjects import HEIGHT, with_subject
from poseapp.project.edits import Edit
from poseapp.project.model import Calibration, Project
from poseapp.project.observations import observe, views_per_frame

MOST_POINTS = 8000  # A camera has eight unknowns; more points than this only take longer.


@dataclass(frozen=True)
class CalibrateOptions:
    model: str = option(
        Spec(
            "Cameras",
            "The kind of camera, which must stand still. orthographic is batch affine "
            "factorization, for distant cameras; auto goes on to perspective cameras where they "
            "fit clearly better.",
            choices={"auto": "Automatic", "orthographic": "Distant (orthographic)"},
        ),
        "auto",
    )
    height: float | None = option(HEIGHT, None)
    mirror: str = option(
        Spec(
            "Mirror image",
            "Labels fit a pose and its mirror image alike. auto follows an earlier keep or flip, "
            "and else the knees; body always follows the knees; keep and flip say that the "
            "present result is right or is the wrong one.",
            choices={
                "auto": "As chosen before, or from the knees",
                "body": "From the knees",
                "keep": "Keep the present one",
                "flip": "Flip the present one",
            },
        ),
        "auto",
    )


def calibrate(project: Project, options: CalibrateOptions, progress: Progress) -> Edit:
    """Raises Undecided, which says what to click, where the labels do not fix the cameras."""

    def with_height(current: Project) -> Project:
        if options.height is None:
            return current
        return with_subject(current, 0, replace(current.subjects[0], height=options.height))

    project = with_height(project)
    earlier = project.calibration if project.calibration and project.calibration.basis else None
    chosen = options.mirror in ("keep", "flip") or (
        options.mirror == "auto" and earlier is not None and earlier.mirror_chosen
    )
    found = cameras_from_labels(
        _scene(project, progress.part(0, 0.2)),
        progress.part(0.2, 1),
        perspective=options.model != "orthographic",
        like={n: path.first for n, path in project.calibrated.items() if chosen and earlier},
        flip=options.mirror == "flip",
    )
    cameras, noise = found.estimate.cameras, found.estimate.noise
    calibration = Calibration(
        paths=tuple(
            CameraPath.of(cameras[n]) if n in cameras else None for n in range(len(project.views))
        ),
        asked=options.model,
        scale="height" if found.scale_known else "assumed",
        basis=project.evidence,
        doubts=found.doubts,
        mirror_doubt=found.mirror_doubt,
        mirror_chosen=chosen,
        advice=found.advice,
    )
    names = [project.views[number].name for number in cameras]
    notes = [f"Found {listed(names, 16)} from the labels, whose noise is {noise:.1f} px."]
    if project.calibration is not None and earlier is None:
        notes.append("They replace the imported calibration.")
    return Edit(
        {"flip": "Flip mirror image", "keep": "Keep mirror image"}.get(
            options.mirror, "Find cameras"
        ),
        lambda current: replace(with_height(current), calibration=calibration),
        tuple(notes),
    )


def _scene(project: Project, progress: Progress) -> Scene:
    if len(project.skeleton.joints) < 2:
        raise Undecided("Cameras cannot come from a single joint. Import a calibration.")
    most = max(MOST_POINTS // (len(project.skeleton.joints) * len(project.subjects)), 8)
    pixels, weights, subjects, numbers = [], [], [], []
    for subject in range(len(project.subjects)):
        progress.report(subject / len(project.subjects), "Gathering labels")
        counts = views_per_frame(project, subject)
        # Frames with a single view fix nothing, but tell what to click next.
        frames = np.flatnonzero(counts >= (2 if (counts >= 2).any() else 1))
        if len(frames) > most:
            # An even sample alone could miss a camera that has few labels.
            own = [
                project.frames_near(view.times[labelled[labelled < view.frames]] + view.offset)
                for camera, view in enumerate(project.views)
                for labelled in [project.labels.labelled_frames(subject, camera)]
            ]
            samples = [spread_evenly(np.intersect1d(each, frames), 16) for each in own]
            frames = np.unique(np.concatenate([spread_evenly(frames, most), *samples]))
        seen, trust = observe(project, subject, frames)
        numbers.append(frames)
        pixels.append(seen)
        weights.append(trust)
        subjects.append(np.full(len(frames), subject))
    return Scene(
        names=project.camera_names,
        sizes=[view.size for view in project.views],
        skeleton=project.skeleton,
        pixels=np.concatenate(pixels, axis=1),
        weights=np.concatenate(weights, axis=1),
        subjects=np.concatenate(subjects),
        heights=[subject.height for subject in project.subjects],
        frames=np.concatenate(numbers),
    )


def as_before(project: Project, mirror: str = "auto") -> CalibrateOptions:
    """The options that find the cameras again the way they were last found."""
    return CalibrateOptions(
        project.calibration.asked if project.calibration else "auto", None, mirror
    )
