import json

import numpy as np
from PySide6.QtWidgets import QDialog, QPlainTextEdit

from poseapp.gui.dialogs.import_dialog import ImportDialog
from poseapp.gui.dialogs.options_form import OptionsForm
from poseapp.gui.dialogs.wording import in_the_window
from poseapp.project.store import create_project_file
from tests.gui.driver import filmed, picture_of
from tests.takes import (
    SKELETON,
    cameras_round,
    motion,
    project_of,
    seen_by,
    solved,
    write_deeplabcut,
)

POINTS = motion(6)
CAMERAS = cameras_round(POINTS, size=(640, 360), scale=70)
PIXELS = seen_by(CAMERAS, POINTS)


def choose(box, value):
    box.setCurrentIndex(box.findData(value))


def test_the_import_shows_its_mapping_over_the_video_before_anything_changes(user, tmp_path):
    names = ["RAnkle", *SKELETON.names[1:6], "paw", *SKELETON.names[7:]]
    path = write_deeplabcut(tmp_path / "clicks.csv", PIXELS[1], names=names)
    user.open(filmed(project_of(CAMERAS, frames=6), tmp_path))
    user.drop(path)
    form = user.dialog(ImportDialog)
    user.until(lambda: form.follower.idle)
    assert "does not tell the camera; give “Camera”" in form.said.toPlainText()
    assert form.pairs["joints", "RAnkle"].currentText() == "Automatic: right_ankle"
    assert form.fields["camera"].isVisible() and not form.fields["units"].isVisible()

    choose(form.fields["camera"], "cam2")
    choose(form.pairs["joints", "paw"], "right_wrist")
    choose(form.pairs["joints", "head"], "")
    user.until(lambda: form.follower.idle)
    assert "78 hand labels" in form.said.toPlainText() and form.view.currentText() == "cam2"
    assert (
        abs(np.median(picture_of(form.picture)) - 90) < 4 and not user.session.project.labels.tracks
    )
    user.confirm(form)
    user.settle()
    assert (
        np.allclose(user.saved(1, 3)[:13], PIXELS[1, 3, :13], atol=1e-3)
        and np.isnan(user.saved(1, 3)[13]).all()
    )


def test_an_export_asks_only_what_its_format_heeds_and_comes_back_as_a_reference(user, tmp_path):
    user.open(project_of(CAMERAS, PIXELS))
    user.press("Ctrl+E")
    form = user.dialog(OptionsForm)
    form.fields["fps"].setText("50")
    choose(form.fields["format"], "anipose")
    assert not form.fields["fps"].isVisible()
    choose(form.fields["format"], "trc")
    user.confirm(form)
    user.choose_file(tmp_path / "out.trc")
    user.settle()
    assert float((tmp_path / "out.trc").read_text().splitlines()[2].split("\t")[0]) == 50

    user.drop(tmp_path / "out.trc")
    user.confirm(user.dialog(ImportDialog))
    user.settle()
    assert np.abs(user.session.project.reference.points[0] - POINTS).max() < 0.002
    user.window.action["evaluate"].trigger()
    user.until(
        lambda: user.window.findChild(QDialog) and user.dialog().windowTitle() == "Evaluation"
    )
    assert "PCK" in user.dialog().findChild(QPlainTextEdit).toPlainText()


def test_a_dataset_of_two_takes(user, tmp_path):
    create_project_file(tmp_path / "other.pose", solved(project_of(CAMERAS, PIXELS)))
    user.open(filmed(project_of(CAMERAS, PIXELS), tmp_path))
    user.window.action["dataset"].trigger()
    form = user.dialog(OptionsForm)
    form.column.itemAt(1).widget().click()
    user.choose_file(tmp_path / "other.pose")
    assert form.intro.text() == "Takes: take, other"
    user.confirm(form)
    user.choose_file(tmp_path / "set")
    user.settle()
    assert len(json.loads((tmp_path / "set" / "manifest.json").read_text())["takes"]) == 2
    assert len(list((tmp_path / "set").rglob("*.jpg"))) == 18


def test_a_merged_copys_conflict_is_settled_in_the_queue(user, tmp_path):
    hers = PIXELS.copy()
    hers[0, 2, 6] += 20
    create_project_file(tmp_path / "ann.pose", project_of(CAMERAS, hers))
    user.open(project_of(CAMERAS, PIXELS))
    user.window.action["merge"].trigger()
    user.choose_file(tmp_path / "ann.pose")
    user.settle()
    user.press("Down")
    user.settle()
    assert "ann has it 28 px away" in user.space.review.list.currentItem().text()
    assert np.allclose(user.session.offered.pixel, hers[0, 2, 6], atol=1e-3)
    user.press("Y")
    assert np.allclose(user.saved(0, 2), hers[0, 2], atol=1e-3) and user.session.offered is None


def test_flags_become_the_labels_of_fields_but_file_names_stay():
    assert in_the_window("give --units (see --format).") == "give “Units” (see “Format”)."
    assert (
        in_the_window("a--units.csv, --units.csv, --nothing")
        == "a--units.csv, --units.csv, --nothing"
    )
