"""The Key postures panel: the steps, and the path and speed that come of them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QTabBar, QWidget

from poseapp.gui.cameras.fields import Fields, end_typing
from poseapp.gui.cameras.panel import WIDTH
from poseapp.gui.cameras.parts import stack
from poseapp.gui.postures.steps_page import StepsPage
from poseapp.gui.postures.travel_page import TravelPage
from poseapp.gui.session import Session

STEPS, TRAVEL = range(2)


class PosturesPanel(QWidget):
    def __init__(self, session: Session, steps: StepsPage, travel: TravelPage) -> None:
        super().__init__()
        self._session, self.steps, self.travel = session, steps, travel
        self.tabs, self.area = QTabBar(), QScrollArea(widgetResizable=True)
        for title in ("Steps", "Path and speed"):
            self.tabs.addTab(title)
        self.area.setWidget(steps)
        self.area.setFrameShape(QFrame.Shape.NoFrame)
        self.area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for widget in (self.tabs, self.area):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        stack(self, self.tabs, self.area, travel).setSpacing(0)
        travel.hide()
        Fields(self)
        self.setMinimumWidth(max(WIDTH, steps.minimumSizeHint().width()))
        self.tabs.currentChanged.connect(self._turn_to)
        steps.tracked.connect(lambda: self.tabs.setCurrentIndex(TRAVEL))

    def _turn_to(self, page: int) -> None:
        end_typing()
        self._session.take_tool(None)
        self.area.setVisible(page == STEPS)
        self.travel.setVisible(page == TRAVEL)
