"""Following the body through the pictures, from the key frames on both sides of each gap."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.posing import Poses
from poseapp.operations.postures.key_postures import PostureOptions, track_postures
from poseapp.operations.shape.figures import Glimpse, surface_of
from poseapp.operations.shape.shooting import Shooting
from poseapp.operations.tracking.edit import offered, withdrawn
from poseapp.operations.tracking.keys import Gap, Keys, keys_of
from poseapp.operations.tracking.legs import Leg, legs_of, stretches
from poseapp.operations.tracking.options import (
    KEY_POSTURES,
    TrackOptions,
    Way,
    refuse_strays,
    way_of,
)
from poseapp.operations.tracking.reel import Reel
from poseapp.operations.tracking.words import Loss, hindrances, losses, notes
from poseapp.priors.repertoire import repertoire_of
from poseapp.project.edits import Edit, chained
from poseapp.project.model import Project
from poseapp.project.observations import views_per_frame
from poseapp.tracking.following import Follower, Key, joints_of
from poseapp.tracking.predictions import Recalling, coasting

FOLLOWING = 0.95  # Of the time.


@dataclass
class _Outcome:
    """Of one subject. seen: cameras with pictures."""

    subject: int
    legs: list[Leg] = field(default_factory=list)
    lost: list[Loss] = field(default_factory=list)
    seen: set[int] = field(default_factory=set)
    problems: dict[int, str] = field(default_factory=dict)


def track(
    project: Project,
    options: TrackOptions,
    progress: Progress,
    watch: Callable[[Glimpse], None] | None = None,
) -> Edit:
    progress.report(0.0, "Tracking")
    refuse_strays(options)
    if options.method == KEY_POSTURES:
        given = {each.name: getattr(options, each.name) for each in fields(PostureOptions)}
        asked = PostureOptions(**{name: v for name, v in given.items() if v is not None})
        return track_postures(project, asked, progress, watch)
    way, wanted = way_of(options), project.within(options.frames)
    every, outcomes = _keys(project, options), []
    for count, keys in enumerate(every):
        part = progress.part(*FOLLOWING * np.array([count, count + 1]) / len(every))
        outcomes.append(_followed(keys, wanted, way, options.silhouettes, part, watch))
    problems = {n: why for outcome in outcomes for n, why in outcome.problems.items()}
    if not any(outcome.seen for outcome in outcomes):
        unseen = "no camera shows the subject in a key frame; check the calibration"
        raise PoseappError(next(iter(problems.values()), unseen))

    legs, edits = [leg for outcome in outcomes for leg in outcome.legs], []
    for outcome in outcomes:
        edits += [withdrawn(project, own.subject, own.frames, outcome.seen) for own in outcome.lost]
        for leg in outcome.legs:
            progress.report(FOLLOWING, "Tracking")
            edits.append(offered(project, leg, legs, outcome.seen, way.mark))
    gone = [loss for outcome in outcomes for loss in outcome.lost]
    return replace(
        chained("Track", edits),
        notes=tuple(notes(project, every, legs)),
        warnings=(*losses(project, gone), *hindrances(project, problems)),
        frame=min((loss.frame for loss in gone), default=None),
    )


def _keys(project: Project, options: TrackOptions) -> list[Keys]:
    """Of the subjects that have a gap among the wanted frames."""
    if len(project.calibrated) < 2:
        raise PoseappError(
            "tracking needs two calibrated cameras; calibrate, carry the labels, "
            f"or give --method {KEY_POSTURES}"
        )
    if all(project.views[n].media is None for n in project.calibrated):
        raise PoseappError("there is no video to follow; link one to each camera")
    if not project.skeleton.bones:
        raise PoseappError("the skeleton has no bones to track; add some, or carry the labels")
    subjects = list(range(len(project.subjects)))
    if options.subject is not None:
        subjects = [project.subject_number(options.subject)]
    every = [
        keys_of(project, subject, surface_of(project, subject).body, options.frames)
        for subject in subjects
        if (views_per_frame(project, subject, project.calibrated) >= 2).any()
    ]
    if not any(len(keys.frames) for keys in every):
        raise PoseappError("there is no key frame to track from; label a whole pose in two views")
    if not (every := [keys for keys in every if keys.gaps(project.within(options.frames))]):
        raise PoseappError(
            "these frames are all labelled; correct or approve a few as key frames, "
            "or give --frames with some unlabelled ones"
        )
    return every


def _followed(
    keys: Keys,
    wanted: range,
    way: Way,
    source: str | None,
    progress: Progress,
    watch: Callable[[Glimpse], None] | None,
) -> _Outcome:
    project, gaps = keys.project, keys.gaps(wanted)
    surface, outcome = surface_of(project, keys.subject), _Outcome(keys.subject)
    key_at = lru_cache(maxsize=2)(lambda frame: Key(frame, keys.pose(frame)))
    whole = sum((len(gap.frames) + 1) * len(_runs(gap)) for gap in gaps)
    done = start = 0
    so_far = 0.0

    def tracked(frame: int, pose: Poses) -> None:
        nonlocal so_far
        progress.report(so_far := (done + abs(frame - start)) / whole, "Tracking")
        if watch is not None:
            watch(Glimpse(keys.subject, frame, joints_of(surface.body, pose), surface))

    with Shooting(project, keys.subject, progress, source or way.silhouettes) as shooting:
        waiting = progress.silent(lambda _, text: progress.report(so_far, text))
        reel = Reel(shooting, surface, keys, tracked, waiting)
        recalled = repertoire_of(project.library, project.skeleton, surface.body, waiting)
        follower = Follower(
            reel, surface, way.tracker, Recalling(recalled) if recalled else coasting
        )
        for gap in gaps:
            courses = []
            for start, last in _runs(gap):
                ahead = key_at(last) if last in (gap.before, gap.after) else None
                courses.append(follower.run(key_at(start), last, ahead))
                done += len(gap.frames) + 1
            own = range(max(gap.frames.start, wanted.start), min(gap.frames.stop, wanted.stop))
            legs = list(legs_of(keys, surface, courses, own))
            outcome.legs += legs
            for left in stretches(np.setdiff1d(own, [f for leg in legs for f in leg.wanted])):
                outcome.lost.append(Loss(keys.subject, left[-1 if gap.before is None else 0], left))
    return replace(outcome, seen=reel.seen, problems=dict(shooting.problems))


def _runs(gap: Gap) -> list[tuple[int, int]]:
    """The first and the last frame of each."""
    first = gap.frames[0] if gap.before is None else gap.before
    last = gap.frames[-1] if gap.after is None else gap.after
    return [(first, last)] * (gap.before is not None) + [(last, first)] * (gap.after is not None)
