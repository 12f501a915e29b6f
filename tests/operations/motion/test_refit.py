from dataclasses import replace

import numpy as np

from poseapp.base.progress import Progress
from poseapp.operations.motion.refit import refit
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project import label_edits
from poseapp.project.label_edits import Spot
from tests.takes import cameras_round, motion, project_of, seen_by

TRUTH = motion(30)
CAMERAS = cameras_round(TRUTH)
FRAMES, WRIST = 1500, 11


def test_clicks_far_apart_are_both_refitted_and_the_frames_between_them_stay():
    there_and_back = np.r_[0:30, 28:0:-1].take(np.arange(FRAMES), mode="wrap")
    pixels = seen_by(CAMERAS, TRUTH, 1.0)[:, there_and_back]
    project = project_of(CAMERAS, pixels)
    start = solve(project, SolveOptions(frames=range(30)), Progress()).applied(project).motion
    windows = (start.windows[0] | {"frames": [0, FRAMES]},)
    whole = replace(start, points=TRUTH[None, there_and_back], windows=windows)
    fitted = edited = replace(project, motion=whole)
    for frame in (15, 1407):
        edited = label_edits.place(Spot(0, 0, frame), WRIST, pixels[0, frame, WRIST] + 3).apply(
            edited
        )
    result = refit(fitted, edited, Progress()).applied(edited)
    moved = (result.motion.points != whole.points).any(axis=(0, 2, 3))
    assert not result.motion_stale and moved[[15, 1407]].all() and not moved[50:1370].any()
