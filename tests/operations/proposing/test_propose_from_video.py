from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.operations.proposing.bench import Bench
from poseapp.operations.proposing.detectors import outdated
from poseapp.operations.proposing.options import Box, ProposeOptions
from poseapp.operations.proposing.propose import evidence_of, propose
from poseapp.project import label_edits
from poseapp.project.labels import pixels_of
from poseapp.project.model import Detector
from poseapp.project.store import Store, create_project_file
from tests.footage import KEYS
from tests.takes import SKELETON, solved

BETWEEN = np.setdiff1d(np.arange(17), KEYS)


def proposed(project, **options):
    edit = propose(project, ProposeOptions("forest", **options), Progress())
    return edit.applied(project), " ".join(edit.warnings)


def misses(project, take, frames=BETWEEN):
    """In pixels, where the player is about 160 tall."""
    found = [pixels_of(project.labels.top(0, n, np.array(frames))) for n in range(3)]
    return np.linalg.norm(found - take.pixels[:, frames], axis=-1)


def taught(take):
    return replace(
        take.bare, detectors={"forest": replace(take.keyed.detectors["forest"], imported=True)}
    )


def test_the_forest_fills_the_frames_between_key_frames_of_panning_cameras(take):
    project = proposed(take.keyed)[0]
    assert misses(project, take).mean() < 3.5
    assert project.detectors["forest"] is take.keyed.detectors["forest"]
    errors = np.linalg.norm(solved(project).motion.points[0] - take.points, axis=-1)
    assert errors[BETWEEN].mean() < 0.035


def test_a_view_without_a_calibration_is_searched_in_2d(take):
    project = proposed(replace(take.keyed, calibration=None), frames=range(1, 4))[0]
    assert np.median(misses(project, take, [1, 2, 3])) < 3.5


def test_a_box_in_two_views_or_a_few_clicks_say_where_to_look(take):
    with pytest.raises(PoseappError, match="not found"):
        proposed(taught(take), frames=range(6, 8))
    boxes = [
        Box(
            take.bare.views[n].name,
            *take.pixels[n, 6].min(axis=0) - 15,
            *take.pixels[n, 6].max(axis=0) + 5,
        )
        for n in (0, 1)
    ]
    assert (
        np.median(misses(proposed(taught(take), frames=range(6, 8), boxes=boxes)[0], take, [6, 7]))
        < 4
    )
    project = taught(take)
    for camera in (0, 2):
        project = label_edits.place(
            label_edits.Spot(0, camera, 6), 12, take.pixels[camera, 6, 12]
        ).applied(project)
    assert np.median(misses(proposed(project, frames=range(6, 7))[0], take, [6])) < 4


def test_a_video_that_is_gone_is_named_and_the_others_serve(take, tmp_path):
    views = (*take.keyed.views[:2], replace(take.keyed.views[2], media=tmp_path / "gone.mp4"))
    project, warnings = proposed(replace(take.keyed, views=views), frames=range(2, 3))
    assert "gone.mp4" in warnings and np.median(misses(project, take, [2])) < 4


def test_the_forest_is_kept_in_the_project_and_taken_to_another(take, tmp_path):
    create_project_file(tmp_path / "t.pose", take.keyed)
    with Store(tmp_path / "t.pose") as store:
        export(store.project, ExportOptions(tmp_path / "learned.npz", "detectors"), Progress())
    with np.load(tmp_path / "learned.npz", allow_pickle=False) as file:
        assert file["joints"].tolist() == list(SKELETON.names)
    options = ImportOptions([tmp_path / "learned.npz"])
    other = import_files(take.bare, options, Progress()).applied(take.bare)
    assert other.detectors["forest"].imported
    for name, array in take.keyed.detectors["forest"].arrays.items():
        np.testing.assert_array_equal(other.detectors["forest"].arrays[name], array)

    backward = replace(SKELETON, joints=SKELETON.joints[::-1])
    with pytest.raises(PoseappError, match="same skeleton"):
        import_files(replace(take.bare, skeleton=backward), options, Progress())
    (tmp_path / "learned.npz").write_bytes((tmp_path / "learned.npz").read_bytes()[:5000])
    with pytest.raises(PoseappError, match="damaged"):
        import_files(take.bare, options, Progress())
    np.savez(tmp_path / "learned.npz", joints=np.array([print]))
    with pytest.raises(PoseappError, match="not poseapp's plain arrays"):
        import_files(take.bare, options, Progress())


def test_it_learns_again_when_a_quarter_more_is_labelled():
    assert [outdated(Detector({}, 20), count) for count in (12, 24, 25)] == [False, False, True]
    assert not outdated(Detector({}, 0, imported=True), 100) and outdated(None, 0)


def test_a_forest_needs_labels_to_learn_from(take):
    with pytest.raises(PoseappError, match="nothing to learn from; label a whole pose"):
        proposed(take.bare)


def test_a_heat_map_peaks_at_its_joint(take):
    for camera, scores in evidence_of(take.keyed, 0, 6, "forest", Bench(), Progress()).items():
        row, column = np.unravel_index(scores.maps[13].argmax(), scores.maps.shape[1:])
        assert np.linalg.norm(scores.matrix @ [*take.pixels[camera, 6, 13], 1] - [column, row]) < 2
    assert camera == 2
