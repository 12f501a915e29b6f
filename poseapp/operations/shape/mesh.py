"""Attaching a mesh of the user's own to a subject."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body import measures
from poseapp.body.mesh.binding import bind
from poseapp.body.mesh.skin import Skin
from poseapp.body.mesh.stance import Stance, Told, stance_of
from poseapp.formats.meshes.reading import read_mesh
from poseapp.geometry.meshes import Mesh
from poseapp.geometry.worlds import UP_AXES
from poseapp.operations import options as parse
from poseapp.operations.options import Spec, option
from poseapp.operations.shape.figures import body_of
from poseapp.project.edits import Edit
from poseapp.project.model import Project

AXES = {name: name.upper() if "-" in name else f"+{name.upper()}" for name in UP_AXES}
POOR_MISFIT = 0.06  # Of the body's size.


@dataclass(frozen=True)
class MeshOptions:
    file: Path | None = option(
        Spec(
            "File",
            "An .obj, .glb or .gltf of a figure that stands with its limbs apart.",
            Path,
            metavar="FILE",
            positional=True,
        ),
        None,
    )
    subject: str | None = option(
        Spec("Subject", "Whose mesh it is; by default the first's.", parse.name, metavar="NAME"),
        None,
    )
    up: str | None = option(
        Spec("Up axis", "The mesh's up axis; by default its shape tells.", choices=AXES), None
    )
    facing: str | None = option(
        Spec("Facing", "The axis that it faces along; by default its feet tell.", choices=AXES),
        None,
    )
    arms: float | None = option(
        Spec(
            "Arms lowered by",
            "In degrees: 0 for a T pose and about 45 for an A pose; by default its shape tells.",
            parse.number(-45, 90, "degrees"),
            metavar="DEGREES",
        ),
        None,
    )
    stature: float | None = option(
        Spec(
            "Stature",
            "Its height without a hat or the like, in the file's units; by default all of it.",
            parse.number(1e-6, 1e9, "a height"),
            metavar="UNITS",
        ),
        None,
    )
    remove: bool = option(Spec("Remove", "Take the subject's mesh off."), False)


def attach_mesh(project: Project, options: MeshOptions, progress: Progress) -> Edit:
    subject = 0 if options.subject is None else project.subject_number(options.subject)
    name, skeleton, path = project.subjects[subject].name, project.skeleton, options.file
    if options.remove == (path is not None):
        raise PoseappError("give either a mesh's file or --remove")
    if path is None:
        if subject not in project.skins:
            raise PoseappError(f"{name} has no mesh to remove")
        said = (f"Removed {project.skins[subject].name} from {name}.",)
        return Edit("Remove mesh", lambda now: _with_skins(now, subject, {}), said)
    if options.up and options.facing and options.up[-1] == options.facing[-1]:
        raise PoseappError("a mesh cannot face along its up axis; change --up or --facing")
    rest, mesh = _rest_pose(project, subject), read_mesh(path, progress.part(0, 0.4))
    progress.report(0.4, "Finding the joints")
    told = Told(options.up, options.facing, options.arms, options.stature)
    stance = stance_of(mesh, skeleton, rest, told)
    upright = Mesh(stance.placed(mesh.vertices), mesh.triangles)
    skin = bind(path.name, upright, skeleton, stance.joints, progress.part(0.5, 1))
    notes = (
        f"Attached {path.name} to {name}, with {len(mesh.triangles):,} triangles.",
        *_decided(stance, told, name),
    )
    doubt = (
        f"The skeleton fits {path.name} poorly. It should hold one figure, standing with its limbs "
        "apart; if it does, give --up and --facing."
    )
    return Edit(
        "Attach mesh",
        lambda now: _with_skins(now, subject, {subject: skin}),
        notes,
        (doubt,) if stance.misfit > POOR_MISFIT else (),
    )


def _with_skins(project: Project, without: int, skins: Mapping[int, Skin]) -> Project:
    others = {number: skin for number, skin in project.skins.items() if number != without}
    return replace(project, skins={**others, **skins})


def _rest_pose(project: Project, subject: int) -> Floats:
    """In units of the body's size. A skeleton without one has the subject's typical pose."""
    skeleton = project.skeleton
    if (rest := skeleton.rest_pose) is None:
        body = body_of(project, subject)
        rest, size = body.template, body.size
    else:
        size = skeleton.height or measures.body_size(skeleton, rest[None]) or 1.0
    if not np.nanmax(np.abs(rest - np.nanmean(rest, axis=0))) > 0:
        raise PoseappError("the skeleton has no bone for a mesh to hang from; add joints to it")
    return rest / size


def _decided(stance: Stance, told: Told, name: str) -> list[str]:
    why = "as told" if told.facing else "by its feet" if stance.by_feet else "by its shape"
    if not (told.facing or stance.by_feet or stance.arms is None):
        why = "by custom, as its feet do not tell"
    notes = [f"It has {AXES[stance.up]} up and faces {AXES[stance.facing]} ({why})."]
    if (arms := stance.arms) is None:
        notes.append(f"It is taken to be in the skeleton's rest pose, and is scaled to {name}.")
    else:
        pose = "in a T pose" if arms < 20 else "in an A pose" if arms < 72 else "hanging"
        notes.append(
            f"Its arms are {pose}, lowered by {round(arms)}°. It is {stance.scale:.4g} of its "
            f"units tall, and is scaled to {name}."
        )
    return notes if any(told) else [*notes, "If that is wrong, give --up, --facing or --arms."]
