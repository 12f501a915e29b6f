"""Scoring the result against a reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.arrays import known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.pose_scores import Limits, Scores, mean_of
from poseapp.body.skeleton import Skeleton
from poseapp.geometry.ellipsoids import radius95
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.operations import options as parse
from poseapp.operations.exchange.imports.options import renaming
from poseapp.operations.exchange.imports.reference import Stated
from poseapp.operations.exchange.imports.reference_world import POSSIBLE, Body
from poseapp.operations.motion.evaluation_words import evaluation_text
from poseapp.operations.motion.truth import Truth, kept_truth, padded, truth_in
from poseapp.operations.options import Spec, option
from poseapp.project.model import Motion, Project

__all__ = ["EvaluateOptions", "evaluate", "evaluation_text"]

MOST_OFFSET = 86_400.0


@dataclass(frozen=True)
class EvaluateOptions:
    truth: Path | None = option(
        Spec(
            "Truth",
            "A TRC, C3D, BVH, CSV or NumPy file of 3D points, or another project; "
            "by default this project's reference.",
            Path,
            metavar="TRUTH",
            positional=True,
        ),
        None,
    )
    units: str | None = option(
        Spec(
            "Units",
            "The truth's unit of length; by default the file or the body's size tells.",
            choices={name: name for name in UNITS},
        ),
        None,
    )
    up: str | None = option(
        Spec(
            "Up axis",
            "The truth's; by default the file or the body's posture tells.",
            choices={name: name.upper() for name in UP_AXES},
        ),
        None,
    )
    subject: str | None = option(
        Spec("Subject", "Only this one.", parse.name, metavar="NAME"), None
    )
    frames: range | None = option(
        Spec("Frames", "Only these.", parse.frame_range, metavar="FIRST-LAST"), None
    )
    offset: float | None = option(
        Spec(
            "Starts at (s)",
            "The project's time at the truth's time zero, in seconds.",
            parse.number(-MOST_OFFSET, MOST_OFFSET, "seconds"),
            metavar="SECONDS",
        ),
        None,
    )
    joints: Sequence[tuple[str, str]] | None = option(
        Spec(
            "Joints",
            "Which of the project's joints one of the truth's is; with nothing after =, none.",
            renaming,
            metavar="THEIRS=OURS",
            many=True,
            flag="map-joint",
        ),
        None,
    )
    pck: float = option(
        Spec(
            "PCK within (mm)",
            "A joint is correct within this many millimetres.",
            parse.number(0.001, 1e5, "millimetres"),
            metavar="MM",
        ),
        150.0,
    )
    pcp: float = option(
        Spec(
            "PCP at",
            "A limb is correct if its ends are on average within this share of its length.",
            parse.number(0.001, 10, "a share"),
            metavar="ALPHA",
        ),
        0.5,
    )
    align: str = option(
        Spec(
            "Align",
            "Whether to align the take for the root-centred error, PCP, PCK and radius95.",
            choices={"auto": "If the worlds differ", "always": "Always", "never": "Never"},
        ),
        "auto",
    )


def evaluate(project: Project, options: EvaluateOptions, progress: Progress) -> dict[str, Any]:
    """Lengths are in millimetres, angles in degrees and shares from 0 to 1; None if unknown."""
    if (motion := project.motion) is None:
        raise PoseappError("there is no 3D result to evaluate yet; run poseapp solve first")
    progress.report(0.0, "Reading the truth")
    wanted = None if options.subject is None else project.subject_number(options.subject)
    frames = np.array(project.within(options.frames))
    source = _truth(project, motion, options)
    progress.report(0.5, "Measuring")
    there = known(source.points)
    subjects = [n for n in range(len(there)) if wanted in (None, n) and there[n].any()]
    frames = frames[there[subjects][:, frames].any(axis=(0, 2))]
    millimetres, notes = _millimetres(project.skeleton, source)
    truth, result = (
        millimetres * padded(project, each)[subjects][:, frames]
        for each in (source.points, motion.points)
    )
    if not (known(truth) & known(result)).any():
        raise PoseappError(
            f"{source.name} and the result have no joint of the same subject and frame; "
            "check --subject, --frames and --offset"
        )
    radii = np.full(truth.shape[:3], np.nan)
    if motion.covariances is not None:
        radii = millimetres * radius95(padded(project, motion.covariances)[subjects][:, frames])
    align = options.align == "always" or (options.align == "auto" and not source.shared)
    limits = Limits(options.pck, options.pcp)
    scores = Scores.of(project.skeleton, result, truth, radii, limits, align, motion.path_known)

    warnings = list(source.warnings)
    if project.motion_stale:
        warnings.append("The result is older than its labels or cameras; solve again.")
    if not motion.path_known:
        notes.append("The result's path is unknown, so the alignment centres every frame first.")
    names = project.skeleton.names
    return {
        "truth": source.name,
        "frames": len(frames),
        "same_world": source.shared,
        "aligned": align,
        "alignment_scale": scores.scale,
        "pck_mm": options.pck,
        "pcp_alpha": options.pcp,
        "overall": scores.summary(),
        "subjects": {
            project.subjects[n].name: scores.summary(subject=row) for row, n in enumerate(subjects)
        },
        "joints": {
            name: scores.summary(joint=joint)
            for joint, name in enumerate(names)
            if known(truth[:, :, joint]).any()
        },
        "parts": {
            f"{names[a]} - {names[b]}": share
            for part, (a, b) in enumerate(scores.parts)
            if (share := mean_of(scores.correct[..., part])) is not None
        },
        "notes": [*source.notes, *notes],
        "warnings": warnings,
    }


def _millimetres(skeleton: Skeleton, truth: Truth) -> tuple[float, list[str]]:
    """In one unit of the project's world."""
    body = Body.of(skeleton, truth.points)
    for units in "cm", "mm":
        if body and body.is_within(POSSIBLE, UNITS[units]):
            return 1000 * UNITS[units], [f"By the body's size, the project's world is in {units}."]
    return 1000.0, []


def _truth(project: Project, motion: Motion, options: EvaluateOptions) -> Truth:
    if options.truth is not None:
        stated = Stated(options.subject, options.units, options.up, options.offset or 0.0)
        return truth_in(project, options.truth, stated, options.joints)
    if (reference := project.reference) is None:
        raise PoseappError("give a file with the true 3D; the project has no reference")
    given = options.units, options.up, options.offset, options.joints
    for flag, value in zip(("units", "up", "offset", "map-joint"), given, strict=True):
        if value is not None:
            raise PoseappError(f"--{flag} describes a file; give the truth's file, or leave it out")
    return kept_truth(project, motion, reference)
