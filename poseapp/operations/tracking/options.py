"""The ways of tracking, and the options that choose among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import NamedTuple, cast

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.body.shape import Surface
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.postures import options as typed
from poseapp.operations.postures.key_postures import ACTIVITIES, PostureOptions
from poseapp.operations.shape.shooting import SOURCES
from poseapp.project.labels import Method
from poseapp.tracking.local.combined import Combined
from poseapp.tracking.local.contours import Contours, Error
from poseapp.tracking.local.flow import BodyFlow
from poseapp.tracking.local.regions import Regions
from poseapp.tracking.particles.filters import Annealed, Particles
from poseapp.tracking.steps import Sight, Tracker


class Way(NamedTuple):
    """silhouettes: their usual source. One that also goes by colour can do with the cheapest."""

    words: str
    mark: Method
    tracker: Callable[[Surface, Sight], Tracker]
    silhouettes: str | None = None


METHODS = {
    "combined": Way("Contours and flow", Method.TRACKING, Combined, "background"),
    "contour": Way("Contours", Method.CONTOUR, Contours),
    "flow": Way("Optical flow", Method.BODY_FLOW, BodyFlow, "background"),
    "region": Way("Regions", Method.REGION, Regions, "background"),
    "particles": Way("Particle filter", Method.PARTICLES, Particles),
    "annealed": Way("Annealed particle filter", Method.ANNEALED, Annealed),
}
ERRORS = {
    "pixels": "In the picture",
    "lines": "From lines of sight",
    "hull": "From the visual hull",
}
KEY_POSTURES = "key-postures"


@dataclass(frozen=True)
class TrackOptions:
    method: str = option(
        Spec(
            "Method",
            "How the body follows the pictures. By default contours and flow, which measures best. "
            "Key postures need only one camera, and a motion library.",
            choices={name: way.words for name, way in METHODS.items()}
            | {KEY_POSTURES: "Key postures, from one camera"},
        ),
        "combined",
    )
    frames: range | None = option(
        Spec(
            "Frames",
            "Propose labels only for these. Key frames outside them count too.",
            parse.frame_range,
            metavar="FIRST-LAST",
        ),
        None,
    )
    subject: str | None = option(
        Spec("Subject", "Only this one.", parse.name, metavar="NAME"), None
    )
    error: str | None = option(
        Spec(
            "Contour error",
            "For the contour method, where its distances are measured. By default in the picture.",
            choices=ERRORS,
        ),
        None,
    )
    silhouettes: str | None = option(
        Spec(
            "Silhouettes",
            "Where they come from. By default the background; for contours and particles the "
            "network if it is installed, which is truer and slower.",
            choices=SOURCES,
        ),
        None,
    )
    activity: str | None = option(
        Spec("Activity", "For key postures. By default walking.", choices=ACTIVITIES), None
    )
    camera: str | None = option(
        Spec("Camera", "For key postures, the one to use.", parse.name, metavar="NAME"), None
    )
    ground: typed.Corners | None = option(
        Spec(
            "Ground",
            "For key postures without a calibration: the pixels of the four corners of a "
            "rectangle on the ground, in order round it.",
            typed.corners,
            metavar="X,Y,X,Y,X,Y,X,Y",
        ),
        None,
    )
    ground_frame: int | None = option(
        Spec(
            "Ground's frame",
            "The camera's frame that those corners are in. By default the first.",
            parse.whole_number,
            metavar="FRAME",
        ),
        None,
    )
    sides: tuple[float, float] | None = option(
        Spec(
            "Ground's sides",
            "In metres, from the first corner to the second and from the second to the third. "
            "By default the scale comes from the subject's height.",
            typed.sides,
            metavar="AxB",
        ),
        None,
    )
    marks: Sequence[typed.Marked] | None = option(
        Spec(
            "Key posture",
            "One that you have seen: the camera's frame, the pixel of the ground between the feet, "
            "left or right for the foot in front or else address, top or finish, and optionally "
            "the facing in degrees, 0 to the picture's right and 90 away.",
            typed.mark,
            metavar="FRAME,X,Y,POSTURE[,FACING]",
            many=True,
            flag="mark",
        ),
        None,
    )


def refuse_strays(options: TrackOptions) -> None:
    theirs = {each.name for each in fields(PostureOptions)}
    postures = options.method == KEY_POSTURES
    for name, spec, _ in parse.declared(TrackOptions):
        if name in ("method", "frames", "subject", "silhouettes") or getattr(options, name) is None:
            continue
        if (name in theirs) != postures:
            flag = "--" + (spec.flag or name).replace("_", "-")
            cure = "leave it out" if postures else f"give --method {KEY_POSTURES}"
            raise PoseappError(f"{flag} is {'not ' * postures}for key postures; {cure}")


def way_of(options: TrackOptions) -> Way:
    for name, value, choices in (
        ("method", options.method, [*METHODS, KEY_POSTURES]),
        ("error", options.error, ERRORS),
    ):
        if value is not None and value not in choices:
            raise PoseappError(f'there is no {name} "{value}"; there are {listed(list(choices))}')
    if options.error is None:
        return METHODS[options.method]
    if options.method != "contour":
        raise PoseappError("--error is for contours; leave it out, or give --method contour")
    return METHODS["contour"]._replace(tracker=partial(Contours, error=cast(Error, options.error)))
