"""Setting the floor, the scale, the origin and the axes, in a way that outlasts recalibration."""

from dataclasses import dataclass, replace
from typing import Any

from poseapp.base.errors import PoseappError
from poseapp.base.names import find_name, listed
from poseapp.base.progress import Progress
from poseapp.operations import options as parse
from poseapp.operations.cameras.placing import as_wished
from poseapp.operations.options import Spec, option
from poseapp.operations.project.subjects import HEIGHT, with_subject
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.surroundings import Point, World

FEET = "feet"
METRES, _COORDINATE = parse.number(1e-6, 1e6, "metres"), parse.number(-1e7, 1e7, "metres")


def _floor(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))
    if len(names) < 3 and text.strip().lower() != FEET:
        raise ValueError(
            f'expected "{FEET}", or three landmarks or more with commas, found "{text}"'
        )
    return names if len(names) >= 3 else ()


def _distance(text: str) -> tuple[str, str, float]:
    names, _, metres = text.rpartition("=")
    ends = [name.strip() for name in names.split(",")]
    if len(ends) != 2 or not all(ends):
        raise ValueError(f'expected two landmarks and the metres, as in a,b=7.32, found "{text}"')
    return ends[0], ends[1], METRES(metres)


def _point(text: str) -> Point:
    parts = text.split(";" if ";" in text else ",")
    if len(parts) != 3:
        raise ValueError(f'expected X,Y,Z in metres, found "{text}"')
    x, y, z = map(_COORDINATE, parts)
    return x, y, z


@dataclass(frozen=True)
class WorldOptions:
    floor: tuple[str, ...] | None = option(
        Spec(
            "Floor",
            "Level the floor, at z = 0: from the feet, or through three landmarks or more.",
            _floor,
            metavar="feet|A,B,C",
        ),
        None,
    )
    height: float | None = option(
        replace(HEIGHT, help="Scale by the subject's height in metres."), None
    )
    distance: tuple[str, str, float] | None = option(
        Spec(
            "Known distance",
            "Scale by the distance between two landmarks.",
            _distance,
            metavar="A,B=METRES",
        ),
        None,
    )
    origin: str | None = option(Spec("Origin", "The landmark at the origin.", metavar="NAME"), None)
    toward: str | None = option(
        Spec("X axis toward", "A landmark to which the X axis points.", metavar="NAME"), None
    )
    turn: float | None = option(
        Spec(
            "Turn (°)",
            "Then turn the axes about Z, anticlockwise.",
            parse.number(-360, 360, "degrees"),
            metavar="DEGREES",
        ),
        None,
    )
    shift: Point | None = option(
        Spec("Shift (m)", "Then move the origin to this point.", _point, metavar="X,Y,Z"), None
    )
    reset: bool = option(Spec("Reset", "First forget all that was asked for before."), False)


def set_world(project: Project, options: WorldOptions, progress: Progress) -> Edit:
    if options == WorldOptions():
        raise PoseappError(
            "give --floor, --height, --distance, --origin, --toward, --turn or --shift"
        )
    if (old := project.calibration) is None:
        raise PoseappError(
            "there are no cameras yet; import a calibration, or run poseapp calibrate"
        )
    if options.height is not None and options.distance is not None:
        raise PoseappError("give either --height or --distance for the scale")
    # Wishes that were made of other cameras do not bind a calibration that came with its own world.
    afresh = options.reset or not (old.basis or old.placed)
    world = replace(World() if afresh else project.world, **_wishes(project, options))

    def stated(current: Project) -> Project:
        if options.height is not None:
            current = with_subject(current, 0, replace(current.subjects[0], height=options.height))
        return replace(current, world=world)

    progress.report(0.0, "Placing the world")
    calibration, unmet = as_wished(stated(project))
    if unmet:
        raise PoseappError(unmet[0])
    if old.checked == project.sightings:
        calibration = replace(calibration, checked=stated(project).sightings)
    # After a reset, cameras of an assumed scale have yet to take up a height that stays stated.
    behind = (
        calibration.scale == "assumed" and old.scale != "assumed" and project.subjects[0].height
    )
    if old.basis is not None and not project.calibration_stale and not behind:
        calibration = replace(calibration, basis=stated(project).evidence)

    def apply(current: Project) -> Project:
        # Cameras that have followed the labels meanwhile will take up the wishes themselves.
        return (
            replace(stated(current), calibration=calibration)
            if current.calibration is old
            else stated(current)
        )

    return Edit("Set the world", apply, ("Placed the world.",))


def _wishes(project: Project, options: WorldOptions) -> dict[str, Any]:
    names = [landmark.name for landmark in project.landmarks]

    def named(name: str) -> str:
        if (index := find_name(name, names)) is None:
            have = f"the project has {listed(names)}" if names else "click some first"
            raise PoseappError(f'there is no landmark "{name}"; {have}')
        return names[index]

    wishes: dict[str, Any] = {"turn": options.turn, "shift": options.shift}
    wishes |= {key: named(name) for key in ("origin", "toward") if (name := getattr(options, key))}
    wishes = {key: value for key, value in wishes.items() if value is not None}
    if options.floor is not None:
        wishes |= {"floor": tuple(map(named, options.floor)), "feet": not options.floor}
    if options.height is not None:
        wishes |= {"distance": None, "by_height": True}
    if options.distance is not None:
        one, other, metres = options.distance
        wishes |= {"distance": (named(one), named(other), metres), "by_height": False}
    return wishes
