"""Keeps the session's outfits and hidden joints up to date, off the GUI thread."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from PySide6.QtCore import QObject

from poseapp.base.arrays import Bools
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.posing import poses_from
from poseapp.body.visibility import capsule_radii, hidden_joints
from poseapp.geometry.raster import DRAW
from poseapp.gui.body.figures import Outfits, enough
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.session import Session
from poseapp.operations.live import LiveFrame
from poseapp.operations.shape.figures import surface_of
from poseapp.project.model import Project

Hidden = tuple[object, Bools | None]


class Dressing(QObject):
    """While no subject has a shape or a mesh, and no body is asked for, it does nothing."""

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session = session
        self._generic, self._meshes, self._hiding = False, True, True
        self._place: object = None
        self._outfits = Follower(self, jobs, self._prepare_outfits, self._take_outfits)
        self._hidden = Follower(self, jobs, self._prepare_hidden, self._take_hidden)
        self.followers = self._outfits, self._hidden
        session.project_changed.connect(self._want_outfits)
        session.updated.connect(self._want_hidden)

    def set_generic(self, on: bool) -> None:
        """Whether subjects without a fitted shape get the generic one."""
        self._generic = on
        self._want_outfits()

    def set_meshes(self, on: bool) -> None:
        self._meshes = on
        self._want_outfits()

    def set_hiding(self, on: bool) -> None:
        self._hiding, self._place, self._session.hidden = on, None, None
        self._session.updated.emit()

    def _want_outfits(self) -> None:
        project, worn = self._session.project, self._session.figures.outfits.surfaces
        if self._generic or project.shapes or project.skins or worn:
            self._outfits.request()

    def _prepare_outfits(self) -> Callable[[Progress], Outfits]:
        project, generic, meshes = self._session.project, self._generic, self._meshes
        return lambda _: _outfits(project, generic, meshes)

    def _take_outfits(self, outfits: Outfits) -> None:
        session = self._session
        if outfits.skeleton is session.project.skeleton:
            session.figures.outfits = outfits
            if session.subject not in outfits.radii:
                session.hidden = None
            session.updated.emit()

    def _here(self) -> object:
        session = self._session
        return session.frame, session.subject, session.project, session.figures.outfits

    def _want_hidden(self) -> None:
        session = self._session
        wanted = self._hiding and session.subject in session.figures.outfits.radii
        if wanted and self._here() != self._place:
            self._place = self._here()
            # While frames keep changing, an answer would come too late for any of them.
            self._hidden.cancel()
            self._hidden.request()

    def _prepare_hidden(self) -> Callable[[Progress], Hidden]:
        session, place = self._session, self._here()
        outfits, live, subject = session.figures.outfits, session.live, session.subject
        return lambda _: (place, _hidden(outfits, live, subject))

    def _take_hidden(self, result: Hidden) -> None:
        if self._hiding and result[0] == self._here():
            self._session.hidden = result[1]
            self._session.updated.emit()


def _outfits(project: Project, generic: bool, meshes: bool) -> Outfits:
    skeleton, surfaces = project.skeleton, {}
    skins = {n: skin.draft for n, skin in project.skins.items() if meshes and skin.suits(skeleton)}
    for subject in range(len(project.subjects)):
        if generic or subject in project.shapes or subject in skins:
            with suppress(PoseappError):  # It has no 3D yet.
                surfaces[subject] = surface_of(project, subject)
    if surfaces:
        DRAW.compile()
    fitted = {n: each for n, each in surfaces.items() if each.shape == project.shapes.get(n)}
    radii = {n: capsule_radii(skeleton, surface) for n, surface in fitted.items()}
    return Outfits(skeleton, surfaces, radii, skins)


def _hidden(outfits: Outfits, live: LiveFrame, subject: int) -> Bools | None:
    if (skeleton := outfits.skeleton) is None or subject not in outfits.radii:
        return None
    bodies = {
        n: (surface, poses_from(skeleton, surface.body, live.best(n)[None]))
        for n, surface in outfits.surfaces.items()
        if n < len(live.poses) and enough(live.best(n))
    }
    if (own := bodies.pop(subject, None)) is None:
        return None
    none, others = np.zeros(len(skeleton.joints), bool), list(bodies.values())
    return np.array([none if c is None else hidden_joints(*own, c, others) for c in live.cameras])
