"""What a dataset says of itself: the manifest, and the measurements behind its report."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from poseapp import __version__
from poseapp.base.arrays import Floats, spread_evenly
from poseapp.body import measures
from poseapp.formats.dataset.contents import FLAGS, PROVENANCE, Dataset, Quality, Shots, Take, Tally
from poseapp.geometry.triangulation import triangulate
from poseapp.operations.concerns import PLAUSIBLE_HEIGHT, concerns
from poseapp.operations.dataset.filters import FILTERS
from poseapp.operations.dataset.options import DatasetOptions
from poseapp.operations.dataset.splits import Split
from poseapp.operations.survey import Survey, sightings, survey
from poseapp.project.labels import placed
from poseapp.project.model import Project
from poseapp.project.review import Mark

FORMAT, FORMAT_VERSION = "poseapp-dataset", 1
SAMPLED_FRAMES = 500


def manifest_of(
    dataset: Dataset,
    takes: Sequence[Quality],
    removed: Sequence[Mapping[str, Tally]],
    split: Split,
    options: DatasetOptions,
    warnings: Sequence[str],
) -> dict[str, Any]:
    """It holds no date and no path of this machine, so that an export can be repeated exactly.

    removed: of every take, also those of which nothing is left.
    """
    skeleton = dataset.skeleton
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "software": f"poseapp {__version__}",
        "title": options.title,
        "credit": options.credit,
        "licence": options.licence,
        "images": options.images if dataset.suffix else None,
        "skeleton": {
            "name": skeleton.name,
            "joints": list(skeleton.names),
            "bones": skeleton.bone_ends.tolist(),
            "mirror": skeleton.mirrored.tolist(),
        },
        "filters": {
            "every": options.every,
            "approved": options.approved,
            "accuracy_mm": options.accuracy,
            "drop_doubted": options.drop_doubted,
            "fill": options.fill,
        },
        "split": {
            "by": split.by,
            "seed": split.seed,
            "test_share": None if split.seed is None else options.test_share,
        },
        "provenance": _provenance(shots for take in dataset.takes for shots in take.shots),
        "removed": _removed(removed),
        "warnings": list(warnings),
        "takes": [each.entry for each in takes],
    }


def measure(dataset: Dataset, take: Take, given: Project) -> Quality:
    """given: the project as it came, with its motion even if that is of no use."""
    project, found = take.project, survey(take.project)
    calibration, motion, verdict = project.calibration, project.motion, found.verdict
    subjects = [_subject(take, subject) for subject in take.subjects]
    entry = {
        "name": take.name,
        "description": project.description,
        "split": dataset.splits[take.name],
        "flags": _flags(dataset, take, given, found),
        "warnings": [each.text for each in concerns(given, found) if each.topic != "media"],
        "frames": project.frames,
        "pictures": sum(len(shots.frames) for shots in take.shots),
        **take.kept._asdict(),
        **{key: sum(each[key] for each in subjects) for key in ("poses", "approved_poses")},
        "median_radius95": _percentile(_kept_radii(take, slice(None)), 50),
        "calibration": calibration
        and {
            "origin": calibration.origin,
            "scale": calibration.scale,
            "up": found.up,
            "grade": verdict.grade(project) if verdict else "unchecked",
            "verdict": list(verdict.lines().values()) if verdict else [],
        },
        "result": motion and {"method": motion.method, "scale": motion.scale},
        "cameras": [_camera(dataset, take, shots, found) for shots in take.shots],
        "subjects": subjects,
        "provenance": _provenance(take.shots),
        "removed": _removed([take.removed]),
    }
    return Quality(take, entry, _stretches(take, found))


def _flags(dataset: Dataset, take: Take, given: Project, found: Survey) -> list[str]:
    project = take.project
    calibration, motion, typical = project.calibration, project.motion, project.skeleton.height
    worlds = [each for each in (calibration, motion) if each is not None]
    low, high = PLAUSIBLE_HEIGHT
    raised = {
        "no_cameras": not project.calibrated,
        "no_3d": not take.kept.points,
        "no_radius95": motion and motion.covariances is None,
        "one_camera": motion and len(motion.cameras) == 1,
        "library": take.filled[:, take.frames].any(),
        "assumed_scale": any(each.scale == "assumed" for each in worlds),
        "doubtful_units": typical
        and any(not low < size / typical < high for size in found.sizes.values()),
        "not_z_up": found.up != "z",
        "unknown_path": any(not each.path_known for each in worlds),
        "doubtful_calibration": (calibration and (calibration.open_doubts or calibration.late))
        or (found.verdict and found.verdict.grade(project) == "poor"),
        "stale_calibration": project.calibration_stale,
        "stale_result": given.motion_stale,
        "doubted_labels": any(shots.doubts.any() for shots in take.shots),
        "missing_images": any(name == take.name for name, _ in dataset.missing),
    }
    return [flag for flag in FLAGS if raised[flag]]


def _percentile(values: Floats, share: float) -> float | None:
    finite = values[np.isfinite(values)]
    return float(f"{np.percentile(finite, share):.4g}") if len(finite) else None


def _kept_radii(take: Take, subjects: int | slice) -> Floats:
    return np.where(take.trusted, take.radii, np.nan)[subjects][..., take.frames, :]


def _camera(dataset: Dataset, take: Take, shots: Shots, found: Survey) -> dict[str, Any]:
    view, path = take.project.views[shots.camera], take.project.path(shots.camera)
    verdict = found.verdict
    held_out = verdict.errors.get(shots.camera) if verdict and verdict.held_out else None
    return {
        "name": view.name,
        "size": list(view.size),
        "frames": view.frames,
        "fps": round(1 / view.interval, 4),
        "offset": view.offset,
        "model": path and path.first.model.name.lower(),
        "moves": path and not path.static,
        "pictures": len(shots.frames),
        "missing_images": len(dataset.missing.get((take.name, shots.camera), ())),
        "labels": int(placed(shots.records).sum()),
        "median_error_px": _percentile(shots.errors, 50),
        "p95_error_px": _percentile(shots.errors, 95),
        "held_out_px": held_out and round(held_out, 3),
    }


def _subject(take: Take, subject: int) -> dict[str, Any]:
    project = take.project
    solved = take.frames[take.trusted[subject, take.frames].any(axis=1)]
    seen = [shots.moments[shots.labelled[:, subject]] for shots in take.shots]
    frames = np.setdiff1d(np.concatenate([solved, *seen]), [-1])
    points = None if project.motion is None else project.motion.points[subject, solved]
    height = None if points is None else measures.standing_height(project.skeleton, points)
    return {
        "name": project.subjects[subject].name,
        "stated_height": project.subjects[subject].height,
        "measured_height": height and round(height, 4),
        "poses": len(frames),
        "approved_poses": int(project.review.has(Mark.APPROVED, subject, frames).sum()),
        "median_radius95": _percentile(_kept_radii(take, subject), 50),
    }


def _provenance(every: Iterable[Shots]) -> list[dict[str, Any]]:
    labels, accepted = Counter[int](), Counter[int]()
    for shots in every:
        codes = shots.records["source"].astype(np.uint16) * 256 + shots.records["method"]
        for counter, which in ((labels, placed(shots.records)), (accepted, shots.accepted)):
            found, counts = np.unique(codes[which], return_counts=True)
            counter.update(dict(zip(found.tolist(), counts.tolist(), strict=True)))
    return [
        PROVENANCE[divmod(code, 256)]._asdict() | {"labels": count, "accepted": accepted[code]}
        for code, count in sorted(labels.items())
    ]


def _removed(every: Sequence[Mapping[str, Tally]]) -> dict[str, dict[str, int]]:
    return {
        reason: {key: sum(getattr(each[reason], key) for each in every) for key in Tally._fields}
        for reason in FILTERS
    }


def _stretches(take: Take, found: Survey) -> Floats:
    """As `Quality.stretches`, in the exported frames that two calibrated cameras have labelled."""
    project, skeleton = take.project, take.project.skeleton
    stretches: list[Floats] = [np.zeros((0, len(skeleton.bones)))]
    for subject in take.subjects if len(project.calibrated) > 1 else ():
        views = np.zeros(project.frames, int)
        for shots in (take.shots[camera] for camera in project.calibrated):
            views[np.setdiff1d(shots.moments[shots.labelled[:, subject]], [-1])] += 1
        if len(frames := spread_evenly(np.flatnonzero(views > 1), SAMPLED_FRAMES)) > 1:
            points = triangulate(*sightings(project, subject, frames), found.noise)
            lengths = np.linalg.norm(skeleton.bone_vectors(points), axis=-1)
            usual = measures.bone_lengths(skeleton, points)
            stretches.append(100 * (lengths / np.where(usual > 0, usual, np.nan) - 1))
    return np.concatenate(stretches)
