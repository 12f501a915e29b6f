from dataclasses import replace

import cv2
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.geometry.raster import projection_near
from poseapp.media.writing import write_video
from poseapp.operations.project.new import view_of
from poseapp.operations.tracking.options import TrackOptions
from poseapp.operations.tracking.track import track
from poseapp.project.labels import Labels, Layer, Method, Source, Track, pixels_of, placed
from poseapp.project.model import Calibration, Subject
from poseapp.project.range_edits import mark_frames
from poseapp.project.review import Mark
from tests.flesh import Figure, clutter, filmed, runner
from tests.takes import FPS, motion, seen_by, with_labels

FRAMES, KEYS, BETWEEN = 7, (0, 6), slice(1, 6)
FIGURE, CAMERAS = runner(FRAMES)
PIXELS = seen_by(CAMERAS, FIGURE.points)


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    return filmed(tmp_path_factory.mktemp("track"), FIGURE, CAMERAS, KEYS)


def tracked(project, **options):
    edit = track(project, TrackOptions(**options), Progress())
    return edit, edit.applied(project)


def proposals(project, subject=0):
    tracks = [Track(subject, camera, Layer.PROPOSAL) for camera in range(len(project.views))]
    return np.array([project.labels.read(track, np.arange(FRAMES)) for track in tracks])


def errors(project, subject=0, true=PIXELS):
    return np.linalg.norm(pixels_of(proposals(project, subject)) - true, axis=-1)


def labelled(project, frames, pixels=PIXELS, **more):
    project = replace(project, labels=Labels(project.labels.joints))
    for camera, own in enumerate(pixels):
        chosen = np.isin(np.arange(FRAMES), frames)[:, None, None]
        project = with_labels(project, camera, np.where(chosen, own, np.nan), **more)
    return project


def refilmed(project, folder, camera, figure=FIGURE, gone=(), path=None):
    still, file, pictures = CAMERAS[camera], folder / f"{camera}.mp4", []
    for frame, now in enumerate(path or [still] * FRAMES):
        turn = now.matrix @ now.rotation @ np.linalg.inv(still.matrix @ still.rotation)
        behind = cv2.warpPerspective(clutter(still.size, camera), turn, still.size)
        projection = projection_near(now, FIGURE.points[3, 2], 2.0, np.eye(2, 3))
        pictures.append(behind if frame in gone else figure.painted(frame, projection, behind)[0])
    write_video(file, pictures, FPS)
    return with_view(project, camera, view_of(project.views[camera].name, file, FPS, Progress()))


def with_view(project, camera, view):
    return replace(project, views=(*project.views[:camera], view, *project.views[camera + 1 :]))


STRAIGHT = np.linspace(PIXELS[:, 0], PIXELS[:, -1], FRAMES, axis=1)
PLAIN = np.linalg.norm(STRAIGHT - PIXELS, axis=-1)[:, BETWEEN].mean()


def test_proposes_between_the_key_frames_and_shows_its_way(keyed):
    glimpses, reports = [], []
    edit = track(
        keyed, TrackOptions(), Progress(lambda done, _: reports.append(done)), glimpses.append
    )
    done = edit.applied(keyed)
    made = proposals(done)
    assert errors(done)[:, BETWEEN].mean() < 0.5 * PLAIN
    assert not placed(made[:, KEYS]).any()
    assert (made[:, BETWEEN]["method"] == Method.TRACKING).all()
    confidence = made[:, BETWEEN]["confidence"]
    assert np.median(confidence) > 0.5
    assert confidence.max() <= 0.99
    assert (confidence.min(axis=0) < 0.8 * confidence.max(axis=0)).any(), "some are hidden"
    assert (edit.warnings, edit.frame) == ((), None)
    assert [each.frame for each in glimpses] == [1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1, 0]
    assert reports == sorted(reports)


@pytest.mark.parametrize(
    ("options", "mark"),
    [
        ({"method": "contour", "error": "lines"}, Method.CONTOUR),
        ({"method": "flow"}, Method.BODY_FLOW),
        ({"method": "region"}, Method.REGION),
        ({"method": "particles"}, Method.PARTICLES),
        ({"method": "annealed"}, Method.ANNEALED),
    ],
)
def test_each_method_marks_its_proposals_and_keeps_to_the_range(keyed, options, mark):
    done = tracked(labelled(keyed, [0, 2, 6]), frames=range(1, 2), **options)[1]
    assert (proposals(done)[:, 1]["method"] == mark).all()
    assert placed(proposals(done)).any(axis=(0, 2)).sum() == 1
    assert errors(done)[:, 1].mean() < 3


def test_heeds_a_label_between_and_leaves_it_and_approved_frames_alone(keyed):
    wrist, moved = 6, FIGURE.points.copy()
    moved[3, wrist, 2] += 0.15
    pixels = seen_by(CAMERAS, moved)
    pixels[2, 3] = pixels[:, 3, :wrist] = pixels[:, 3, wrist + 1 :] = np.nan
    project = labelled(keyed, [0, 3, 6], pixels)
    project = mark_frames(Mark.APPROVED, [0], range(5, 6), on=True).applied(project)
    done = tracked(project)[1]
    apart = errors(done, true=seen_by(CAMERAS, moved))[:, 3, wrist]
    assert np.isnan(apart[:2]).all()
    assert apart[2] < 2
    assert not placed(proposals(done)[:, 5]).any()


def test_stops_where_the_subject_is_gone_and_points_to_the_frame(keyed, tmp_path):
    project = keyed
    for camera in range(3):
        project = refilmed(project, tmp_path, camera, gone=(3, 4))
    for camera, method in enumerate([Method.CONTOUR, Method.NETWORK]):
        old = np.where((np.arange(FRAMES) == 3)[:, None, None], PIXELS[camera], np.nan)
        project = with_labels(project, camera, old, Layer.PROPOSAL, Source.PROPOSED, method=method)
    edit, done = tracked(project)
    assert edit.frame == 3
    assert "at frame 3, and left 2 frames" in edit.warnings[0]
    made = placed(proposals(done)).any(axis=2)
    assert [np.flatnonzero(own).tolist() for own in made] == [[1, 2, 5], [1, 2, 3, 5], [1, 2, 5]]
    assert tracked(labelled(project, [6]))[0].frame == 4


def test_a_camera_without_video_is_left_out_and_named(keyed):
    edit, done = tracked(with_view(keyed, 1, replace(keyed.views[1], media=None)))
    assert "cam2 has no video" in edit.warnings[0]
    assert not placed(proposals(done)[1]).any()
    assert errors(done)[::2, BETWEEN].mean() < 0.7 * PLAIN


def test_a_late_camera_gets_labels_of_its_own_instants(keyed, tmp_path):
    late = Figure(motion(FRAMES, 0.4 / FPS))
    pixels = np.concatenate([PIXELS[:2], seen_by(CAMERAS[2:], late.points)])
    project = refilmed(labelled(keyed, KEYS, pixels), tmp_path, 2, late)
    done = tracked(with_view(project, 2, replace(project.views[2], offset=0.4 / FPS)))[1]
    assert errors(done, true=pixels)[2, BETWEEN].mean() < 0.7 * errors(done)[2, BETWEEN].mean()


def test_tracks_a_second_subject_in_millimetres_from_detections(keyed):
    project = labelled(keyed, [0, 3], subject=1, layer=Layer.DETECTION, source=Source.DETECTED)
    cameras = [replace(each, translation=1000 * each.translation) for each in CAMERAS]
    calibration = Calibration(tuple(map(CameraPath.of, cameras)))
    project = replace(project, calibration=calibration, subjects=(Subject("a"), Subject("b")))
    edit, done = tracked(project, frames=range(5))
    assert "b through 3 frames, from frames that a model labelled" in edit.notes[0]
    assert errors(done, 1)[:, [1, 2, 4]].mean() < 2


def test_follows_through_cameras_that_pan(keyed, tmp_path):
    project, paths = replace(keyed, empty_rooms={}), []
    for number, still in enumerate(CAMERAS):
        middles, focal = FIGURE.points.mean(axis=1), still.matrix[0, 0]
        path = [Camera.looking_at(still.centre, middle, focal, still.size) for middle in middles]
        project = refilmed(project, tmp_path, number, path=path)
        paths.append(CameraPath.of(path))
    pixels = seen_by(paths, FIGURE.points)
    done = tracked(replace(labelled(project, KEYS, pixels), calibration=Calibration(tuple(paths))))[
        1
    ]
    assert errors(done, true=pixels)[:, BETWEEN].mean() < 0.6 * PLAIN


def test_follows_a_skeleton_that_is_no_human(keyed):
    joints = tuple(replace(j, name=f"point{n}") for n, j in enumerate(keyed.skeleton.joints))
    done = tracked(replace(keyed, skeleton=replace(keyed.skeleton, joints=joints)))[1]
    assert errors(done)[:, BETWEEN].mean() < 0.8 * PLAIN


def test_can_be_cancelled(keyed):
    progress = Progress()
    with pytest.raises(Cancelled):
        track(keyed, TrackOptions(), progress, lambda _: progress.cancel())


def without_media(project, media=None):
    return replace(project, views=tuple(replace(view, media=media) for view in project.views))


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda p: replace(p, calibration=None), {}, "two calibrated cameras"),
        (without_media, {}, "no video"),
        (lambda p: without_media(p, p.views[0].media.with_name("gone.mp4")), {}, "gone.mp4"),
        (lambda p: labelled(p, []), {}, "no key frame"),
        (lambda p: labelled(p, range(FRAMES)), {}, "all labelled"),
        (lambda p: p, {"frames": range(99)}, "last frame is 6"),
        (lambda p: p, {"method": "magic"}, "there are combined, contour"),
        (lambda p: p, {"error": "hull"}, "--method contour"),
    ],
)
def test_says_what_is_missing(keyed, change, options, words):
    with pytest.raises(PoseappError, match=words):
        tracked(change(keyed), **options)
