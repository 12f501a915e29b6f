"""Everything on screen for one open project, laid out and wired together."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QDialog,
    QGraphicsView,
    QMenu,
    QSplitter,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from poseapp.gui import theme
from poseapp.gui.actions import ENTRIES
from poseapp.gui.advice import Advice
from poseapp.gui.body.commands import BodyCommands
from poseapp.gui.body.dressing import Dressing
from poseapp.gui.body.outlining import Outlining
from poseapp.gui.cameras.commands import CameraCommands
from poseapp.gui.cameras.panel import CamerasPanel
from poseapp.gui.commands import Commands
from poseapp.gui.exchange import Exchange
from poseapp.gui.following import Follower
from poseapp.gui.inspector import Inspector
from poseapp.gui.jobs import Jobs
from poseapp.gui.keyboard import Keyboard
from poseapp.gui.labelling import Labelling
from poseapp.gui.library.commands import LibraryCommands
from poseapp.gui.notices import Notices
from poseapp.gui.nudging import Nudging
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.playback import Playback
from poseapp.gui.plots import Plots
from poseapp.gui.postures.panel import PosturesPanel
from poseapp.gui.postures.steps_page import StepsPage
from poseapp.gui.postures.travel_page import TravelPage
from poseapp.gui.proposing import Proposing
from poseapp.gui.review.guide import Guide
from poseapp.gui.review.meter import MeterBar
from poseapp.gui.review.panel import ReviewPanel
from poseapp.gui.review.queue import Queue
from poseapp.gui.review.ranges import Ranges
from poseapp.gui.review.strip import Strip
from poseapp.gui.session import Session
from poseapp.gui.timeline import Timeline
from poseapp.gui.transport import Transport
from poseapp.gui.upkeep import Upkeep
from poseapp.gui.view3d.view import View3D
from poseapp.project.edits import Edit
from poseapp.project.store import Store

SHARES = (0.32, 0.24, 0.3, 0.72, 0.28)  # The three panels, the panes, the side.


class Workspace(QWidget):
    """It is the parent of the project's dialogs, so that none of them outlives the project."""

    def __init__(
        self, window: QWidget, store: Store, jobs: Jobs, actions: Mapping[str, QAction]
    ) -> None:
        super().__init__(window)
        self.session = session = Session(store, self)
        self._jobs, self._actions = jobs, actions
        self._cameras = session.project.camera_names
        session.project_changed.connect(self._void_renumbered)
        self.labelling = Labelling(session)
        self.commands = Commands(self, session, jobs)
        self.exchange = Exchange(self, session, jobs, self.commands)
        self.upkeep = Upkeep(session, jobs)
        self.grid = grid = PaneGrid(session, self.labelling)
        self.proposing = Proposing(self, session, jobs, self.commands, grid)
        self.playback = Playback(session, lambda: grid.ready)
        self.view3d = View3D(session, grid)
        self.inspector = Inspector(session)
        self.notices = Notices(actions)
        self.dressing, self.outlining = Dressing(session, jobs), Outlining(session, jobs, grid)
        self.body = BodyCommands(self, session, jobs, self.commands, grid)
        self.cameras = CamerasPanel(
            session, CameraCommands(self, session, jobs, self.commands), self.upkeep, actions
        )
        self.library = LibraryCommands(self, session, jobs, self.commands, actions)
        steps = StepsPage(session, jobs, self.labelling, self.commands, self.body, self.library)
        self.postures = PosturesPanel(session, steps, TravelPage(session, jobs))
        self.advice = Advice(
            session, self.upkeep, self.notices, lambda: not self.postures.isHidden()
        )
        self.guide, self.queue = Guide(session, jobs, self.upkeep), Queue(session, jobs)
        self.ranges, self.meter = Ranges(self, session, self.commands), MeterBar(session, jobs)
        self.review = ReviewPanel(session, self.queue, self.meter, actions)
        self.strip = Strip(session, jobs, grid)
        self.transport = Transport(session, actions, self.playback, self.meter)
        self.timeline = Timeline(session)
        self.plots = Plots(session, jobs, self.timeline)

        self.nudging = Nudging(session, self.labelling, grid, self.view3d)
        panels = self.cameras, self.review, self.postures
        others = self.notices, self.plots, self.transport.number
        self.keyboard = Keyboard(self, (*panels, *others), session.said.emit)

        tools = QToolBar(iconSize=QSize(16, 16))
        views = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        views.setText("3D view")
        views.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        if (menu := window.findChild(QMenu, "&View/3D")) is not None:
            views.setMenu(menu)
        tools.addWidget(views)
        tools.addActions([actions[name] for name in ("flesh", "through", "reset_3d")])
        self.side = side = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        side.addWidget(_column(tools, self.view3d))
        self.details = _column(self.inspector, self.notices, spacing=4)
        side.addWidget(self.details)
        side.setSizes([480, 520] if theme.on_low_screen(window) else [560, 440])
        self.splitter = QSplitter(childrenCollapsible=False)
        for column in (*panels, grid, side):
            self.splitter.addWidget(column)
        # In pixels, as after a drag of a handle; or a panel opened later would be out of scale.
        self.splitter.setSizes([round(window.width() * share) for share in SHARES])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.splitter, 1)
        layout.addWidget(self.strip)
        layout.addWidget(self.transport)
        layout.addWidget(self.timeline)
        layout.addWidget(self.plots)

        grid.relink_wanted.connect(self.commands.relink)
        grid.moved.connect(self._pane_moved)
        self.commands.relinked.connect(grid.reopen)
        for widget in (*panels, self.strip):
            widget.hide()
        steps.armed.connect(self.keyboard.leave)
        self.commands.warned.connect(self.notices.set_passing)
        self.commands.finished.connect(lambda edit: self.notices.add_outcome(edit.notes))
        self.commands.finished.connect(self._point_to_frame)
        self.body.shown.connect(lambda name: self.switch(name, True))
        self.outlining.refused.connect(lambda: self.switch("silhouettes", False))
        self._pointed: int | None = None
        actions["lost"].setText(ENTRIES["lost"].text)
        self.exchange.exported.connect(self.notices.add_export)
        self.upkeep.changed.connect(self._show_doubts)
        session.updated.connect(lambda: actions["box"].setChecked(session.boxes is not None))
        self.advice.show()

    @property
    def idle(self) -> bool:
        """Nothing is being decoded or computed."""
        idle = self.upkeep.idle and self.advice.idle and self.proposing.idle and self._jobs.idle
        return idle and all(each.idle for each in self._followers) and self.grid.ready

    @property
    def _followers(self) -> list[Follower]:
        parts = self.plots, self.queue, self.meter, self.strip, self.outlining
        pages = self.postures.steps, self.postures.travel
        return [
            *(part.follower for part in parts),
            *(page.follower for page in pages),
            *self.dressing.followers,
        ]

    def switch(self, name: str, on: bool) -> None:
        if self._actions[name].isChecked() != on:
            self._actions[name].trigger()

    def let_go(self) -> None:
        """Drop any drag, as when a dialog will get the release of the button."""
        for pane in self.grid.panes:
            pane.gestures.cancel()
        self.view3d.cancel_drag()
        if self.session.held is not None:
            self.session.preview(None)

    def shut_down(self) -> None:
        """Until it is deleted, which takes a turn of the event loop, it must start nothing."""
        self.let_go()
        self.playback.set_playing(False)
        for dialog in self.findChildren(QDialog):
            dialog.done(QDialog.DialogCode.Rejected)
        self.hide()
        self.session.blockSignals(True)
        self.upkeep.stop()
        for follower in self._followers:
            follower.stop()
        self.strip.stop()
        self.proposing.stop()
        plots = self.findChildren(QGraphicsView)
        self.postures.travel.shut_down()
        self.body.previewing.stop()
        self._jobs.cancel_all()
        self.grid.close_media()
        self.view3d.close_renderer()
        self.plots.graph.box.setXLink(None)
        for plot in (self.timeline, self.plots.graph):
            plot.plot.close()
        for view in plots:
            view.deleteLater()  # Closing has taken it from its parent.
        for timer in self.findChildren(QTimer):
            timer.stop()
        self.session.history.store.close()
        self.deleteLater()

    def go_to_lost(self) -> None:
        if self._pointed is None:
            self.session.said.emit("No track has been lost.")
        else:
            self.session.go_to(self._pointed)
            self.grid.frame_subject()

    def _point_to_frame(self, edit: Edit) -> None:
        if edit.frame is not None and edit.warnings:
            self._pointed = edit.frame
            self._actions["lost"].setText(f"Go to frame {edit.frame}")
            about = (text for text in edit.warnings if f"frame {edit.frame}" in text)
            self.notices.add_button(next(about, edit.warnings[0]), "lost")

    def _pane_moved(self) -> None:
        if self.view3d.through:
            self.view3d.invalidate()

    def _show_doubts(self) -> None:
        self.review.set_doubted(any(each.topic == "labels" for each in self.upkeep.concerns))

    def _void_renumbered(self) -> None:
        """Jobs know cameras by number, so they end or start afresh when the numbers change."""
        before, self._cameras = self._cameras, self.session.project.camera_names
        if len(before) == len(self._cameras) or before == self._cameras[: len(before)]:
            return
        self._jobs.cancel_shown()
        for follower in self.findChildren(Follower):
            if not follower.idle:
                follower.cancel()
                follower.request()


def _column(top: QWidget, rest: QWidget, spacing: int = 0) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    layout.addWidget(top)
    layout.addWidget(rest, 1)
    return column
