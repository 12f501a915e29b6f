"""The commands on the range, or without one on this frame: approve, lock, swap, clear, carry."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from poseapp.gui.commands import Commands, Stage
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.session import Session
from poseapp.operations.carrying.carry import CarryOptions, carry
from poseapp.operations.reviewing.editing import EditOptions, edit_frames
from poseapp.project.review import Mark


class Ranges:
    def __init__(self, window: QWidget, session: Session, commands: Commands) -> None:
        self._window, self._session, self._commands = window, session, commands

    def begin_here(self) -> None:
        session = self._session
        ahead = session.range and session.range.stop - 1 > session.frame
        last = session.range.stop - 1 if session.range and ahead else session.project.frames
        session.select_range(session.frame, last)

    def end_here(self) -> None:
        session = self._session
        first = session.range.start if session.range and session.range.start < session.frame else 0
        session.select_range(first, session.frame)

    def approve(self) -> None:
        """One frame, and on to the next; or the range."""
        session = self._session
        self._edit("approve")
        if session.range is None:
            session.go_to(session.frame + 1)

    def withdraw(self) -> None:
        self._edit("withdraw")

    def toggle_lock(self) -> None:
        session = self._session
        locked = session.project.review.has(Mark.LOCKED, session.subject, np.array(session.chosen))
        self._edit("unlock" if locked.all() else "lock")

    def in_pane(self, action: str) -> None:
        self._edit(action, camera=self._session.project.views[self._session.camera].name)

    def swap_subjects(self) -> None:
        session, project = self._session, self._session.project
        others = [each.name for n, each in enumerate(project.subjects) if n != session.subject]
        if not others:
            session.said.emit("There is only one subject.")
            return
        frames, views = session.chosen, {name: name for name in project.camera_names}
        form = OptionsForm(
            self._window,
            "Swap subjects",
            EditOptions,
            ["other", "frames", "camera"],
            lambda values: self._edit("swap-subjects", **values),
            intro=f"{project.subjects[session.subject].name} and the other exchange labels.",
            values={"other": others[0], "frames": f"{frames[0]}-{frames[-1]}"},
            choices={"other": {name: name for name in others}, "camera": {None: "All", **views}},
        )
        messages.present(form)

    def carry(self) -> None:
        """Over the range, or else the whole take."""
        session = self._session
        name = session.project.subjects[session.subject].name
        options = CarryOptions(frames=session.range, subject=name)
        self._commands.run("Carrying labels", carry, options, stage=Stage.LABELS)

    def _edit(self, action: str, **more: Any) -> None:
        session = self._session
        options = EditOptions(
            action, session.chosen, session.project.subjects[session.subject].name
        )
        self._commands.at_once(edit_frames, replace(options, **more))
