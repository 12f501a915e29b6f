"""The one list of operations on an existing project, and of questions about one.

An entry names its module, which is imported when the entry is first used: all of them together
would cost every command a second.
"""

from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from poseapp.base.progress import Progress
from poseapp.operations.setbacks import with_setbacks
from poseapp.project.edits import Edit
from poseapp.project.model import Project


@dataclass(frozen=True)
class Entry:
    """module: within this package. The other names are the module's."""

    help: str
    module: str
    options_name: str | None
    function_name: str

    @property
    def options(self) -> Any:
        """Their class, or None if it takes none."""
        return self.options_name and self._member(self.options_name)

    def _member(self, name: str) -> Any:
        return getattr(import_module(f"{__package__}.{self.module}"), name)


class Operation(Entry):
    def run(self, project: Project, options: Any, progress: Progress) -> Edit:
        """Any thread may call it."""
        return with_setbacks(partial(self._member(self.function_name), project, options), progress)


@dataclass(frozen=True)
class Query(Entry):
    words_name: str

    def ask(self, project: Project, options: Any, progress: Progress) -> dict[str, Any]:
        """Plain data, for JSON."""
        given = () if self.options_name is None else (options,)
        return dict(self._member(self.function_name)(project, *given, progress))

    def words(self, data: dict[str, Any]) -> str:
        """The same for a person."""
        return str(self._member(self.words_name)(data))


QUERIES = {
    "report": Query("Print the state of a project.", "report", None, "report", "report_text"),
    "review": Query(
        "List what looks wrong, worst first.",
        "reviewing.review",
        "QueueOptions",
        "review",
        "review_text",
    ),
    "next": Query(
        "List the clicks that would tell the most.",
        "reviewing.review",
        "NextOptions",
        "clicks",
        "clicks_text",
    ),
    "evaluate": Query(
        "Score the result against a reference.",
        "motion.evaluate",
        "EvaluateOptions",
        "evaluate",
        "evaluation_text",
    ),
}
OPERATIONS = {
    "import": Operation(
        "Read labels, landmarks or a calibration from files.",
        "exchange.importing",
        "ImportOptions",
        "import_files",
    ),
    "merge": Operation(
        "Join other annotators' copies of the take.", "exchange.merge", "MergeOptions", "merge"
    ),
    "camera": Operation(
        "Add, relink, rename or remove a camera, or shift it in time.",
        "project.recordings",
        "CameraOptions",
        "change_camera",
    ),
    "relink": Operation(
        "Find the missing videos in a folder.", "project.relink", "RelinkOptions", "relink"
    ),
    "calibrate": Operation(
        "Find the cameras from the labels.", "cameras.calibrate", "CalibrateOptions", "calibrate"
    ),
    "sync": Operation(
        "Find when each camera started, from sound and labels.",
        "cameras.sync",
        "SyncOptions",
        "sync",
    ),
    "background": Operation(
        "Measure how the cameras move, from their videos.",
        "cameras.backgrounds",
        "BackgroundOptions",
        "measure_backgrounds",
    ),
    "world": Operation(
        "Set the floor, the scale, the origin and the axes.",
        "cameras.world",
        "WorldOptions",
        "set_world",
    ),
    "board": Operation(
        "Find the cameras from a ChArUco board or a chessboard.",
        "cameras.board",
        "BoardOptions",
        "calibrate_board",
    ),
    "landmark": Operation(
        "Click, locate, rename or remove a landmark.",
        "cameras.landmarks",
        "LandmarkOptions",
        "change_landmark",
    ),
    "resect": Operation(
        "Find the cameras from landmarks with known coordinates.",
        "cameras.resect",
        "ResectOptions",
        "resect",
    ),
    "body": Operation(
        "State what is known of a subject's body.", "motion.body", "BodyOptions", "change_body"
    ),
    "skeleton": Operation(
        "Change the skeleton, keeping labels by name.",
        "project.change_skeleton",
        "SkeletonOptions",
        "change_skeleton",
    ),
    "propose": Operation(
        "Propose poses from the pictures or the labels.",
        "proposing.propose",
        "ProposeOptions",
        "propose",
    ),
    "carry": Operation(
        "Carry labels along by optical flow.", "carrying.carry", "CarryOptions", "carry"
    ),
    "silhouettes": Operation(
        "Set empty-room videos, or look at the silhouettes.",
        "shape.silhouettes",
        "SilhouetteOptions",
        "silhouettes",
    ),
    "fit-body": Operation(
        "Fit the body's shape to its silhouettes.", "shape.fit_body", "FitBodyOptions", "fit_body"
    ),
    "mesh": Operation(
        "Attach a mesh of your own to the body.", "shape.mesh", "MeshOptions", "attach_mesh"
    ),
    "track": Operation(
        "Track the body through the pictures between key frames.",
        "tracking.track",
        "TrackOptions",
        "track",
    ),
    "library": Operation(
        "List, add or remove recorded motions.",
        "motion.library",
        "LibraryOptions",
        "change_library",
    ),
    "guess": Operation(
        "Propose a frame's pose from the motion library.",
        "motion.guessing",
        "GuessOptions",
        "guess",
    ),
    "proposals": Operation(
        "Accept or clear proposals.", "reviewing.proposals", "ProposalOptions", "review_proposals"
    ),
    "solve": Operation(
        "Reconstruct the whole take in 3D.", "motion.solve", "SolveOptions", "solve"
    ),
    "edit": Operation(
        "Approve, lock, swap or clear a range of frames.",
        "reviewing.editing",
        "EditOptions",
        "edit_frames",
    ),
    "fix": Operation(
        "Apply the fixes that the review queue offers.",
        "reviewing.review",
        "FixOptions",
        "fix_entries",
    ),
    "accuracy": Operation(
        "Say how accurate the take has to be.",
        "reviewing.review",
        "AccuracyOptions",
        "set_accuracy",
    ),
    "compare": Operation(
        "Keep a result, or compare with the kept one.",
        "motion.comparing",
        "CompareOptions",
        "compare",
    ),
    "export": Operation(
        "Write the latest result to a file.", "exchange.export", "ExportOptions", "export"
    ),
}
