"""The active subject and joint: the diagram, its 3D position, and its error in each camera."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette, QPixmap
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from poseapp.base.arrays import known
from poseapp.geometry.ellipsoids import radius95
from poseapp.gui import theme
from poseapp.gui.body_diagram import BodyDiagram
from poseapp.gui.session import Session
from poseapp.gui.side_panel import SidePanel
from poseapp.gui.timeline import filled_of
from poseapp.project.labels import by_model, placed


def _decimals(value: float) -> int:
    """Four digits in all, so that three numbers fit on a line."""
    return max(4 - len(f"{abs(value):.0f}"), 0)


class _Readout(SidePanel):
    """Lines of a name and a value. Painted, as labels would lay out the window at each change."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[str, str, bool]] = []
        self.setAutoFillBackground(True)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("3D" + "  -0.000" * 3) + 10)

    def paintEvent(self, event: QPaintEvent) -> None:
        ink, metrics = self.palette().color(QPalette.ColorRole.WindowText), self.fontMetrics()
        with QPainter(self) as painter:
            for row, (name, value, alarming) in enumerate(self.rows):
                box = QRectF(0, row * metrics.height(), self.width() - 4, metrics.height())
                if box.bottom() <= self.height():
                    room = int(box.width()) - metrics.horizontalAdvance(value) - 6
                    painter.setPen(theme.SUSPECT if alarming else ink)
                    painter.drawText(
                        box, metrics.elidedText(name, Qt.TextElideMode.ElideRight, room)
                    )
                    painter.drawText(box, Qt.AlignmentFlag.AlignRight, value)


class Inspector(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.diagram = BodyDiagram(session)
        self.subjects = QComboBox()
        self.subjects.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.subjects.setToolTip("The subject being labelled. The digits choose too.")
        self.subjects.activated.connect(lambda number: session.select(subject=number))
        self.joint = theme.plain_label()
        font = self.joint.font()
        font.setBold(True)
        font.setPointSizeF(font.pointSizeF() * 1.3)
        self.joint.setFont(font)
        for widget in (self.subjects, self.joint):
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.readout = _Readout()
        column = QVBoxLayout()
        column.setSpacing(3)
        column.addWidget(self.subjects)
        column.addWidget(self.joint)
        column.addWidget(self.readout, 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.addWidget(self.diagram)
        layout.addLayout(column, 1)
        self.setFixedHeight(self.diagram.height())
        self._catch_up()
        session.updated.connect(self._catch_up)

    def _catch_up(self) -> None:
        session, project = self._session, self._session.project
        names = [subject.name for subject in project.subjects]
        if names != [self.subjects.itemText(index) for index in range(self.subjects.count())]:
            self.subjects.clear()
            for number, name in enumerate(names):
                swatch = QPixmap(10, 10)
                swatch.fill(theme.subject_colour(number))
                self.subjects.addItem(swatch, name)
        self.subjects.setCurrentIndex(session.subject)
        self.joint.setText(project.skeleton.names[session.joint].replace("_", " "))

        pose, joint = session.pose, session.joint
        point, errors = session.live.best(session.subject)[joint], pose.errors[:, joint]
        if known(point):
            where = "  ".join(f"{value:.{_decimals(value)}f}" for value in point)
        else:
            where = "needs two views" if project.calibration else "not yet"
        rows = [("3D", where, False)]
        if session.live.current and known(pose.covariances[joint]):
            rows.append(
                ("95% within", f"{1000 * radius95(pose.covariances[joint]):,.0f} mm", False)
            )
        if (filled := filled_of(project, session.subject)) is not None:
            here = filled[session.frame : session.frame + 1, joint].any()
            rows += [("filled in by", "the library", False)] if here else []
        there = placed(pose.records[:, joint])
        pending = by_model(pose.records[:, joint]) & ~pose.accepted[:, joint]
        # With more cameras than lines, the worst come first.
        many = len(errors) > 6
        for camera in np.argsort(-np.nan_to_num(errors)) if many else range(len(errors)):
            value = f"{errors[camera]:.1f} px" if np.isfinite(errors[camera]) else "labelled"
            if pending[camera]:
                value += f"  ·  {pose.records['confidence'][camera, joint]:.0%}"
            suspect = bool(pose.suspect[camera, joint])
            value = value if there[camera] else "–"
            if session.hidden is not None and session.hidden[camera, joint]:
                value = f"hidden  {value}" if there[camera] else "hidden"
            rows.append((project.views[camera].name, value, suspect))
        if rows != self.readout.rows:
            self.readout.rows = rows
            self.readout.update_soon()
