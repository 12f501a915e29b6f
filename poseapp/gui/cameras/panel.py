"""The Cameras panel: a page for each step, in the order in which they matter, over the verdict."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QTabBar, QWidget

from poseapp.gui.cameras.commands import CameraCommands
from poseapp.gui.cameras.fields import Fields, end_typing
from poseapp.gui.cameras.find_page import FindPage
from poseapp.gui.cameras.landmarks_page import LandmarksPage
from poseapp.gui.cameras.motion_page import MotionPage
from poseapp.gui.cameras.parts import stack, words
from poseapp.gui.cameras.time_page import TimePage
from poseapp.gui.cameras.verdict_card import VerdictCard
from poseapp.gui.cameras.world_page import WorldPage
from poseapp.gui.session import Session
from poseapp.gui.upkeep import Upkeep
from poseapp.project.history import Step

WIDTH = 330
TITLES = ("Find", "Motion", "Time", "Landmarks", "World")
URGENT = ("odd", "timing", "doubt", "mirror", "cameras", "path")


class CamerasPanel(QWidget):
    """outcome: what the latest of its commands said, such as the errors before and after.

    It shows only while that command is the latest step, so not after an undo.
    """

    def __init__(
        self,
        session: Session,
        commands: CameraCommands,
        upkeep: Upkeep,
        actions: Mapping[str, QAction],
    ) -> None:
        super().__init__()
        self._said: tuple[Step | None, str] = None, ""
        self._session, self._upkeep, self.commands = session, upkeep, commands
        self.verdict, self.outcome = VerdictCard(actions), words(faint=True)
        self.finding, self.motion = FindPage(commands, actions), MotionPage(commands)
        self.timing, self.landmarks = TimePage(session, commands), LandmarksPage(session, commands)
        self.world, self.tabs = WorldPage(commands), QTabBar()
        self.pages = self.finding, self.motion, self.timing, self.landmarks, self.world
        for title in TITLES:
            self.tabs.addTab(title)
        self.tabs.currentChanged.connect(self._turn_to)
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        content, self.area = QWidget(), QScrollArea(widgetResizable=True)
        # The verdict changes its height as labels arrive, so it must not lie above the buttons.
        column = stack(content, *self.pages, rule, self.verdict, self.outcome)
        column.setContentsMargins(8, 4, 8, 4)
        column.addStretch(1)
        self._turn_to(0)
        self.area.setWidget(content)
        self.area.setFrameShape(QFrame.Shape.NoFrame)
        self.area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        stack(self, self.tabs, self.area).setSpacing(0)
        Fields(self)
        self.setMinimumWidth(max(WIDTH, self.tabs.sizeHint().width()))
        session.updated.connect(self._catch_up)
        upkeep.changed.connect(self._catch_up)
        commands.finished.connect(self._show_outcome)

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def _turn_to(self, number: int) -> None:
        end_typing()
        if self.pages[number] not in (self.motion, self.landmarks):
            # Nothing on this page would show that clicks still place a landmark.
            self._session.select_landmark(None)
        self.area.verticalScrollBar().setValue(0)
        # A tab widget would be as tall as its tallest page, and push the verdict out of sight.
        for each, page in enumerate(self.pages):
            page.setVisible(each == number)

    def _show_outcome(self, notes: Sequence[str]) -> None:
        self._said = self._session.history.next_undo, "\n".join(notes)
        self._catch_up()

    def _catch_up(self) -> None:
        session, upkeep = self._session, self._upkeep
        if not self.isVisible() or session.held is not None:
            return
        step, said = self._said
        self.outcome.setText(said if step is session.history.next_undo else "")
        urgent = (each.text for topic in URGENT for each in upkeep.concerns if each.topic == topic)
        self.verdict.show_project(
            session.project, session.survey.verdict, (*upkeep.advice, *urgent)
        )
        self.motion.show_project(session.project, upkeep.watching)
        self.landmarks.show_project(session.project, session.landmark)
        for page in (self.finding, self.timing, self.world):
            page.show_project(session.project)
