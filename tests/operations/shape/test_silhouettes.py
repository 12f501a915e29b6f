from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.posing import poses_from
from poseapp.body.skeleton_file import load_skeleton
from poseapp.demo.footage import following_cameras, render
from poseapp.demo.motion import poses
from poseapp.evidence.network import weights
from poseapp.geometry.camera import CameraPath
from poseapp.geometry.raster import projection_near
from poseapp.media.frames import PixelFrame
from poseapp.media.video import Video
from poseapp.media.writing import write_video
from poseapp.operations.shape import backdrops, shooting
from poseapp.operations.shape.figures import surface_of
from poseapp.operations.shape.shooting import Shooting
from poseapp.operations.shape.silhouettes import SilhouetteOptions, silhouettes, silhouettes_at
from poseapp.project.model import Calibration, Project, Subject
from poseapp.project.surroundings import Background
from tests.takes import FPS, cameras_round, motion, project_of, seen_by, with_labels

SIZE, FRAMES, PAN = (400, 240), 24, 4
STANCE = motion(1, 0.5)[0] - motion(1, 0.5)[0].mean(axis=0)
CAMERAS = cameras_round(STANCE[None], (-100, -50), size=SIZE, scale=80)


class Take(NamedTuple):
    """masks: (camera, frame, row, column). rooms: RGB, by camera."""

    project: Project
    masks: np.ndarray
    rooms: list


def panned(camera, pixels):
    return replace(camera, matrix=camera.matrix - np.outer([pixels, 0, 0], [0, 0, 1]))


def filmed(folder, stride=0.1, pan=0, beside=None):
    """A red figure that glides past two cameras, perhaps with a second one beside it."""
    points = STANCE + np.outer(np.arange(FRAMES) - FRAMES / 2, [stride, 0, 0])[:, None]
    paths = [
        CameraPath.of([panned(each, pan * (n - 12)) for n in range(FRAMES)] if pan else each)
        for each in CAMERAS
    ]
    project = project_of(CAMERAS, seen_by(paths, points))
    project = replace(project, calibration=Calibration(tuple(paths)))
    surface = surface_of(project, 0)
    bodies = surface.posed(poses_from(project.skeleton, surface.body, points))

    def mask(camera, body):
        projection = projection_near(camera, np.zeros(3), 2, np.eye(2, 3))
        return surface.drawn(body, projection, SIZE).owners >= 0

    masks, rooms, views = np.zeros((2, FRAMES, *SIZE[::-1]), bool), [], []
    for n, path in enumerate(paths):
        coarse = np.random.default_rng(n).normal((90, 140, 110), 20, (30, 64, 3))
        wall = cv2.resize(coarse, (512, 240), interpolation=cv2.INTER_CUBIC).astype(np.uint8)
        pictures = [wall[:, pan * f :][:, : SIZE[0]].copy() for f in range(FRAMES)]
        for frame, picture in enumerate(pictures):
            masks[n, frame] = mask(path.at(frame), bodies[frame])
            if beside is not None:
                picture[mask(path.at(frame), bodies[frame] + beside)] = 200, 40, 50
            picture[masks[n, frame]] = 200, 40, 50
        write_video(folder / f"{n}.mp4", pictures, FPS)
        rooms.append(wall[:, : SIZE[0]])
        views.append(replace(project.views[n], media=folder / f"{n}.mp4"))
    project = replace(project, views=tuple(views))
    if beside is not None:
        project = replace(project, subjects=(Subject("anna"), Subject("ben")))
        for n, pixels in enumerate(seen_by(paths, points + beside)):
            project = with_labels(project, n, pixels, subject=1)
    return Take(project, masks, rooms)


def truth(take, shot, frame):
    mask = take.masks[shot.camera, frame].astype(np.float32)
    return cv2.warpAffine(mask, shot.cut, shot.foreground.shape) > 0.5


def least_overlap(take, shots, frame):
    assert len(shots) == 2
    pairs = [(shot.foreground > 0.5, truth(take, shot, frame)) for shot in shots]
    return min((one & other).sum() / (one | other).sum() for one, other in pairs)


def at(project, frame=10, source="background", **more):
    return silhouettes_at(project, 0, frame, source, Progress(), **more)


def run(project, **options):
    return silhouettes(project, SilhouetteOptions(**options), Progress())


@pytest.fixture(scope="module")
def gliding(tmp_path_factory):
    return filmed(tmp_path_factory.mktemp("gliding"))


@pytest.fixture(scope="module")
def standing(tmp_path_factory):
    return filmed(tmp_path_factory.mktemp("standing"), stride=0)


@pytest.fixture
def no_network(monkeypatch):
    monkeypatch.setattr(weights, "obstacle", lambda: "the network is not installed")
    monkeypatch.setattr(shooting, "_model", shooting.Blaze)


@pytest.mark.parametrize("source", ["background", "level-set", None])
def test_a_passing_subject_is_outlined(gliding, source, no_network):
    assert least_overlap(gliding, at(gliding.project, 10, source), 10) > 0.85


def test_who_stays_put_is_unknown_rather_than_background(standing, no_network):
    for shot in at(standing.project):
        assert (shot.foreground[truth(standing, shot, 10)] == 0.5).mean() > 0.99
        assert np.median(shot.foreground) < 0.1
    assert least_overlap(standing, at(standing.project, source=None), 10) > 0.85


@pytest.mark.parametrize("kind", ["room.png", "room.mp4", "folder"])
def test_an_empty_room_shows_who_stays_put_though_darker_and_nudged(standing, tmp_path, kind):
    rooms = []
    for n, room in enumerate(standing.rooms):
        path, room = tmp_path / f"{n}{kind}", (0.8 * np.roll(room, 2, axis=1)).astype(np.uint8)
        if kind == "room.mp4":
            write_video(path, [room] * 3, FPS)
        elif kind == "folder":
            path.mkdir()
            cv2.imwrite(str(path / "1.png"), room[..., ::-1])
        else:
            cv2.imwrite(str(path), room[..., ::-1])
        rooms.append((f"cam{n + 1}", path))
    project = run(standing.project, empty_rooms=rooms).applied(standing.project)
    assert least_overlap(standing, at(project), 10) > 0.85
    assert list(run(project, empty_rooms=[("cam1", None)]).applied(project).empty_rooms) == [1]


@pytest.mark.parametrize("swept", [False, True])
def test_a_panning_camera_is_aligned_forward_and_backward(tmp_path, swept, monkeypatch):
    monkeypatch.setattr(backdrops, "SPACING", 0.08)
    take = filmed(tmp_path, stride=0.15, pan=PAN)
    project, sweep = take.project, np.outer(np.arange(FRAMES), [PAN, 0, 0, 0]).astype(float)
    if swept:
        project = replace(project, backgrounds=dict.fromkeys((0, 1), Background("moving", sweep)))
    with Shooting(project, 0, Progress(), "background") as shooter:
        for frame in (8, 9, 16, 7):
            shots = shooter.shots(frame, np.array([0.15 * (frame - 12), 0, 0]), 1.8)
            assert least_overlap(take, shots, frame) > 0.85


def test_another_subject_in_touch_is_not_counted(tmp_path):
    take = filmed(tmp_path, stride=0.15, beside=np.array([0.3, 0.1, 0]))
    alone = replace(take.project, subjects=take.project.subjects[:1])

    def strays(project):
        return sum(((s.foreground > 0.5) & ~truth(take, s, 10)).sum() for s in at(project))

    assert strays(take.project) < strays(alone) / 3


def test_a_late_camera_is_shot_at_its_own_frame(gliding):
    first, second = gliding.project.views
    project = replace(gliding.project, views=(first, replace(second, offset=2 / FPS)))
    shot = at(project, 12)[1]
    red = shot.picture[..., 0] > 170
    assert red[truth(gliding, shot, 10)].mean() > 0.8 > red[truth(gliding, shot, 12)].mean()
    with Shooting(project, 0, Progress(), "background") as shooter:
        assert [each.camera for each in shooter.shots(0, np.zeros(3), 1.8)] == [0]


def test_nothing_is_said_past_the_edge_of_the_picture(gliding):
    with Shooting(gliding.project, 0, Progress(), "background") as shooter:
        shot = shooter.shots(10, np.array([0, 0, 1.0]), 1.8)[0]
        assert shooter.shots(10, np.array([0, 0, 50.0]), 1.8) == []
    edge = int(shot.cut[1, 2])
    assert edge > 10
    assert (shot.foreground[:edge] == 0.5).all()


def test_lent_pictures_and_a_kept_background_need_no_decoding(gliding, monkeypatch):
    at(gliding.project)
    monkeypatch.setattr(Video, "read", lambda *_: pytest.fail("decoded"))
    empty = [PixelFrame(cv2.cvtColor(room, cv2.COLOR_RGB2BGRA)) for room in gliding.rooms]
    shots = at(gliding.project, 3, lent={(n, 3): each for n, each in enumerate(empty)})
    assert [(shot.foreground > 0.5).mean() < 0.002 for shot in shots] == [True, True]


def test_a_kept_median_is_made_again_once_the_subject_is_labelled(tmp_path):
    project = filmed(tmp_path, stride=0).project
    bare = replace(project, labels=project_of(CAMERAS).labels)
    with Shooting(bare, 0, Progress(), "background") as shooter:
        assert (shooter.shots(10, np.zeros(3), 1.8)[0].foreground[96] < 0.5).mean() > 0.95
    assert (at(project)[0].foreground[96] == 0.5).mean() > 0.1


def test_of_a_long_video_only_key_frames_are_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr(backdrops, "LONG", 10)
    monkeypatch.setattr(backdrops, "SAMPLES", 1)
    project, asked, read = filmed(tmp_path).project, set(), Video.read
    monkeypatch.setattr(Video, "read", lambda *given: asked.add(given[1]) or read(*given))
    assert len(at(project)) == 2
    assert asked == {0, 10}


def test_the_overlay_is_written_despite_a_lost_video_and_a_lost_room(gliding, tmp_path):
    first, second = gliding.project.views
    project = replace(
        gliding.project,
        views=(first, replace(second, media=tmp_path / "gone.mp4")),
        empty_rooms={0: tmp_path / "room.png"},
    )
    edit = run(project, source="background", frame=10, overlay=tmp_path / "out.png")
    assert "room.png" in edit.warnings[0]
    assert "gone.mp4" in edit.warnings[1]
    picture = cv2.imread(str(tmp_path / "out.png"))
    assert (picture == (0, 176, 255)).all(axis=-1).sum() > 500


def test_bad_requests_say_what_is_wrong(gliding, tmp_path, no_network):
    small, broken, out = (tmp_path / name for name in ("small.png", "broken.png", "out.png"))
    cv2.imwrite(str(small), np.zeros((20, 30, 3), np.uint8))
    broken.write_bytes(b"")
    for options, words in (
        ({"empty_rooms": [("cam1", small)]}, "30×20 pixels, but cam1 is 400×240"),
        ({"empty_rooms": [("cam1", broken)]}, "not an image"),
        ({"empty_rooms": [("cam9", small)]}, "no camera"),
        ({"frame": 3}, "give --overlay too"),
        ({"frame": 99, "overlay": out}, "last frame is 23"),
        ({"overlay": tmp_path / "out.jpg"}, "PNG"),
        ({"overlay": out, "source": "network"}, "not installed"),
    ):
        with pytest.raises(PoseappError, match=words):
            run(gliding.project, **options)
    with pytest.raises(PoseappError, match="no calibrated camera shows"):
        run(replace(gliding.project, calibration=None), overlay=out)
    mouse = project_of(CAMERAS, skeleton=load_skeleton("mouse15"))
    with pytest.raises(PoseappError, match="only people"):
        Shooting(mouse, 0, Progress(), "network")


def test_shooting_can_be_cancelled(gliding):
    progress = Progress()
    with Shooting(gliding.project, 0, progress, "background") as shooter:
        progress.cancel()
        with pytest.raises(Cancelled):
            shooter.shots(10, np.zeros(3), 1.8)


def test_the_network_outlines_a_player_and_says_nothing_of_an_empty_pitch(network, tmp_path):
    pose = poses(np.array([1.0]))[0]
    camera = following_cameras(np.array([1.0]), (640, 360))[0].first
    picture = render(camera, pose, np.full((360, 640, 3), (60, 130, 50), np.uint8))
    project = project_of([camera], frames=2)
    project = replace(project, views=(replace(project.views[0], media=tmp_path),))
    cv2.imwrite(str(tmp_path / "0.png"), picture[..., ::-1])
    cv2.imwrite(str(tmp_path / "1.png"), np.full_like(picture, 90))
    with Shooting(project, 0, Progress(), "network") as shooter:
        (shot,), (empty,) = (shooter.shots(n, pose.points.mean(axis=0), 1.8) for n in (0, 1))
    found, player = shot.foreground > 0.5, shot.picture[..., 0] > shot.picture[..., 1]
    assert (found & player).sum() / (found | player).sum() > 0.7
    assert (empty.foreground == 0.5).all()
