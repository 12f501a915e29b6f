"""Everything on screen for one open project, laid out and wired together."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QToolBar, QVBoxLayout, QWidget

from poseapp.gui.commands import Commands
from poseapp.gui.inspector import Inspector
from poseapp.gui.jobs import Jobs
from poseapp.gui.labelling import Labelling
from poseapp.gui.notices import Notice, Notices
from poseapp.gui.panes.grid import PaneGrid
from poseapp.gui.playback import Playback
from poseapp.gui.plots import Plots
from poseapp.gui.session import Session
from poseapp.gui.timeline import Timeline
from poseapp.gui.transport import Transport
from poseapp.gui.upkeep import Upkeep
from poseapp.gui.view3d.view import View3D
from poseapp.project.store import Store

BUTTONS = {"mirror": ("keep", "flip"), "scale": ("subject",), "labels": ("findings",)}


class Workspace(QWidget):
    def __init__(
        self, window: QWidget, store: Store, jobs: Jobs, actions: Mapping[str, QAction]
    ) -> None:
        super().__init__(window)
        self.session = session = Session(store, self)
        self._jobs = jobs
        self.labelling = Labelling(session)
        self.commands = Commands(window, session, jobs)
        self.upkeep = Upkeep(session, jobs)
        self.grid = grid = PaneGrid(session, self.labelling)
        self.playback = Playback(session, lambda: grid.ready)
        self.view3d = View3D(session, grid)
        self.inspector = Inspector(session)
        self.notices = Notices(actions)
        self.transport = Transport(session, actions)
        self.timeline = Timeline(session)
        self.plots = Plots(session, jobs, self.timeline)

        tools = QToolBar(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextOnly)
        tools.addActions(
            [actions[name] for name in ("through", "flesh", "before", "ellipsoids", "reset_3d")]
        )
        side = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        side.addWidget(_column(tools, self.view3d))
        side.addWidget(_column(self.inspector, self.notices, spacing=4))
        side.setSizes([560, 440])
        self.splitter = QSplitter(childrenCollapsible=False)
        self.splitter.addWidget(grid)
        self.splitter.addWidget(side)
        self.splitter.setSizes([7200, 2800])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.splitter, 1)
        layout.addWidget(self.transport)
        layout.addWidget(self.timeline)
        layout.addWidget(self.plots)

        grid.relink_wanted.connect(self.commands.relink)
        grid.moved.connect(self._pane_moved)
        self.commands.relinked.connect(grid.reopen)
        self.commands.warned.connect(self.notices.set_passing)
        self.upkeep.changed.connect(self._show_notices)
        self._show_notices()

    @property
    def idle(self) -> bool:
        """Nothing is being decoded or computed."""
        return self.upkeep.idle and self.plots.follower.idle and self._jobs.idle and self.grid.ready

    def shut_down(self) -> None:
        self.playback.set_playing(False)
        self.upkeep.stop()
        self.plots.follower.stop()
        self._jobs.cancel_all()
        self.grid.close_media()
        self.view3d.close_renderer()
        self.plots.graph.box.setXLink(None)
        for plot in (self.timeline, self.plots.graph):
            plot.plot.close()
        self.session.history.store.close()

    def _pane_moved(self) -> None:
        if self.view3d.through:
            self.view3d.invalidate()

    def _show_notices(self) -> None:
        notices = [Notice(text, lasting=True) for text in self.upkeep.advice]
        # A pane tells of its own missing video, and the status bar of a stale result.
        for each in self.upkeep.concerns:
            if each.topic not in ("media", "stale"):
                lasting = each.topic in ("doubt", "mirror")
                notices.append(
                    Notice(each.text, each.topic != "scale", BUTTONS.get(each.topic, ()), lasting)
                )
        if description := self.session.project.description:
            notices.append(Notice(description, buttons=("next_unfinished",)))
        self.notices.set_standing(notices)


def _column(top: QWidget, rest: QWidget, spacing: int = 0) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    layout.addWidget(top)
    layout.addWidget(rest, 1)
    return column
