"""Which notices stand beside the panes: what is amiss with the project, and what to do next."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

from poseapp.gui.next_step import first_step, next_step
from poseapp.gui.notices import Button, Notice, Notices
from poseapp.gui.session import Session
from poseapp.gui.upkeep import Upkeep
from poseapp.operations.concerns import Concern

URGENT = ("odd", "timing", "doubt", "mirror")
# A pane tells of its own missing video, and the next step of a stale result or doubted labels.
TOLD_ELSEWHERE = ("media", "stale", "labels")
BUTTONS = {
    "mirror": ("keep", "flip"),
    "scale": ("subject",),
    "odd": ("recalibrate",),
    "timing": ("sync",),
}
ONE_CAMERA = "For a walk or a golf swing, one camera is enough."
SETTLE_MS = 300


class Advice(QObject):
    """guided: whether the panel for one camera is open, which gives its own advice."""

    def __init__(
        self, session: Session, upkeep: Upkeep, notices: Notices, guided: Callable[[], bool]
    ) -> None:
        super().__init__(session)
        self._session, self._upkeep, self._notices, self._guided = session, upkeep, notices, guided
        self._step: Notice | None = None
        self._later = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._later.timeout.connect(self.show)
        upkeep.changed.connect(self.show)

    @property
    def idle(self) -> bool:
        return not self._later.isActive()

    def show(self) -> None:
        project = self._session.project
        concerns = [each for each in self._upkeep.concerns if each.topic not in TOLD_ELSEWHERE]
        notices = self._beginning()
        notices += [_of(each) for each in concerns if each.topic in URGENT]
        if project.description:
            notices.append(Notice(project.description, buttons=(Button("next_unfinished"),)))
        if project.body_motion is not None and project.motion_stale and not self._upkeep.idle:
            # A refit is about to settle that, and the step must not flicker after each click.
            self._later.start()
        else:
            self._step = next_step(project, self._session.coverage)
        notices += [self._step] if self._step else []
        if not any(subject.height for subject in project.subjects):
            notices += [_of(each) for each in concerns if each.topic == "scale"]
        lesser = [_of(each) for each in concerns if each.topic not in (*URGENT, "scale")]
        self._notices.set_standing(notices, lesser)

    def _beginning(self) -> list[Notice]:
        """What stands between the project and its first 3D."""
        project, advice = self._session.project, self._upkeep.advice
        filmed = any(view.media is not None for view in project.views)
        if filmed and len(project.views) == 1 and project.motion is None:
            # The advice is then to add a camera, which the panel does without.
            text = " ".join((*advice, ONE_CAMERA))
            notice = Notice(text, False, (Button("postures"),), bool(advice))
            return [] if self._guided() else [notice]
        if filmed and not project.labels.tracks:
            return [first_step(project)]
        return [Notice(text, lasting=True) for text in advice]


def _of(concern: Concern) -> Notice:
    return Notice(
        concern.text,
        warning=concern.topic not in ("scale", "path"),
        buttons=tuple(map(Button, BUTTONS.get(concern.topic, ()))),
        lasting=concern.topic in ("doubt", "mirror"),
    )
