import numpy as np
from scipy.ndimage import gaussian_filter

from poseapp.base.progress import Progress
from poseapp.gui.dialogs.import_dialog import ImportDialog
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.project.labels import by_model
from tests.gui.driver import filmed
from tests.matching import crowds
from tests.takes import cameras_round, motion, project_of, seen_by, solved, write_deeplabcut


def test_labels_are_carried_over_the_range_and_undone_in_one_step(user, tmp_path):
    points = motion(8)
    cameras = cameras_round(points, size=(320, 240), scale=60)[:1]
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(240, 320)), 2)
    texture = np.dstack([np.clip(128 + 400 * noise, 0, 255).astype(np.uint8)] * 3)
    pixels = np.full((1, 8, 14, 2), np.nan)
    pixels[0, 0] = seen_by(cameras, points)[0, 0]
    project = project_of(cameras, pixels, calibrated=False)
    user.open(filmed(project, tmp_path, lambda _, frame, __: np.roll(texture, 2 * frame, axis=1)))
    user.press(*["Right"] * 5, "]", "Shift+D")
    user.settle()
    assert np.allclose(user.saved(0, 5), pixels[0, 0] + [10, 0], atol=1)
    assert by_model(user.session.pose.records).all() and np.isnan(user.saved(0, 6)).all()
    user.press("Ctrl+Z")
    assert np.isnan(user.saved(0, 5)).all()


def test_an_openpose_folder_dropped_with_its_calibration_gives_each_person_in_3d(user, tmp_path):
    cameras, people = crowds.CAMERAS[:2], [crowds.runner(), crowds.runner(170, (0, 1), scale=0.9)]
    known = crowds.project_for(cameras, seconds=0.4)
    truth = crowds.filmed(known, cameras, people)
    for number, view in enumerate(truth, 1):
        crowds.write_openpose(tmp_path / "pose" / f"cam{number}_json", view[:: (-1) ** number])
    export(known, ExportOptions(tmp_path / "Calib.toml", "anipose"), Progress())
    user.open(crowds.project_for(cameras, seconds=0.4, calibrated=False))
    user.drop(tmp_path / "pose", tmp_path / "Calib.toml")
    user.confirm(user.dialog())
    user.settle()
    assert sorted(crowds.identities(user.session.project, truth).tolist()) == [[0, 20], [20, 0]]
    for person in people:
        errors = [
            abs(pose.points - person(np.zeros(1))[0]).max() for pose in user.session.live.poses
        ]
        assert min(errors) < 0.01


def test_the_import_dialog_offers_only_the_options_that_the_file_has(user, tmp_path):
    points = motion(8)
    cameras = cameras_round(points)
    project = solved(project_of(cameras, seen_by(cameras, points)), method="triangulate")
    user.open(project)
    write_deeplabcut(tmp_path / "cam1.csv", seen_by(cameras, points)[0])
    export(project, ExportOptions(tmp_path / "take.trc"), Progress())
    dlt = np.array([(each.matrix @ each.ideal_projection).ravel() for each in cameras])
    np.savetxt(tmp_path / "dltCoefs.csv", (dlt[:, :11] / dlt[:, 11:]).T, delimiter=",")
    offered = {"cam1.csv": "first_frame", "take.trc": "offset", "dltCoefs.csv": "origin"}
    for name, option in offered.items():
        user.drop(tmp_path / name)
        dialog = user.dialog(ImportDialog)
        user.until(lambda dialog=dialog: dialog.follower.idle)
        assert [each for each in offered.values() if dialog.fields[each].isVisible()] == [option]
        dialog.reject()
