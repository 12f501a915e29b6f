"""The labelling commands, on the active joint of the active pane."""

import time
from collections.abc import Hashable

import numpy as np

from poseapp.base.arrays import Bools, Floats, known
from poseapp.gui.session import Session
from poseapp.project import label_edits
from poseapp.project.edits import Edit, chained
from poseapp.project.labels import Records, State, by_model, placed
from poseapp.project.proposal_edits import accept_proposals

NUDGE_SECONDS = 0.7  # Nudges closer together than this are one gesture.


class Labelling:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._copied: Records | None = None
        self._nudged = (-np.inf, 0)

    def advance(self, camera: int) -> None:
        """Move on to the next joint that this pane lacks, or else simply to the next."""
        session = self._session
        lacking = np.flatnonzero(~placed(session.pose.records[camera]))
        later = lacking[lacking > session.joint]
        following = int(later[0]) if len(later) else session.joint + 1
        session.select(joint=following, recent=session.joint)

    def place(self, camera: int, pixel: Floats, state: State = State.VISIBLE) -> None:
        session = self._session
        spot, asked = session.spot(camera), session.is_asked(camera)
        if (
            spot
            and session.edit(label_edits.place(spot, session.joint, pixel, state))
            and not asked
        ):
            self.advance(camera)

    def put(self, middle: Floats) -> None:
        """From the keyboard: on the joint's reprojection or else in the middle, to be nudged."""
        session = self._session
        places = session.pose.pixels, session.pose.reprojected
        own = (each[session.camera, session.joint] for each in places)
        if spot := session.spot():
            session.edit(label_edits.place(spot, session.joint, next(filter(known, own), middle)))

    def nudge(self, shift: Floats) -> None:
        session = self._session
        spot, joint = session.spot(), self._target()
        if spot is None or joint is None:
            return
        edit = label_edits.place(spot, joint, session.pose.pixels[spot.camera, joint] + shift)
        session.edit(Edit("Nudge joint", edit.apply), self.burst(spot, joint))

    def burst(self, *what: Hashable) -> Hashable:
        """The gesture of a nudge: those in quick succession are one step to undo."""
        last, number = self._nudged
        self._nudged = time.monotonic(), number + (time.monotonic() - last > NUDGE_SECONDS)
        return *what, self._nudged[1]

    def toggle_occluded(self) -> None:
        if (spot := self._session.spot()) and (joint := self._target()) is not None:
            self._session.edit(label_edits.toggle_occluded(spot, joint))

    def remove(self) -> None:
        if (spot := self._session.spot()) and (joint := self._target()) is not None:
            self._session.edit(label_edits.remove(spot, joint))
            self._session.select(joint=joint)

    def remove_pose(self) -> None:
        if spot := self._session.spot():
            self._session.edit(label_edits.remove(spot))

    def swap_pose(self) -> None:
        if spot := self._session.spot():
            self._session.edit(label_edits.swap_sides(spot))

    def swap_joint(self) -> None:
        if (spot := self._session.spot()) and (joint := self._target()) is not None:
            self._session.edit(label_edits.swap_sides(spot, joint))

    def copy(self) -> None:
        records = self._session.pose.records[self._session.camera]
        if placed(records).any():
            self._copied = records
        self._session.said.emit("Copied the pose." if placed(records).any() else "No pose to copy.")

    def paste(self) -> None:
        if self._copied is None or len(self._copied) != self._session.project.labels.joints:
            self._session.said.emit("Copy a pose first.")
        elif spot := self._session.spot():
            self._session.edit(label_edits.paste_pose(spot, self._copied))

    def repeat_previous(self) -> None:
        """Fill the joints that this pane lacks from its last labelled frame."""
        session = self._session
        if (spot := session.spot()) is None:
            return
        labels = session.project.labels
        frames = labels.labelled_frames(spot.subject, spot.camera)
        if not len(earlier := frames[frames < spot.frame]):
            session.said.emit("This camera has no earlier labels.")
            return
        records = labels.pose(spot.subject, spot.camera, int(earlier[-1]))
        records["state"][placed(session.pose.records[spot.camera])] = State.EMPTY
        session.edit(label_edits.paste_pose(spot, records))

    def accept(self) -> None:
        """Accept a joint's proposal or reprojection in the active pane, or else in the others."""
        session = self._session
        offered = self._offered()
        joints = [j for j in (session.joint, session.recent) if j is not None]
        joint = next((j for j in joints if offered[:, j].any()), None)
        if joint is None:
            session.said.emit("Nothing to accept: a reprojection needs the joint in two views.")
            return
        wanted = np.zeros_like(offered)
        wanted[session.camera if offered[session.camera, joint] else slice(None), joint] = True
        if self._accept(wanted) and joint == session.joint:
            self.advance(session.camera)

    def accept_all(self) -> None:
        if not self._accept(self._offered()):
            self._session.said.emit("Nothing to accept in this frame.")

    def _offered(self) -> Bools:
        """(camera, joint): the reprojections, and the models' labels that are not yet accepted."""
        pose = self._session.pose
        return known(pose.offered) | (by_model(pose.records) & ~pose.accepted)

    def _accept(self, wanted: Bools) -> bool:
        session, pose = self._session, self._session.pose
        # A joint that falls outside a picture is not in it.
        sizes = np.array([view.size for view in session.project.views])[:, None]
        inside = wanted & ((pose.offered >= -0.5) & (pose.offered <= sizes - 0.5)).all(axis=-1)
        pending = wanted & by_model(pose.records) & ~pose.accepted
        spots = {n: spot for n in range(len(wanted)) if (spot := session.spot(n))}
        crosses = {
            spot: np.where(inside[n, :, None], pose.offered[n], np.nan)
            for n, spot in spots.items()
            if inside[n].any()
        }
        edits = [label_edits.accept_reprojections(crosses)] * bool(crosses)
        edits += [
            accept_proposals(
                {spot[:2]: np.array([spot.frame])}, np.flatnonzero(pending[n]).tolist()
            )
            for n, spot in spots.items()
            if pending[n].any()
        ]
        return bool(edits) and session.edit(chained(edits[-1].title, edits))

    def _target(self) -> int | None:
        """The active joint, or if the pane lacks it the one just placed, as a click moves on."""
        session = self._session
        there = placed(session.pose.records[session.camera])
        for joint in (session.joint, session.recent):
            if joint is not None and there[joint]:
                return joint
        session.said.emit("The active joint has no label in this pane.")
        return None
