from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.arrays import known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.geometry.camera import Camera
from poseapp.media.video import Video
from poseapp.media.writing import write_video
from poseapp.operations.carrying.carry import CarryOptions, carry
from poseapp.project import label_edits
from poseapp.project.labels import Layer, Source, Track, pixels_of
from poseapp.project.model import Subject
from poseapp.project.range_edits import mark_frames
from poseapp.project.review import Mark
from tests.takes import FPS, SKELETON, project_of, seen_by, with_labels
from tests.tracking.carrying.spots import drawn

SIZE, FRAMES = (320, 320), 13
HEAD, ANKLE = SKELETON.find("head"), SKELETON.find("left_ankle")
JOINTS, BETWEEN = [HEAD, ANKLE], slice(1, FRAMES - 1)
SWAY = np.sin(np.linspace(0, np.pi, FRAMES))
POINTS = np.full((FRAMES, len(SKELETON.joints), 3), np.nan)
POINTS[:, HEAD] = np.outer(SWAY, [0.2, 0.1, 0.0]) + np.array([0.0, 0.0, 1.6])
POINTS[:, ANKLE] = np.outer(SWAY, [-0.1, 0.3, 0.2])
CAMERAS = [
    Camera.looking_at(np.array([x, y, 1.5]), np.array([0, 0, 0.8]), 700, SIZE)
    for x, y in ((6, 0), (-3, 5), (-3, -5))
]
PIXELS = seen_by(CAMERAS, POINTS)
KEYS = np.where(np.isin(np.arange(FRAMES), [0, FRAMES - 1])[:, None, None], PIXELS, np.nan)


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """In the second view the head's disc wanders off it, and in the third the ankle is hidden."""
    shown, project, views = PIXELS.copy(), project_of(CAMERAS, KEYS), []
    shown[1, :, HEAD, 1] += 24 * SWAY
    shown[2, 5:8, ANKLE] = np.nan
    for view, pixels in zip(project.views, shown, strict=True):
        path = tmp_path_factory.mktemp("carry") / f"{view.name}.mp4"
        write_video(path, (np.dstack([grey] * 3) for grey in drawn(pixels, SIZE)), FPS)
        views.append(replace(view, media=path))
    return replace(project, views=tuple(views))


def carried(project, **options):
    return carry(project, CarryOptions(**options), Progress()).applied(project)


def layer(project, which=Layer.PROPOSAL, subject=0):
    tracks = (Track(subject, camera, which) for camera in range(len(project.views)))
    return np.array([project.labels.read(track, np.arange(FRAMES)) for track in tracks])


def errors(project):
    return np.linalg.norm(pixels_of(layer(project)) - PIXELS, axis=-1)


def test_the_other_views_overrule_a_slip_and_fill_a_loss(keyed):
    edit = carry(keyed, CarryOptions(), Progress())
    project = edit.applied(keyed)
    assert errors(project)[:, 3:10, JOINTS].max() < 1.5
    assert np.array_equal(known(pixels_of(layer(project))), known(PIXELS) & ~known(KEYS))
    assert np.array_equal(layer(project, Layer.USER), layer(keyed, Layer.USER))
    assert "Carried 66 labels to 11 frames" in edit.notes[0]
    assert not edit.warnings


def test_without_a_calibration_each_view_stands_alone_and_losses_are_named(keyed):
    bare = replace(keyed, calibration=None)
    edit = carry(bare, CarryOptions(), Progress())
    found = errors(edit.applied(bare))
    assert found[0, BETWEEN, JOINTS].max() < 1.0
    assert found[1, 6, HEAD] == pytest.approx(24, abs=1)
    assert "Lost 3 labels" in edit.warnings[0]
    assert "left_ankle in cam3, frame 5" in edit.warnings[0]


def test_one_joint_in_one_camera_and_range_leaves_the_other_proposals(keyed):
    before = keyed
    for camera in range(3):
        before = with_labels(before, camera, PIXELS[camera] + 9, Layer.PROPOSAL, Source.PROPOSED)
    after = carried(before, camera="cam2", joint="head", frames=range(5, 8))
    changed = np.argwhere(layer(after) != layer(before)).tolist()
    assert changed == [[1, frame, HEAD] for frame in (5, 6, 7)]
    assert errors(after)[1, 5:8, HEAD].max() < 1.5


def test_approvals_and_clicks_made_meanwhile_are_spared(keyed):
    edit = carry(keyed, CarryOptions(), Progress())
    later = mark_frames(Mark.APPROVED, [0], range(3, 5), True).applied(keyed)
    later = label_edits.place(label_edits.Spot(0, 0, 8), HEAD, np.array([5, 5])).applied(later)
    made = known(pixels_of(layer(edit.applied(later))))
    assert np.flatnonzero(made[0, :, HEAD]).tolist() == [1, 2, 5, 6, 7, 9, 10, 11]


def test_a_faster_camera_gets_all_its_frames_and_two_subjects_share_a_decode(keyed, monkeypatch):
    fast = replace(keyed.views[0], name="fast", times=keyed.views[0].times / 2)
    project = replace(keyed, views=(keyed.views[0], fast), calibration=None)
    project = replace(project, subjects=(Subject("one"), Subject("two")))
    project = with_labels(with_labels(project, 1, KEYS[0]), 1, KEYS[0], subject=1)
    decoded, decode = [], Video._decode
    monkeypatch.setattr(Video, "_decode", lambda *a: decoded.append(a[1]) or decode(*a))
    project = carried(project, camera="fast")
    assert decoded == list(range(FRAMES))
    for subject in (0, 1):
        found = pixels_of(layer(project, subject=subject))[1]
        assert np.abs(found - PIXELS[0])[BETWEEN, JOINTS].max() < 1.0


def test_a_missing_video_is_named(keyed, tmp_path):
    gone = replace(keyed.views[2], media=tmp_path / "gone.mp4")
    project = replace(keyed, views=(*keyed.views[:2], gone))
    edit = carry(project, CarryOptions(), Progress())
    assert any("cam3" in each and "gone.mp4" in each for each in edit.warnings)
    assert errors(edit.applied(project))[0, BETWEEN, ANKLE].max() < 1.0
    with pytest.raises(PoseappError, match=r"gone\.mp4"):
        carried(project, camera="cam3")
    with pytest.raises(PoseappError, match="no video"):
        carried(project_of(CAMERAS, KEYS))


def test_a_joint_without_key_frames_is_refused(keyed):
    with pytest.raises(PoseappError, match="label a key frame"):
        carried(keyed, joint="neck")


def test_cancelling_stops_the_reading(keyed, monkeypatch):
    progress, read, calls = Progress(), Video.read, []
    monkeypatch.setattr(Video, "read", lambda *a: calls.append(progress.cancel()) or read(*a))
    with pytest.raises(Cancelled):
        carry(keyed, CarryOptions(), progress)
    assert len(calls) <= len(keyed.views)
