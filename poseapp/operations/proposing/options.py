"""What a user can ask of proposing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option

EVIDENCE = {
    "network": "The pretrained network",
    "forest": "A forest learned from my labels",
    "limbs": "Limb detectors learned from my labels",
    "clicks": "Labels and imported detections",
}
_PIXEL = parse.number(-1e5, 1e5, "pixels")


class Box(NamedTuple):
    camera: str
    left: float
    top: float
    right: float
    bottom: float


def _box(text: str) -> Box:
    camera, *edges = text.rsplit(",", 4)
    if len(edges) != 4:
        raise ValueError(
            f'expected a camera and two corners, as cam1,10,20,110,320, found "{text}"'
        )
    x, y, other_x, other_y = map(_PIXEL, edges)
    if x == other_x or y == other_y:
        raise ValueError(f'expected a box round the subject, found an empty one in "{text}"')
    return Box(camera, min(x, other_x), min(y, other_y), max(x, other_x), max(y, other_y))


@dataclass(frozen=True)
class ProposeOptions:
    evidence: str | None = option(
        Spec(
            "Evidence",
            "What says where the joints are. By default the network if it is installed and knows "
            "the skeleton, or else the forest, or else the labels.",
            choices=EVIDENCE,
        ),
        None,
    )
    frames: range | None = option(
        Spec("Frames", "Propose only these.", parse.frame_range, metavar="FIRST-LAST"), None
    )
    subject: str | None = option(
        Spec(
            "Subject", "Only this one; by default all that have labels.", parse.name, metavar="NAME"
        ),
        None,
    )
    boxes: Sequence[Box] | None = option(
        Spec(
            "Boxes",
            "Where the subject is in the first of the frames. Give it for two cameras or more.",
            _box,
            metavar="CAMERA,LEFT,TOP,RIGHT,BOTTOM",
            many=True,
            flag="box",
        ),
        None,
    )
    inference: str | None = option(
        Spec(
            "Search",
            "joints keeps the bones' lengths; limbs moves rigid parts; limits also keeps joints "
            "within their range, slowly; free takes each joint on its own; 2d searches each view "
            "alone. By default joints, or limbs for that evidence, and 2d without a calibration.",
            choices={
                "joints": "Joints, with bone lengths",
                "limbs": "Rigid limbs",
                "limits": "Rigid limbs, within joint limits (slow)",
                "free": "Each joint on its own",
                "2d": "Each view on its own",
            },
        ),
        None,
    )
    grid: int | None = option(
        Spec(
            "Grid cells",
            "Along each side of the cube; by default 40, or 32 for limbs.",
            parse.count(4096),
            metavar="N",
        ),
        None,
    )
    rotations: int | None = option(
        Spec(
            "Rotations",
            "Of a limb; by default 512, or 4096 with limits.",
            parse.count(2**24),
            metavar="N",
        ),
        None,
    )
    without: str | None = option(
        Spec("Leave out", "Cameras not to look at, with commas between.", metavar="NAME,..."), None
    )
    no_mirror: bool = option(
        Spec("Trust each view's sides", "Never exchange left and right in a view."), False
    )
    no_intersections: bool = option(
        Spec("Let limbs overlap", "Skip the step that keeps twin limbs out of each other."), False
    )
    retrain: bool = option(
        Spec("Learn again", "Learn from the labels anew. Otherwise that waits for a quarter more."),
        False,
    )
