"""What a user can ask of calibration from the labels."""

from dataclasses import dataclass

from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.project.subjects import HEIGHT
from poseapp.project.model import Project

KINDS = {
    "orthographic": "orthographic",
    "perspective": "perspective",
    "distorted": "distorting perspective",
    "per-frame": "frame-by-frame orthographic",
}


@dataclass(frozen=True)
class CalibrateOptions:
    model: str = option(
        Spec(
            "Kind",
            "orthographic is batch affine factorization, for distant cameras; perspective also "
            "finds focal lengths, and distortion if the labels support it; auto takes the one that "
            "predicts held-out labels better; per-frame factorizes each frame alone, as "
            "a baseline.",
            choices={
                "auto": "Automatic",
                "orthographic": "Distant (orthographic)",
                "perspective": "Perspective",
                "per-frame": "Each frame alone (baseline)",
            },
        ),
        "auto",
    )
    height: float | None = option(HEIGHT, None)
    mirror: str = option(
        Spec(
            "Mirror image",
            "Labels fit a pose and its mirror image alike. auto follows an earlier keep or flip, "
            "and else the knees; body always follows the knees; keep and flip say that the "
            "present result is right or is the wrong one.",
            choices={
                "auto": "As chosen before, or from the knees",
                "body": "From the knees",
                "keep": "Keep the present one",
                "flip": "Flip the present one",
            },
        ),
        "auto",
    )
    moving: bool = option(
        Spec(
            "They move",
            "The cameras pan, tilt, roll or zoom, unless their videos show otherwise. Without "
            "this, only those move whose videos or labels show it.",
        ),
        False,
    )
    still: bool = option(
        Spec("They stand still", "The cameras stand still, whatever their videos show."), False
    )
    sync: bool = option(
        Spec("Find the timing", "Also find when each camera started, from sound and labels."), False
    )
    lenses: str = option(
        Spec(
            "Known lenses",
            "Whether to keep focal lengths and distortions that were imported or found "
            "from a board.",
            choices={"keep": "Keep them", "estimate": "Estimate them anew"},
        ),
        "keep",
    )
    refine: bool = option(
        Spec("Refine", "Adjust the present calibration to the labels, in its own world."), False
    )
    camera: str | None = option(
        Spec(
            "Camera",
            "Recalibrate only this camera, from the others.",
            parse.name,
            metavar="NAME",
        ),
        None,
    )


def as_before(project: Project, mirror: str = "auto") -> CalibrateOptions:
    """The options that find the cameras again the way they were last found."""
    if (calibration := project.calibration) is None:
        return CalibrateOptions(mirror=mirror)
    moving, still = (calibration.asked_motion == each for each in ("moving", "still"))
    return CalibrateOptions(calibration.asked, None, mirror, moving, still)
