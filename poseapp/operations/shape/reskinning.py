"""What becomes of attached meshes and fitted shapes when the skeleton changes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.body.building import build_body
from poseapp.body.mesh.skin import Skin
from poseapp.body.shape import suited
from poseapp.body.skeleton import Skeleton
from poseapp.operations.shape.figures import body_of
from poseapp.project.model import Project


def rebound_skins(
    project: Project, skeleton: Skeleton, sources: Sequence[int | None]
) -> dict[int, Skin]:
    """By subject. One that cannot be rebound stays as it is, for its own skeleton may come back.

    sources: for each joint of the new skeleton, the project's joint that it was.
    """
    return {
        subject: _rebound(skin, project.skeleton, skeleton, sources) or skin
        for subject, skin in project.skins.items()
    }


def flesh_warnings(
    project: Project, skeleton: Skeleton, sources: Sequence[int | None]
) -> Iterator[str]:
    """Of the meshes and shapes that will no longer show."""
    for subject, skin in rebound_skins(project, skeleton, sources).items():
        if project.skins[subject].suits(project.skeleton) and not skin.suits(skeleton):
            name = project.subjects[subject].name
            yield f"The mesh {skin.name} of {name} does not fit this skeleton; attach it again."
    for subject, shape in project.shapes.items():
        try:
            body = body_of(project, subject)
            # A new joint may get its link once it is labelled, but until then the shape is unused.
            template = _gathered(body.template, sources)
            if not known(template).any():
                continue
            new = build_body(skeleton, template, body.size, project.subjects[subject].build)
        except PoseappError:
            continue
        shown = suited(shape, project.skeleton, body) is shape
        if shown and suited(shape, skeleton, new) is not shape:
            name = project.subjects[subject].name
            yield f"The shape of {name} does not fit this skeleton; fit the body again."


def _gathered(joints: Floats, sources: Sequence[int | None]) -> Floats:
    return np.array([np.full(3, np.nan) if old is None else joints[old] for old in sources])


def _rebound(
    skin: Skin, old: Skeleton, new: Skeleton, sources: Sequence[int | None]
) -> Skin | None:
    """With the same weights, if each link that it hangs from still ends at the same joints."""
    joints = _gathered(skin.joints, sources) if skin.suits(old) else None
    if joints is None or not known(joints).any():
        return None
    ends = {link.name: frozenset(link.ends) for link in skin.body(old).links}
    body = build_body(new, joints, 1.0)
    names = {
        frozenset(sources[joint] for joint in link.ends): link.name
        for link, length in zip(body.links, body.lengths, strict=True)
        if length > 0
    }
    if not all(ends[link] in names for link in skin.links):
        return None
    links = tuple(names[ends[link]] for link in skin.links)
    return replace(skin, joint_names=new.names, joints=joints, links=links)
