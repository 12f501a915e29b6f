"""The Motion library dialog: the clips, and the chosen one played on the subject's body."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from poseapp.base.arrays import Floats
from poseapp.base.errors import PoseappError
from poseapp.base.names import counted, sentence
from poseapp.base.progress import Progress
from poseapp.gui import theme
from poseapp.gui.dialogs import messages
from poseapp.gui.dialogs.messages import dropped_paths
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.gui.library.preview import MotionPreview
from poseapp.gui.session import Session
from poseapp.operations.live import resting_body
from poseapp.operations.motion.library import LibraryOptions
from poseapp.operations.shape.figures import body_of
from poseapp.priors.clips import Clip
from poseapp.priors.retargeting import retargeted
from poseapp.project.edits import Edit
from poseapp.project.model import Project
from poseapp.project.store import SUFFIX

INTRO = (
    "Recorded motion tells what happens where no camera saw. Smooth motion and Track use it "
    "where it matches."
)
EMPTY = "Drop BVH, ASF/AMC, C3D or TRC files or solved projects here, or add the starter set."
PATTERNS = " ".join(f"*{s} *{s.upper()}" for s in (".bvh", ".amc", ".asf", ".c3d", ".trc", SUFFIX))
PREVIEWED = 60.0  # Seconds.
Played = tuple[Floats, float, float, str]


def _played(project: Project, subject: int, clip: Clip | None, _: Progress) -> Played | str:
    """The arguments of `MotionPreview.play`, or why there are none."""
    if clip is None:
        return "Choose a clip to see it." if project.library else EMPTY
    stated = project.subjects[subject]
    shown = replace(clip, points=clip.points[: round(PREVIEWED * clip.fps)])
    try:
        try:
            body = body_of(project, subject)
        except PoseappError:
            if (resting := resting_body(project.skeleton, stated)) is None:
                raise
            body = resting
        points = body.joints(body.pose(*retargeted(shown, project.skeleton, body)).ends)
    except PoseappError as error:
        return sentence(str(error))
    part = ", its first minute" if len(points) < len(clip.points) else ""
    return points, body.size, clip.fps, f"{clip.name} on the body of {stated.name}{part}"


class LibraryDialog(QDialog):
    """change: starts the job. Each change is a step of the project's undo."""

    def __init__(
        self,
        parent: QWidget,
        session: Session,
        jobs: Jobs,
        actions: Mapping[str, QAction],
        change: Callable[[LibraryOptions], None],
    ) -> None:
        super().__init__(parent)
        self._session, self._jobs, self._change = session, jobs, change
        self._before, self._said = session.history.next_undo, ""
        self._undone = 0
        self._listed: tuple[Clip, ...] | None = None
        self.setWindowTitle("Motion library")
        self.setAcceptDrops(True)
        self.clips = QTreeWidget()
        self.clips.setRootIsDecorated(False)
        self.clips.setHeaderLabels(["Clip", "Length", "Source"])
        self.clips.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        header = self.clips.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.preview, self.state = MotionPreview(session.project.skeleton), theme.plain_label()
        self.state.setWordWrap(True)
        self.add = _button("&Add files…", self._choose)
        self.starters = _button("Add &starter set", partial(change, LibraryOptions(starters=True)))
        self.starters.setToolTip("Generated motions, which are synthetic and not recordings")
        self.remove, self.undo = _button("&Remove", self._remove), _button("&Undo", self._undo)
        self._lay_out()
        for keys, act in (
            (actions["undo"].shortcuts(), self._undo),
            (actions["redo"].shortcuts(), self._redo),
            ([QKeySequence(key) for key in ("Delete", "Backspace")], self._remove),
        ):
            shortcut = QShortcut(self)
            shortcut.setKeys(keys)
            shortcut.activated.connect(act)

        self.follower = Follower(self, jobs, self._prepare, self._play)
        self.clips.currentItemChanged.connect(self._ask_for_preview)
        self.clips.itemSelectionChanged.connect(self._show_state)
        session.project_changed.connect(self._catch_up)
        jobs.changed.connect(self._show_state)
        self.finished.connect(self._stop)
        self._catch_up()
        (self.clips if session.project.library else self.add).setFocus()
        self.resize(860, 480)

    def show_outcome(self, edit: Edit) -> None:
        self._said, self._undone = " ".join((*edit.notes, *edit.warnings)), 0
        self._show_state()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        self._change(LibraryOptions(dropped_paths(event.mimeData())))

    def _lay_out(self) -> None:
        buttons, left, middle, bottom = QHBoxLayout(), QVBoxLayout(), QHBoxLayout(), QHBoxLayout()
        for button in (self.add, self.starters, self.remove, self.undo):
            buttons.addWidget(button)
        left.addWidget(self.clips)
        left.addLayout(buttons)
        middle.addLayout(left, 1)
        middle.addWidget(self.preview, 1)
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        bottom.addWidget(self.state, 1)
        bottom.addWidget(close)
        layout = QVBoxLayout(self)
        layout.addWidget(theme.plain_label(INTRO, wrap=True))
        layout.addLayout(middle, 1)
        layout.addLayout(bottom)

    def _stop(self) -> None:
        self._session.project_changed.disconnect(self._catch_up)
        self.follower.cancel()
        self.preview.say("")

    def _choose(self) -> None:
        messages.choose_files(
            self,
            "Add motions",
            self._session.history.store.path.parent,
            [f"Motions and projects ({PATTERNS})"],
            lambda paths: self._change(LibraryOptions(paths)),
        )

    def _remove(self) -> None:
        if names := [item.text(0) for item in self.clips.selectedItems()]:
            self._change(LibraryOptions(remove=names))

    def _undo(self) -> None:
        """No further than the dialog's own changes, since the others are out of sight."""
        if self._session.history.next_undo not in (None, self._before):
            self._said, self._undone = "", self._undone + 1
            self._session.undo()

    def _redo(self) -> None:
        if self._undone:
            self._undone -= 1
            self._session.redo()

    def _catch_up(self) -> None:
        library, before = self._session.project.library, self._listed
        if library != before:
            row = self.clips.currentIndex().row()
            self._listed = library
            self.clips.clear()
            for clip in library:
                length = f"{len(clip.points) / clip.fps:,.1f} s"
                source = "synthetic" if clip.synthetic else "recorded"
                item = QTreeWidgetItem(self.clips, [clip.name, length, source])
                item.setTextAlignment(
                    1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                )
            new = (n for n, clip in enumerate(library) if clip not in (before or ()))
            if chosen := self.clips.topLevelItem(next(new, min(row, len(library) - 1))):
                self.clips.setCurrentItem(chosen)
            self._ask_for_preview()
        self._show_state()

    def _show_state(self) -> None:
        library, working = self._session.project.library, self._jobs.shown
        seconds = sum(len(clip.points) / clip.fps for clip in library)
        stock = f"{counted(len(library), 'clip')}, {seconds:,.0f} s in all." if library else ""
        self.state.setText(
            f"{working[-1].text or working[-1].title}…" if working else self._said or stock
        )
        self.remove.setEnabled(bool(self.clips.selectedItems()))
        self.undo.setEnabled(self._session.history.next_undo not in (None, self._before))

    def _ask_for_preview(self) -> None:
        self.follower.cancel()
        self.follower.request()

    def _prepare(self) -> Callable[[Progress], Played | str]:
        session, row = self._session, self.clips.currentIndex().row()
        clip = self._listed[row] if self._listed and row >= 0 else None
        return partial(_played, session.project, session.subject, clip)

    def _play(self, played: Played | str) -> None:
        if isinstance(played, str):
            self.preview.say(played)
        else:
            self.preview.play(*played)


def _button(text: str, act: Callable[[], object]) -> QPushButton:
    button = QPushButton(text)
    button.clicked.connect(lambda: act())
    return button
