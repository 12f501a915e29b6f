"""What a user can say about an import."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from poseapp.formats.labels.openpose_layouts import LAYOUTS
from poseapp.formats.registry import READERS
from poseapp.geometry.worlds import UNITS, UP_AXES
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.project.model import MOST_SUBJECTS


def renaming(text: str) -> tuple[str, str]:
    theirs, sign, ours = text.rpartition("=")
    if not (sign and theirs.strip()):
        raise ValueError(f"expected the file's name, = and the project's, found \"{text}\"")
    return theirs.strip(), ours.strip()


@dataclass(frozen=True)
class ImportOptions:
    files: Sequence[Path] = option(
        Spec(
            "Files",
            "Labels, calibrations, landmarks, 3D points, or folders of OpenPose files.",
            Path,
            metavar="FILE",
            positional=True,
            many=True,
        )
    )
    camera: str | None = option(
        Spec(
            "Camera", "The points' camera; by default the one in the file's name.", metavar="NAME"
        ),
        None,
    )
    subject: str | None = option(
        Spec(
            "Subject",
            "Whose labels they are; of a file with several individuals, the one to take.",
            parse.name,
            metavar="NAME",
        ),
        None,
    )
    format: str | None = option(
        Spec(
            "Format",
            "The files' format; by default it is detected.",
            choices={name: reader.title for name, reader in READERS.items()},
        ),
        None,
    )
    source: str | None = option(
        Spec(
            "Labelled by",
            "Who made the labels; by default a model if they have confidences.",
            choices={"hand": "Hand", "model": "A model"},
        ),
        None,
    )
    overwrite: bool = option(
        Spec(
            "Overwrite my clicks",
            "Also replace labels that were clicked in this project. For OpenPose, keep those but "
            "drop the cameras' earlier detections, and match afresh.",
        ),
        False,
    )
    people: int | None = option(
        Spec(
            "People",
            "How many of OpenPose's people to take; by default all but the bystanders.",
            parse.count(MOST_SUBJECTS),
            metavar="N",
        ),
        None,
    )
    layout: str | None = option(
        Spec(
            "Layout",
            "Which joints OpenPose's points are; by default the bodies' proportions tell.",
            choices={name: layout.title for name, layout in LAYOUTS.items()},
        ),
        None,
    )
    units: str | None = option(
        Spec(
            "Units",
            "The unit of length of a calibration, landmarks or 3D points, to convert it to metres.",
            choices={name: name for name in UNITS},
        ),
        None,
    )
    up: str | None = option(
        Spec(
            "Up axis",
            "The up axis of a calibration, landmarks or 3D points, to turn it to Z.",
            choices={name: name.upper() for name in UP_AXES},
        ),
        None,
    )
    origin: str | None = option(
        Spec(
            "Pixel origin",
            "Where y counts from in DLTdv's points and DLT coefficients; by default their "
            "handedness and the reprojection error tell.",
            choices={"top": "Top (DLTdv 8)", "bottom": "Bottom (DLTdv 5 to 7, Argus)"},
            flag="pixel-origin",
        ),
        None,
    )
    first_frame: int | None = option(
        Spec(
            "First frame",
            "The number that a file of labels gives to the video's first frame, if not as assumed.",
            parse.whole_number,
            metavar="N",
        ),
        None,
    )
    offset: float | None = option(
        Spec(
            "Starts at (s)",
            "The project's time at the 3D points' time zero, in seconds.",
            parse.number(-86_400, 86_400, "seconds"),
            metavar="SECONDS",
        ),
        None,
    )
    joints: Sequence[tuple[str, str]] | None = option(
        Spec(
            "Joints",
            "Which of the project's joints one of the file's is; with nothing after =, none.",
            renaming,
            metavar="THEIRS=OURS",
            many=True,
            flag="map-joint",
        ),
        None,
    )
    cameras: Sequence[tuple[str, str]] | None = option(
        Spec(
            "Cameras",
            "The same for its cameras.",
            renaming,
            metavar="THEIRS=OURS",
            many=True,
            flag="map-camera",
        ),
        None,
    )
