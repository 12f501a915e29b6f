from dataclasses import replace
from itertools import combinations, islice

import av
import cv2
import numpy as np
import pytest

from poseapp.base.arrays import unit
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.demo.footage import film, following_cameras, render, stadium_cameras
from poseapp.demo.motion import DURATION, HEIGHT, JOINTS, poses, run_and_kick
from poseapp.demo.pitch import draw_pitch
from poseapp.demo.plate import Plate
from poseapp.demo.player import draw_player, hidden_joints
from poseapp.geometry.camera import Camera

each_camera = pytest.mark.parametrize("camera", stadium_cameras(), ids=["first", "second", "third"])
TIMES = np.arange(75) / 25
each_path = pytest.mark.parametrize(
    "path", following_cameras(TIMES), ids=["first", "second", "third"]
)


@pytest.fixture(scope="module")
def footage(tmp_path_factory):
    return film(tmp_path_factory.mktemp("footage"), Progress())


def pose_at(time):
    return poses(np.array([time]))[0]


def coverage(camera, pose):
    """The share of each pixel that the player or the ball covers; less than half in shadows."""
    width, height = camera.size
    dark, bright = (np.full((height, width, 3), level, dtype=np.uint8) for level in (0, 100))
    draw_player(dark, camera, pose)
    draw_player(bright, camera, pose)
    return 1 - (bright[..., 2].astype(float) - dark[..., 2]) / 100


def small_camera(eye, target, focal=7000.0):
    return Camera.looking_at(np.array(eye, float), np.array(target, float), focal, (320, 320))


@each_camera
def test_whole_run_is_in_view_and_the_player_is_large(camera):
    pixels = camera.project(run_and_kick(np.linspace(0, DURATION, 76)))
    assert (pixels > 30).all()
    assert (pixels < np.subtract(camera.size, 30)).all()
    foot, crown = camera.project(np.array([[-3, 1, 0], [-3, 1, HEIGHT]]))
    assert 220 < foot[1] - crown[1] < 280


@each_path
def test_following_camera_keeps_the_player_large_and_well_inside(path):
    points = run_and_kick(TIMES)
    pixels = path.project(points)
    assert (pixels > 120).all()
    assert (pixels < np.subtract(path.first.size, 120)).all()
    upright = points.mean(axis=1, keepdims=True) * [1, 1, 0] + [[0, 0, 0], [0, 0, HEIGHT]]
    heights = np.ptp(path.project(upright)[..., 1], axis=1)
    assert 245 < heights.min() < heights.max() < 400


@each_path
def test_following_camera_pans_tilts_and_zooms_smoothly_from_one_place(path):
    cameras = [path.at(frame) for frame in range(len(TIMES))]
    assert np.ptp([camera.centre for camera in cameras], axis=0) == pytest.approx(0, abs=1e-9)
    x, y, z = np.transpose([camera.rotation[2] for camera in cameras])
    assert np.degrees(np.ptp(np.unwrap(np.arctan2(y, x)))) > 3
    assert np.degrees(np.ptp(np.arcsin(z))) > 0.2
    focals = [camera.matrix[0, 0] for camera in cameras]
    assert 1.3 < max(focals) / min(focals) < 1.6
    spot = path.project(np.zeros((len(TIMES), 3)))
    assert np.abs(np.diff(spot, n=2, axis=0)).max() < 2


def test_each_camera_is_closest_at_another_time():
    focals = [[path.at(f).matrix[0, 0] for f in range(75)] for path in following_cameras(TIMES)]
    assert np.diff(np.sort(np.argmax(focals, axis=1))).min() > 20


def test_plate_shows_the_lines_where_each_frame_has_them():
    path = following_cameras(TIMES, (320, 180))[0]
    plate = Plate(path)
    for camera in map(path.at, (0, 25, 50, 74)):
        difference = plate.seen_by(camera).astype(int) - draw_pitch(camera)
        assert np.abs(difference).mean() < 2
        assert np.abs(difference).max() < 50


def test_cameras_are_distant_and_neither_alike_nor_opposite():
    assert all(45 < np.linalg.norm(camera.centre) < 60 for camera in stadium_cameras())
    for one, other in combinations(stadium_cameras(), 2):
        assert 45 < np.degrees(np.arccos(one.rotation[2] @ other.rotation[2])) < 135


@each_camera
def test_ball_is_centred_on_its_projection(camera):
    pose = pose_at(1.0)
    pose = replace(pose, places=pose.places | {"ball": np.array([-2.0, 1.0, 2.6])})
    expected = camera.project(pose.places["ball"])
    rows, columns = np.mgrid[-22:23, -22:23] + expected[::-1, None, None].astype(int)
    weights = coverage(camera, pose)[rows, columns]
    found = [np.average(columns, weights=weights), np.average(rows, weights=weights)]
    assert found == pytest.approx(expected, abs=0.1)


def test_drawn_forearm_lies_evenly_about_its_projected_bone():
    camera, pose = stadium_cameras()[0], pose_at(2.02)
    elbow, wrist = camera.project(np.array([pose.places["left_elbow"], pose.places["left_wrist"]]))
    along = unit(wrist - elbow)
    offsets = np.stack(np.meshgrid(*map(np.arange, camera.size)), axis=-1) - (elbow + wrist) / 2
    aside = offsets @ [-along[1], along[0]]
    near = (np.abs(offsets @ along) < 8) & (np.abs(aside) < 10)
    weights = coverage(camera, pose)[near]
    assert 0.3 < weights.mean() < 0.7
    assert np.average(aside[near], weights=weights) == pytest.approx(0, abs=0.2)


def test_far_hip_is_hidden_from_the_side_and_neither_from_the_front():
    pose = pose_at(1.0)
    pelvis, (forward, left, _) = pose.places["pelvis"], pose.turns["pelvis"].T
    hips = [JOINTS.index("left_hip"), JOINTS.index("right_hip")]
    for direction, expected in [(left, [0, 1]), (-left, [1, 0]), (forward, [0, 0])]:
        camera = small_camera(pelvis + 50 * direction, pelvis)
        assert hidden_joints(camera, pose)[hips].tolist() == expected


@pytest.mark.parametrize("target", [(-3.0, 1.0, 0.0), (-20.0, 1.0, 0.0), (-3.0, -90.0, -30.0)])
def test_player_may_be_partly_outside_or_behind_a_panning_camera(target):
    camera = small_camera([0, -50, 13], target)
    assert render(camera, pose_at(1.2)).shape == (320, 320, 3)


def test_penalty_spot_is_white_on_green_grass():
    picture = draw_pitch(small_camera([0, -50, 13], [0, 0, 0]))
    assert picture[160, 160].min() > 180
    red, green, blue = picture[:100].mean(axis=(0, 1))
    assert green > 1.3 * max(red, blue)


def test_grass_stays_on_the_ground_when_the_camera_moves():
    camera = small_camera([0, -50, 13], [0, 0, 0])
    shifted = replace(camera, matrix=camera.matrix + np.array([[0, 0, 9], [0, 0, 0], [0, 0, 0]]))
    difference = draw_pitch(camera)[:, :-9].astype(int) - draw_pitch(shifted)[:, 9:]
    assert np.abs(difference).mean() < 0.5


def test_videos_show_the_true_poses_in_the_right_count_and_size(footage):
    assert footage.points == pytest.approx(run_and_kick(np.arange(75) / footage.fps))
    assert footage.hidden.shape == (3, 75, 14)
    for video, path in zip(footage.videos, footage.cameras, strict=True):
        assert len(path.rows) == 75
        with av.open(str(video)) as container:
            assert container.streams.video[0].average_rate == footage.fps
            frames = list(container.decode(video=0))
        assert [(frame.width, frame.height) for frame in frames] == [(1280, 720)] * 75
        x, y = path.project(footage.points)[35, JOINTS.index("left_knee")].round().astype(int)
        red, green, _ = frames[35].to_ndarray(format="rgb24")[y, x].astype(int)
        assert red > green - 10


def grass_slip(video, path, first, second):
    """Pixels between where optical flow finds points of the ground and where they should be."""
    with av.open(str(video)) as container:
        frames = islice(container.decode(video=0), first, second + 1, second - first)
        before, after = (frame.to_ndarray(format="gray") for frame in frames)
    grid = np.stack(np.meshgrid(np.linspace(0.1, 0.9, 12), [0.08, 0.15, 0.85]), axis=-1)
    pixels = (grid.reshape(-1, 2) * path.first.size).astype(np.float32)
    origins, directions = path.at(first).rays(pixels)
    ground = origins - directions * origins[:, 2:] / directions[:, 2:]
    found, _, _ = cv2.calcOpticalFlowPyrLK(before, after, pixels, None)
    return np.linalg.norm(found - path.at(second).project(ground), axis=1)


def test_grass_in_the_videos_moves_as_the_cameras_do(footage):
    for video, path in zip(footage.videos, footage.cameras, strict=True):
        assert np.percentile(grass_slip(video, path, 20, 21), 75) < 0.25


def test_a_short_small_take_is_framed_like_the_whole(tmp_path, footage):
    short = film(tmp_path, Progress(), times=TIMES[20:32:2], size=(320, 180))
    assert short.fps == 12.5
    assert short.points == pytest.approx(footage.points[20:32:2])
    for video, small, large in zip(short.videos, short.cameras, footage.cameras, strict=True):
        expected = (large.project(footage.points)[20:32:2] + 0.5) / 4 - 0.5
        assert small.project(short.points) == pytest.approx(expected)
        assert np.median(grass_slip(video, small, 2, 3)) < 0.3
        with av.open(str(video)) as container:
            stream = container.streams.video[0]
            assert (stream.width, stream.frames, stream.average_rate) == (320, 6, 12.5)


def test_cancelled_filming_leaves_no_files(tmp_path):
    progress = Progress(lambda fraction, text: progress.cancel())
    with pytest.raises(Cancelled):
        film(tmp_path, progress, size=(320, 180))
    assert not list(tmp_path.iterdir())


def test_a_video_that_cannot_be_written_is_reported(tmp_path):
    (tmp_path / "goal.mp4").mkdir()
    with pytest.raises(PoseappError, match=r"goal\.mp4"):
        film(tmp_path, Progress(), size=(320, 180))
