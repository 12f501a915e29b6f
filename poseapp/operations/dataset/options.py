"""What can be asked of a dataset export."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option


def naming(text: str) -> tuple[str, str]:
    whose, _, name = text.partition("=")
    if not (whose.strip() and name.strip()):
        raise ValueError(f'expected such as walk=Anna or duet/subject2=Ben, found "{text}"')
    return whose.strip(), parse.name(name)


@dataclass(frozen=True)
class DatasetOptions:
    out: Path = option(
        Spec("Folder", "A new or empty folder.", Path, metavar="OUT", positional=True)
    )
    projects: Sequence[Path] = option(
        Spec("Projects", "A take each.", Path, metavar="PROJECT", positional=True, many=True), ()
    )
    images: str = option(
        Spec(
            "Images",
            "How to store the pictures.",
            choices={"jpeg": "JPEG", "png": "PNG (lossless)", "none": "None"},
        ),
        "jpeg",
    )
    every: int = option(
        Spec("Every Nth frame", "Take one frame in so many.", parse.count(10**6), metavar="N"), 1
    )
    approved: bool = option(Spec("Only approved", "Keep only the approved poses."), False)
    accuracy: float | None = option(
        Spec(
            "Accuracy (mm)",
            "Keep only the joints whose radius95 is within this, with their labels.",
            parse.number(0.001, 1e6, "millimetres"),
            metavar="MM",
        ),
        None,
    )
    drop_doubted: bool = option(
        Spec("Drop doubted labels", "Leave out the labels that the fit found wrong."), False
    )
    fill: bool = option(
        Spec("Fill in from the 3D", "Give joints without a label their reprojection."), False
    )
    split: str | None = option(
        Spec(
            "Split by",
            "What train and test may not share; by default a take, if there are several.",
            choices={"take": "Take", "subject": "Subject", "none": "Do not split"},
        ),
        None,
    )
    test_share: float = option(
        Spec(
            "Test share",
            "Of the takes or subjects, drawn for the test.",
            parse.number(0.01, 0.99, "a share"),
            metavar="SHARE",
        ),
        0.2,
    )
    seed: int = option(Spec("Seed", "Of that draw.", parse.whole_number, metavar="N"), 0)
    test: Sequence[str] | None = option(
        Spec(
            "Test",
            "A take, or with --split subject a subject, for the test, in place of the draw.",
            parse.name,
            metavar="NAME",
            many=True,
        ),
        None,
    )
    person: Sequence[tuple[str, str]] | None = option(
        Spec(
            "Person",
            "What to call a take's subject in the dataset. One name is one person in all takes.",
            naming,
            metavar="TAKE[/SUBJECT]=NAME",
            many=True,
        ),
        None,
    )
    allow_stale: bool = option(
        Spec("Allow stale results", "Export 3D that is older than its labels, flagged."), False
    )
    title: str = option(Spec("Title", "The dataset's.", parse.name, metavar="TEXT"), "Pose dataset")
    credit: str | None = option(
        Spec("Credit", "Who made it, or what to cite.", parse.name, metavar="TEXT"), None
    )
    licence: str | None = option(
        Spec("Licence", "Its terms, such as CC-BY-4.0.", parse.name, metavar="TEXT"), None
    )
