from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Joint, Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.evidence.network.names import named_blends
from poseapp.evidence.network.people import find_people, follow
from poseapp.evidence.network.scoring import Network
from poseapp.evidence.scores import TOP_SCORE, Example, Look
from poseapp.media.frames import PixelFrame
from poseapp.media.opening import open_media
from tests.evidence.dots import HUMAN, DotReader, body, picture

LOOK = Look(200, 200, 200)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def dotted():
    return Network.load(HUMAN, DotReader())


def peaks(scores):
    cells = np.array([np.unravel_index(each.argmax(), each.shape)[::-1] for each in scores.maps])
    return np.linalg.solve(scores.matrix[:, :2], (cells - scores.matrix[:, 2]).T).T


def named(*names):
    return Skeleton("test", tuple(Joint(name) for name in names), ())


@pytest.mark.parametrize("name", ["left_knee", "LKnee", "knee.L", "mixamorig:LeftLeg", "lkne"])
def test_usual_spellings_name_the_same_landmark(name):
    assert named_blends(named(name))[0, 25] == 1


def test_a_rigs_hand_is_the_wrist_unless_there_is_one():
    assert named_blends(named("RightHand"))[0, 16] == 1
    assert named_blends(named("RightHand", "RightWrist"))[0, 16] < 1


@pytest.mark.parametrize("skeleton", [named("tip", "base"), load_skeleton("mouse15")])
def test_a_skeleton_that_is_no_person_is_refused(skeleton):
    with pytest.raises(PoseappError, match="finds people"):
        Network.load(skeleton, DotReader())


@pytest.mark.parametrize("look", [LOOK, Look(235, 175, 220, 0.3)])
def test_maps_peak_on_the_joints_from_a_rough_look(dotted, rng, look):
    points = body(rng)
    scores = dotted.scores(picture(points), look)
    assert np.abs(peaks(scores) - points)[:12].max() < 3
    assert scores.maps.dtype == np.float32
    assert 0.9 * TOP_SCORE < scores.maps[:12].max(axis=(1, 2)).min() <= TOP_SCORE + 1e-6


@pytest.mark.parametrize("look", [LOOK, Look(np.nan, 0, 100), Look(0, 0, 0), Look(9e5, 0, 50)])
def test_nobody_or_nowhere_says_nothing(dotted, look):
    assert dotted.scores(picture(np.zeros((0, 2))), look).maps.max() < 0.01


def test_adapting_learns_offsets_and_new_joints_despite_bad_examples(rng):
    skeleton = replace(HUMAN, joints=(*HUMAN.joints[:13], Joint("badge")))

    def clicks(points):
        own = points.copy()
        own[2:4] += 0.2 * (points[8:10] - points[2:4])
        own[12], own[13] = points[8:10].mean(axis=0), 0.6 * points[9] + 0.4 * points[2]
        return own

    bodies = [body(rng) for _ in range(10)]
    examples = [Example(picture(b, n < 3), LOOK, clicks(b)) for n, b in enumerate(bodies)]
    examples[-1] = examples[-1]._replace(pixels=clicks(bodies[-1]) + 50)
    examples[-2].pixels[:5] = np.nan
    plain, points = Network.load(skeleton, DotReader()), body(rng, 250, 190, 170)
    assert not plain.scores(picture(points), LOOK).maps[13].any()
    scores = plain.adapted(examples, Progress()).scores(picture(points), Look(250, 190, 170))
    assert np.abs(peaks(scores) - clicks(points)).max() < 3.5


def test_what_is_learned_survives_as_arrays(dotted, rng):
    frame = picture(points := body(rng))
    learned = dotted.adapted([Example(frame, LOOK, points + 4)] * 2, Progress())
    again = Network.from_arrays(HUMAN, learned.arrays(), DotReader())
    assert np.array_equal(again.scores(frame, LOOK).maps, learned.scores(frame, LOOK).maps)


@pytest.mark.parametrize(
    "fault",
    [{"widths": np.zeros(14)}, {"blends": np.full((14, 33), np.nan)}, {"anchors": np.arange(3)}],
)
def test_damaged_arrays_are_refused(dotted, fault):
    with pytest.raises(PoseappError, match="adaptation"):
        Network.from_arrays(HUMAN, {**dotted.arrays(), **fault}, DotReader())


def test_a_person_is_found_once_followed_and_lost(dotted, rng):
    (person,) = find_people(dotted, picture(body(rng)))
    points = body(rng, 225, 205)
    assert np.abs(follow(dotted, picture(points), person).pixels - points)[:12].max() < 2
    assert follow(dotted, picture(np.zeros((0, 2))), person) is None


def test_the_real_network_finds_a_man_on_his_side_and_scores_him_on_any_thread(shared, network):
    real = Network.load(HUMAN)
    with open_media(shared / "data/lab/videos/cam01.mp4") as video:
        frame = PixelFrame(np.ascontiguousarray(np.rot90(video.read(0).bgra())))
    row = (shared / "cases/lab-selfcal/cam01.csv").read_text().splitlines()[3].split(",")[1:]
    x, y = np.array([float(cell or "nan") for cell in row]).reshape(-1, 2).T
    truth = np.column_stack([y, 1079 - x])
    person = find_people(real, frame)[0]
    assert np.nanmedian(np.linalg.norm(person.pixels - truth, axis=1)) < 25
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(real.scores, [frame] * 2, [person.look] * 2)
    assert np.array_equal(first.maps, second.maps)
    assert np.nanmedian(np.linalg.norm(peaks(first) - truth, axis=1)) < 25
