"""Proposing poses by pictorial structures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, listed
from poseapp.base.progress import Progress
from poseapp.evidence.scores import Scores
from poseapp.operations.cameras.verdict import motion_source
from poseapp.operations.proposing.bench import Bench
from poseapp.operations.proposing.detectors import example_count, outdated, usual_kind
from poseapp.operations.proposing.errands import boxes_of, errands, settings_of
from poseapp.operations.proposing.first_poses import first_poses
from poseapp.operations.proposing.options import ProposeOptions
from poseapp.operations.proposing.scoring import Scoring, scoring
from poseapp.operations.proposing.whereabouts import Whereabouts
from poseapp.project.edits import Edit
from poseapp.project.labels import Layer, Method, State
from poseapp.project.model import Project
from poseapp.project.observations import WEAK
from poseapp.project.proposal_edits import proposed
from poseapp.proposing.search import Search


def propose(
    project: Project,
    options: ProposeOptions,
    progress: Progress,
    bench: Bench | None = None,
    learn: bool = True,
) -> Edit:
    """learn: False to make do with the detector as it is, for an answer at once."""
    bench, frames = bench or Bench(), project.within(options.frames)
    looked_at = [
        n for n in range(len(project.views)) if n not in project.cameras_named(options.without)
    ]
    if not looked_at:
        raise PoseappError("every camera is left out; keep one at least")
    kind = options.evidence or usual_kind(project, example_count(everyone(project, "", frames)))
    places = everyone(project, kind, frames, options.inference == "2d")
    chosen = _subjects(project, options)
    if places[0].cameras:
        Search(places[chosen[0]].anatomy(), settings_of(options, kind)).check_memory(len(looked_at))

    known = project.detectors.get(kind) or bench.detectors.get(kind)
    examples = example_count(places) if kind != "clicks" and (learn or options.retrain) else 0
    learning = bool(examples) and (options.retrain or outdated(known, examples))
    share = (0.3 if len(frames) > 10 else 0.9) if learning else 0.0
    with scoring(
        kind, places, bench, progress.part(0, share), options.retrain or (None if learn else False)
    ) as scorer:
        part = progress.part(share, 1)
        if kind == "network" and not (
            places[0].cameras or any(len(each.frames(looked_at, 1)) for each in places)
        ):
            boxes, again = boxes_of(project, options), replace(options, boxes=None)

            def in_space(calibrated: Project, step: Progress) -> Edit:
                return propose(calibrated, again, step, bench, learn=False)

            if first := first_poses(scorer, chosen[0], frames, looked_at, boxes, in_space, part):
                return first
        edit = _proposed(scorer, [places[subject] for subject in chosen], options, looked_at, part)
    detector = scorer.detector

    def apply(current: Project) -> Project:
        if (
            detector is not None
            and current.detectors.get(kind) is project.detectors.get(kind) is not detector
        ):
            current = replace(current, detectors={**current.detectors, kind: detector})
        return edit.applied(current)

    return replace(edit, apply=apply)


def everyone(project: Project, kind: str, frames: range, flat: bool = False) -> list[Whereabouts]:
    """A camera whose motion comes from the labels is known only where those are already."""
    cameras = [
        n for n in project.calibrated if kind == "clicks" or motion_source(project, n) != "labels"
    ]
    doubtful = project.calibration is not None and bool(project.calibration.doubts)
    cameras = [] if flat or doubtful or len(cameras) < 2 else cameras
    return [
        Whereabouts(project, subject, cameras, frames) for subject in range(len(project.subjects))
    ]


def _subjects(project: Project, options: ProposeOptions) -> list[int]:
    if options.subject is not None:
        return [project.subject_number(options.subject)]
    if options.boxes and len(project.subjects) > 1:
        raise PoseappError("give --subject to say whose boxes they are")
    return sorted({track.subject for track in project.labels.tracks}) or [0]


def _proposed(
    scorer: Scoring,
    places: Sequence[Whereabouts],
    options: ProposeOptions,
    looked_at: Sequence[int],
    progress: Progress,
) -> Edit:
    project, frames = scorer.project, places[0].redone
    every = [
        (place, errand) for place in places for errand in errands(place, scorer, options, looked_at)
    ]
    shape = len(project.subjects), len(project.views), len(frames), len(project.skeleton.joints)
    pixels, confidence = np.full((*shape, 2), np.nan, np.float32), np.zeros(shape, np.float32)
    searched, missed = np.zeros(shape[:2], bool), set[int]()
    for done, (place, errand) in enumerate(every):
        searched[place.subject, list(errand.cameras)], wanted = True, set(errand.frames)
        for frame, found in errand.run(progress.part(done / len(every), (done + 1) / len(every))):
            wanted.discard(frame)
            rows = [camera for camera in errand.cameras if camera < len(found.pixels)]
            where = place.subject, rows, frame - frames.start
            pixels[where], confidence[where] = found.pixels[rows], found.confidence[rows]
        missed |= wanted

    edit = proposed(project, frames, pixels, confidence, searched, Method[scorer.kind.upper()])
    free = np.zeros(shape, bool)
    for place in places:
        free[place.subject] = place.layer(Layer.USER, np.array(frames))["state"] == State.EMPTY
    new = free & np.isfinite(pixels[..., 0])
    warnings = [f"{project.views[n].name}: {why}." for n, why in scorer.pictures.problems.items()]
    if not new.any() and (missed or not every):
        raise PoseappError(
            next(iter(scorer.pictures.problems.values()), "")
            or "the subject was not found; click a few of its joints in two views, or box it there"
        )
    if missed:
        warnings.append(
            f"The subject was not found in {counted(len(missed), 'frame')}, the first of them "
            f"{min(missed)}. Label or box it there, and propose again."
        )
    if unknown := [project.views[n].name for n in looked_at if not searched[:, n].any()]:
        warnings.append(
            f"For {listed(unknown)}, which has no calibration, first label or box the "
            "subject there."
        )
    weak = int((new & (confidence < WEAK)).sum())
    note = (
        f"Proposed {counted(int(new.sum()), 'label')} in "
        f"{counted(int(new.any(axis=(0, 1, 3)).sum()), 'frame')} "
        f"from the {scorer.kind}; {weak:,} are weak."
    )
    return replace(
        edit,
        notes=(note if new.any() else "Everything there is labelled already.",),
        warnings=tuple(warnings),
    )


def evidence_of(
    project: Project, subject: int, frame: int, kind: str | None, bench: Bench, progress: Progress
) -> dict[int, Scores]:
    """By camera, the scores round the subject as it is labelled or expected, for a heat map."""
    frames = range(frame, frame + 1)
    kind = kind or usual_kind(project, example_count(everyone(project, "", frames)))
    places = everyone(project, kind, frames)
    with scoring(kind, places, bench, progress, learn=False) as scorer:
        found = errands(places[subject], scorer, ProposeOptions(), range(len(project.views)))
        looks = {n: look for each in found for n, look in each.looks(frame).items()}
        return scorer.scores(places[subject], frame, looks)
