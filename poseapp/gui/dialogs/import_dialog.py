"""Asks how to import files, and shows over the video what would come of it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed, sentence
from poseapp.base.progress import Progress
from poseapp.base.text import shown
from poseapp.body.joint_names import match_names
from poseapp.formats import contents
from poseapp.gui import theme
from poseapp.gui.dialogs.import_picture import ImportPicture
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.dialogs.wording import in_the_window
from poseapp.gui.following import Follower
from poseapp.gui.jobs import Jobs
from poseapp.operations.exchange.importing import (
    ImportOptions,
    Read,
    has_origin,
    names_in,
    read_files,
)
from poseapp.operations.exchange.imports.preview import Preview, preview
from poseapp.project.model import Project

ASKED = {
    contents.LabelFile: ("camera", "subject", "source", "overwrite", "first_frame"),
    contents.PeopleFile: ("camera", "subject", "source", "overwrite", "people", "layout"),
    contents.CalibrationFile: ("camera", "units", "up"),
    contents.LandmarkFile: ("camera", "units", "up"),
    contents.PointsFile: ("subject", "units", "up", "offset"),
}
FIELDS = ("format", *dict.fromkeys(name for names in ASKED.values() for name in names), "origin")
MOST_PAIRED = 200
Result = tuple[str | None, list[Read] | None, Preview | PoseappError]


def _asked(content: contents.Content) -> list[str]:
    names = [name for kind, own in ASKED.items() if isinstance(content, kind) for name in own]
    return [*names, "origin"] if has_origin(content) else names


class ImportDialog(OptionsForm):
    """accepted: gets the options, and the files' contents if they have been read that way.

    pairs: by "joints" or "cameras" and the file's name, the choice of ours.
    """

    def __init__(
        self,
        parent: QWidget,
        project: Project,
        jobs: Jobs,
        paths: Sequence[Path],
        accepted: Callable[[ImportOptions, list[Read] | None], None],
    ) -> None:
        super().__init__(
            parent,
            "Import",
            ImportOptions,
            FIELDS,
            lambda values: accepted(self._options(values), self._reads.get(values["format"])),
            intro=listed([path.name for path in paths]),
            choices={"camera": {name: name for name in project.camera_names}},
        )
        self._project, self._paths = project, paths
        self._reads: dict[str | None, list[Read]] = {}
        self._named: object = None
        self.pairs: dict[tuple[str, str], QComboBox] = {}
        self.picture, self.view, self.said = (
            ImportPicture(),
            QComboBox(),
            QPlainTextEdit("Reading…"),
        )
        self.said.setReadOnly(True)
        self.said.setTabChangesFocus(True)
        self.said.setFixedHeight(7 * self.fontMetrics().lineSpacing())
        self.view.addItems(project.camera_names)
        self.view.setCurrentIndex(-1)
        self._names = QScrollArea(widgetResizable=True)
        self._names.setFrameShape(QFrame.Shape.NoFrame)
        self._names.setMinimumWidth(340)
        self.column.addWidget(self._names, 1)
        top, right = QHBoxLayout(), QVBoxLayout()
        for widget in (QLabel("Preview in"), self.view):
            top.addWidget(widget)
        top.addStretch()
        right.addLayout(top)
        right.addWidget(self.picture, 1)
        right.addWidget(self.said)
        self.row.addLayout(right, 2)
        self.resize(980, 620)
        self.asked.show_only(["format"])
        self.follower = Follower(self, jobs, self._prepare, self._show, 60)
        self.finished.connect(self.follower.stop)
        self.asked.changed.connect(self.follower.request)
        self.view.activated.connect(self.follower.request)
        self.follower.request()

    def _options(self, values: dict[str, Any]) -> ImportOptions:
        chosen = {
            kind: [
                (name, box.currentData())
                for (own, name), box in self.pairs.items()
                if own == kind and box.currentIndex()
            ]
            for kind in ("joints", "cameras")
        }
        return ImportOptions(
            self._paths, **values, joints=chosen["joints"], cameras=chosen["cameras"]
        )

    def _prepare(self) -> Callable[[Progress], Result]:
        options = self._options(self.asked.read() or {})
        known, camera = self._reads.get(options.format), self.view.currentIndex()
        project = self._project

        def work(progress: Progress) -> Result:
            try:
                reads = known or read_files(options, progress)
            except PoseappError as error:
                return options.format, None, error
            shown_in = camera if camera >= 0 else None
            return options.format, reads, preview(project, reads, options, shown_in, progress)

        return work

    def _show(self, result: Result) -> None:
        kind, reads, found = result
        if reads is not None:
            self._reads = {kind: reads}
            self.asked.show_only(["format", *(name for _, each in reads for name in _asked(each))])
            self._offer_names(*names_in(reads, (self.asked.read() or {}).get("layout")))
        if isinstance(found, Preview):
            self.view.setCurrentIndex(found.camera)
            lines = [*(f"Warning: {text}" for text in found.warnings), *found.notes]
        else:
            lines = [f"This cannot be imported. {sentence(str(found))}"]
        self.picture.show_preview(found if isinstance(found, Preview) else None)
        self.said.setPlainText(in_the_window("\n".join(lines)))

    def _offer_names(self, joints: list[str], cameras: list[str]) -> None:
        if (joints, cameras) == self._named:
            return
        self._named, self.pairs, page = (joints, cameras), {}, QWidget()
        form, ours = QFormLayout(page), self._project.skeleton.names
        form.setContentsMargins(0, 6, 4, 0)
        form.setVerticalSpacing(2)
        matched = ["no match" if j is None else ours[j] for j in match_names(joints, ours).joints]
        for kind, theirs, own, usual in (
            ("cameras", cameras, self._project.camera_names, ["Automatic"] * len(cameras)),
            ("joints", joints, ours, [f"Automatic: {each}" for each in matched]),
        ):
            if theirs:
                form.addRow(QLabel(f"<b>The files' {kind}</b>"))
            for name, first in zip(theirs[:MOST_PAIRED], usual, strict=False):
                self.pairs[kind, name] = box = QComboBox()
                for text, value in ((first, None), ("Leave out", ""), *zip(own, own, strict=True)):
                    box.addItem(text, value)
                box.currentIndexChanged.connect(self.follower.request)
                form.addRow(theme.plain_label(shown(name, 22)), box)
        self._names.setWidget(page)
