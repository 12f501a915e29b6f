"""The next step on the way from videos to an export, derived from the project as it is."""

import numpy as np

from poseapp.gui.notices import Button, Notice
from poseapp.operations.proposing.detectors import network_applies
from poseapp.project.coverage import Coverage
from poseapp.project.labels import Cover
from poseapp.project.model import Project

ENOUGH = 0.8  # The share of the frames with labels, beyond which proposing is no next step.

PROPOSE = Button("propose_take", "Propose the rest")
SMOOTH = Button("solve")


def first_step(project: Project) -> Notice:
    """For a project with videos and no labels."""
    names = project.camera_names
    click = f"the joints of one pose in {', then in '.join(names[:2])}"
    if not network_applies(project):
        return Notice(
            f"Click {click}.", buttons=(Button("import", "Import labels…"),), lasting=True
        )
    return Notice(
        f"Click {click}. Or let the pretrained network find the person, with no click at all.",
        buttons=(Button("propose", "Find the person"), Button("import", "Import labels…")),
        lasting=True,
    )


def next_step(project: Project, coverage: Coverage) -> Notice | None:
    """None if the subject has no 3D yet."""
    views = (coverage.grid > Cover.NONE).sum(axis=0)
    share = np.mean(views >= min(2, len(project.views)))
    filmed = any(view.media is not None for view in project.views)
    if project.calibration is None or not share:
        return None
    if project.body_motion is not None and project.motion_stale:
        return Notice("The motion is older than the labels or the cameras.", buttons=(SMOOTH,))
    if project.body_motion is not None:
        doubted = "The fit doubted some labels. " * bool(len(project.body_motion.doubted))
        return Notice(
            f"{doubted}Next, review what looks wrong, and export.",
            buttons=(Button("review"), Button("export"), Button("dataset", "Dataset…")),
        )
    if share >= ENOUGH:
        return Notice("Next, smooth the motion. That also gives it error bars.", buttons=(SMOOTH,))
    if not filmed:
        return Notice("Next, smooth the motion through the labelled frames.", buttons=(SMOOTH,))
    return Notice(
        "Next, propose the other frames from the pictures. Or click more key frames, and smooth "
        "the motion through them.",
        buttons=(PROPOSE, SMOOTH),
    )
