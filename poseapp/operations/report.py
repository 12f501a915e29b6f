"""The state of a project, as data and as text."""

from typing import Any

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.geometry.ellipsoids import radius95
from poseapp.operations.cameras.verdict import ORIGINS, Verdict, motion_source
from poseapp.operations.concerns import concerns
from poseapp.operations.motion.findings import findings
from poseapp.operations.motion.library import library_data, library_lines
from poseapp.operations.survey import survey
from poseapp.project.labels import Source, pixels_of, placed
from poseapp.project.model import Project
from poseapp.project.observations import in_blocks
from poseapp.project.reprojection import reproject


def report(project: Project, progress: Progress) -> dict[str, Any]:
    """Plain data for JSON; docs/command-line.md lists the keys."""
    cameras, found = [], survey(project)
    for camera in range(len(project.views)):
        progress.report(camera / len(project.views), "Measuring")
        error = found.verdict and found.verdict.errors.get(camera)
        cameras.append(_camera(project, camera) | {"held_out_px": error})
    calibration, motion = project.calibration, project.motion
    return {
        "description": project.description,
        "skeleton": project.skeleton.name,
        "joints": list(project.skeleton.names),
        "frames": project.frames,
        "cameras": cameras,
        "subjects": [_subject(project, subject) for subject in range(len(project.subjects))],
        "calibration": calibration
        and {
            "origin": calibration.origin,
            "path_known": calibration.path_known,
            "scale": calibration.scale,
            "doubtful": bool(calibration.open_doubts),
            "stale": project.calibration_stale,
        },
        "verdict": found.verdict and _verdict(project, found.verdict),
        "result": motion and {"method": motion.method, "stale": project.motion_stale},
        "library": library_data(project),
        "doubted": [
            {
                "camera": project.views[each.camera].name,
                "subject": project.subjects[each.subject].name,
            }
            | {"first": each.first, "last": each.last, "swapped": each.swapped}
            | {
                "joints": [project.skeleton.names[j] for j in each.joints],
                "text": each.words(project),
            }
            for each in (findings(project, motion) if motion else ())
        ],
        "warnings": [concern.text for concern in concerns(project, found)],
    }


def _verdict(project: Project, verdict: Verdict) -> dict[str, Any]:
    names = project.camera_names
    return {
        "grade": verdict.grade(project),
        "grades": verdict.grades,
        "text": verdict.lines(),
        "held_out": verdict.held_out,
        "relative_error": verdict.relative_error,
        "angles": [
            {"cameras": [names[a], names[b]], "degrees": angle}
            for (a, b), angle in verdict.angles.items()
        ],
        "limb_variation": verdict.unsteadiness,
        "disagrees": None if verdict.odd is None else names[verdict.odd],
    }


def _camera(project: Project, camera: int) -> dict[str, Any]:
    view, path, motion = project.views[camera], project.path(camera), project.motion
    sources, errors = np.zeros(len(Source), dtype=int), [np.zeros(0)]
    labelled = [project.labels.labelled_frames(n, camera) for n in range(len(project.subjects))]
    blocks = ((n, block) for n, own in enumerate(labelled) for block in in_blocks(own))
    for subject, frames in blocks:
        records = project.labels.top(subject, camera, frames)
        sources += np.bincount(records["source"][placed(records)], minlength=len(Source))
        if motion is not None and path is not None and subject < len(motion.points):
            seen = reproject(project, motion, camera, frames, slice(subject, subject + 1))[0]
            misses = seen - pixels_of(records)
            measured = known(misses) & (records["source"] != Source.REPROJECTED)
            errors.append(np.linalg.norm(misses[measured], axis=-1))
    every = np.concatenate(errors)
    return {
        "name": view.name,
        "media": view.media and str(view.media),
        "size": list(view.size),
        "frames": view.frames,
        "fps": round(1 / view.interval, 4),
        "offset": view.offset,
        "model": path and path.first.model.name.lower(),
        "motion": path and motion_source(project, camera),
        "labelled_frames": int(np.count_nonzero(np.bincount(np.concatenate(labelled)))),
        "labels": int(sources.sum()),
        "sources": {
            source.name.lower(): int(sources[source]) for source in Source if sources[source]
        },
        "median_error_px": float(np.median(every)) if len(every) else None,
        "p95_error_px": float(np.percentile(every, 95)) if len(every) else None,
    }


def _subject(project: Project, subject: int) -> dict[str, Any]:
    skeleton, motion = project.skeleton, project.motion
    points: Floats = np.empty((0, len(skeleton.joints), 3))
    radii: Floats = np.empty(0)
    filled = 0
    if motion is not None and subject < len(motion.points):
        points = motion.points[subject]
        filled = 0 if motion.filled is None else int(motion.filled[subject].sum())
        if motion.covariances is not None:
            blocks = (motion.covariances[subject, b] for b in in_blocks(np.arange(len(points))))
            radii = np.concatenate([radius95(block[known(block)]) for block in blocks])
    lengths = zip(skeleton.bones, measures.bone_lengths(skeleton, points).tolist(), strict=True)
    return {
        "name": project.subjects[subject].name,
        "stated_height": project.subjects[subject].height,
        "measured_height": measures.standing_height(skeleton, points),
        "points": int(known(points).sum()),
        "library_points": filled,
        "median_radius95": float(np.median(radii)) if len(radii) else None,
        "complete_frames": int(known(points).all(axis=1).sum()),
        "bones": [
            {"from": skeleton.names[bone.start], "to": skeleton.names[bone.end], "length": length}
            for bone, length in lengths
            if np.isfinite(length)
        ],
    }


def report_text(data: dict[str, Any]) -> str:
    def figure(value: float | None) -> str:
        return "-" if value is None else f"{value:.2f}"

    rows = [
        (
            "camera",
            "size",
            "frames",
            "fps",
            "starts",
            "model",
            "labels",
            "median px",
            "95% px",
            "held-out px",
        )
    ]
    rows += [
        (
            *(each["name"], "{}x{}".format(*each["size"]), str(each["frames"])),
            *(f"{each['fps']:.5g}", f"{each['offset']:+.3f}"),
            *(
                (each["model"] or "-")
                + (", moves" if each["motion"] not in (None, "still") else ""),
                f"{each['labels']:,}",
            ),
            *(
                figure(each["median_error_px"]),
                figure(each["p95_error_px"]),
                figure(each["held_out_px"]),
            ),
        )
        for each in data["cameras"]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [data["description"]] if data["description"] else []
    lines += [f"{data['frames']:,} frames, skeleton {data['skeleton']}", ""]
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

    calibration, result = data["calibration"], data["result"]
    lines += ["", f"Cameras: {ORIGINS[calibration['origin']] if calibration else 'not calibrated'}"]
    if verdict := data["verdict"]:
        lines.append(f"Verdict: {verdict['grade']}")
        lines += [f"  {verdict['grades'][part]}: {text}" for part, text in verdict["text"].items()]
        angles = [
            "{}–{} {:.0f}°".format(*each["cameras"], each["degrees"]) for each in verdict["angles"]
        ]
        lines.append(f"  Angles between views: {listed(angles, 10)}")
    stale = " (stale)" if result and result["stale"] else ""
    lines.append(f"3D result: {result['method'] if result else 'none yet'}{stale}")
    for each in data["subjects"] if result else ():
        height = each["measured_height"]
        lines.append(
            f"  {each['name']}: {each['points']:,} points, {each['complete_frames']:,} whole poses"
            + (f", {height:,.2f} m tall" if height else "")
            + (f", median radius95 {radius:.3g} m" if (radius := each["median_radius95"]) else "")
            + (f", {filled:,} from the library" if (filled := each["library_points"]) else "")
        )
    if library := data["library"]:
        lines += ["", *library_lines(library)[:21]]
        lines += ["  (poseapp library lists them all)"] * (len(library) > 20)
    if doubted := data["doubted"]:
        lines += ["", f"Doubted labels ({len(doubted):,} runs; --json lists them all):"]
        lines += [f"  {each['text']}" for each in doubted[:20]]
    if data["warnings"]:
        lines += ["", *(f"Warning: {text}" for text in data["warnings"])]
    return "\n".join(lines)
