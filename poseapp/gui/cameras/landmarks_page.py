"""The landmarks: fixed points of the background, clicked in the panes."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from poseapp.gui.cameras.commands import CameraCommands
from poseapp.gui.cameras.parts import button, stack, words
from poseapp.gui.session import Session
from poseapp.gui.widgets import row
from poseapp.project.landmark_edits import remove_landmark
from poseapp.project.model import Project

HINT = (
    "A landmark is a fixed point of the background. Choose one, then click it in the panes. "
    "A right click takes that back, and Esc returns to the joints.\n"
    "In two views it can set the world. In two frames it corrects a camera's motion. "
    "With coordinates, enough of them give the cameras."
)


class LandmarksPage(QWidget):
    def __init__(self, session: Session, commands: CameraCommands) -> None:
        super().__init__()
        self._session = session
        self._shown: object = None
        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setHeaderLabels(["Name", "Views", "Clicks", "Coordinates"])
        self.list.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setFixedHeight(130)
        self.list.itemClicked.connect(lambda item: session.select_landmark(item.text(0)))
        self.list.currentItemChanged.connect(self._step_to)
        self.list.itemActivated.connect(lambda item: session.select_landmark(item.text(0)))
        self.list.itemDoubleClicked.connect(lambda item: commands.edit_landmark(item.text(0)))
        self.new = button("New", "Add a landmark, to click in the panes", commands.add_landmark)
        self.edit = button(
            "Edit…",
            "Its name and coordinates",
            lambda: commands.edit_landmark(session.landmark or ""),
        )
        self.remove = button(
            "Remove",
            "With all its clicks",
            lambda: session.apply(remove_landmark(session.landmark or "")),
        )
        stack(self, self.list, row(self.new, self.edit, self.remove), words(HINT, faint=True))

    def show_project(self, project: Project, active: str | None) -> None:
        if (state := (project.landmarks, active)) == self._shown:
            return
        self._shown = state
        with QSignalBlocker(self.list):
            self._fill(project, active)
        for each in (self.edit, self.remove):
            each.setEnabled(active is not None)

    def _step_to(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and self.list.hasFocus():
            self._session.select_landmark(item.text(0))

    def _fill(self, project: Project, active: str | None) -> None:
        while self.list.topLevelItemCount() > len(project.landmarks):
            self.list.takeTopLevelItem(len(project.landmarks))
        for number, landmark in enumerate(project.landmarks):
            item = self.list.topLevelItem(number) or QTreeWidgetItem(self.list)
            views = {click.camera for click in landmark.clicks}
            place = ", ".join(f"{value:g}" for value in landmark.place or ())
            for column, text in enumerate((landmark.name, len(views), len(landmark.clicks), place)):
                item.setText(column, str(text))
            item.setSelected(landmark.name == active)
            if landmark.name == active:
                self.list.setCurrentItem(item)
                self.list.scrollToItem(item)
