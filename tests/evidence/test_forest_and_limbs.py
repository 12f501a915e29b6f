"""Evidence that is learned from labelled pictures, on the demo's rendered footballer."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.skeleton import Bone, Joint, Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.demo.motion import DURATION, HEIGHT, poses
from poseapp.demo.player import draw_player
from poseapp.evidence.forest.scoring import Forest
from poseapp.evidence.forest.training import Effort
from poseapp.evidence.limbs.scoring import Limbs
from poseapp.evidence.scores import TOP_SCORE, Example, Look
from poseapp.geometry.camera import Camera
from poseapp.media.frames import PixelFrame

HUMAN = load_skeleton()
SIZE = 120


def filmed(times):
    examples, random = [], np.random.default_rng(0)
    for pose in poses(times):
        middle = (pose.points.min(axis=0) + pose.points.max(axis=0)) / 2
        eye = middle + np.array([4, -20, 3])
        focal = SIZE / HEIGHT * np.linalg.norm(eye - middle)
        camera = Camera.looking_at(eye, middle, focal, (288, 288))
        ground = cv2.resize(random.normal((70, 120, 60), 15, (24, 24, 3)), (288, 288))
        picture = ground.clip(0, 255).astype(np.uint8)
        draw_player(picture, camera, pose)
        frame = PixelFrame(cv2.cvtColor(picture, cv2.COLOR_RGB2BGRA))
        examples.append(Example(frame, Look(144, 144, SIZE), camera.project(pose.points)))
    return examples


def briefly(kind, skeleton, examples, progress=None):
    effort = Effort(8, 4, 2, 2000, 16) if kind is Forest else 6
    return kind.train(skeleton, examples, progress or Progress(), effort)


def misses(scores, pixels):
    """For each joint, the sizes from its map's peak to it or its twin."""
    rows, columns = np.unravel_index(
        scores.maps.reshape(len(pixels), -1).argmax(axis=1), scores.maps.shape[1:]
    )
    back = cv2.invertAffineTransform(scores.matrix)
    found = np.column_stack([columns, rows]) @ back[:, :2].T + back[:, 2]
    return np.linalg.norm(found - [pixels, pixels[HUMAN.mirrored]], axis=-1).min(axis=0) / SIZE


@pytest.fixture(scope="module")
def labelled():
    return filmed(np.linspace(0, DURATION, 14))


@pytest.fixture(scope="module")
def unseen():
    return filmed(np.array([0.11, 0.35, 0.58]) * DURATION)


@pytest.fixture(scope="module")
def forest(labelled):
    return Forest.train(HUMAN, labelled, Progress(), Effort(70, 8, 4, 10_000, 32))


@pytest.fixture(scope="module")
def limbs(labelled):
    return Limbs.train(HUMAN, labelled, Progress(), 42)


@pytest.fixture(params=["forest", "limbs"])
def model(request):
    return request.getfixturevalue(request.param)


each_kind = pytest.mark.parametrize("kind", [Forest, Limbs])


@pytest.mark.parametrize("look", [Look(144, 144, SIZE), Look(165, 125, 1.12 * SIZE, 0.15)])
def test_joints_are_found_in_new_postures_even_from_a_poor_look(model, unseen, look):
    errors = [misses(model.scores(frame, look), pixels) for frame, _, pixels in unseen]
    assert np.median(errors) < 0.05
    assert np.mean(np.less(errors, 0.1)) > 0.75


def test_scores_are_high_on_the_subject_and_say_nothing_of_an_empty_picture(model, unseen):
    frame, look, _ = unseen[0]
    maps = model.scores(frame, look).maps
    assert maps.dtype == np.float32
    assert maps.min() >= 0
    assert 0.6 * TOP_SCORE < np.median(maps.max(axis=(1, 2))) <= TOP_SCORE
    grass = PixelFrame(np.full((288, 288, 4), (60, 120, 70, 255), np.uint8))
    assert model.scores(grass, look).maps.max() < 0.2 * TOP_SCORE


def test_forest_tells_left_from_right_more_often_than_not(forest, unseen):
    for frame, look, pixels in unseen:
        scores = forest.scores(frame, look)
        x, y = (pixels @ scores.matrix[:, :2].T + scores.matrix[:, 2]).round().astype(int).T
        assert scores.maps[range(14), y, x].sum() > scores.maps[HUMAN.mirrored, y, x].sum()


def test_forest_keeps_a_mode_for_each_of_two_people(forest, unseen):
    frame, look, _ = unseen[0]
    pair = np.hstack([frame.bgra()[:, 30:174], frame.bgra()[:, 114:258]])
    head = forest.scores(PixelFrame(pair), look).maps[HUMAN.find("head")]
    assert min(half.max() for half in np.hsplit(head, 2)) > 0.5 * TOP_SCORE


def test_limb_table_prefers_the_true_direction_also_for_a_twin_listed_backwards(labelled, unseen):
    shins = (Bone(1, 0), Bone(5, 4), Bone(2, 8, rigid=False))
    frame, look, pixels = unseen[0]
    model = Limbs.train(replace(HUMAN, bones=shins), labelled, Progress(), 42)
    found = model.scores(frame, look).limbs
    assert found.bones == (0, 1)
    cells = pixels @ found.matrix[:, :2].T + found.matrix[:, 2]
    for bone, table, lengths in zip(shins, found.table, found.lengths, strict=False):
        way = cells[bone.end] - cells[bone.start]
        x, y = (cells[bone.start] + way / 2).round().astype(int)
        direction = table[:, :, y, x].max(axis=1).argmax() * 2 * np.pi / len(table)
        assert np.cos(direction - np.arctan2(way[1], way[0])) > 0.85
        assert lengths[0] < np.linalg.norm(way) < 1.2 * lengths[-1]


def test_limb_table_stays_small_for_a_skeleton_of_many_bones(labelled):
    bones = tuple(Bone(a, b) for a in range(8) for b in range(a))
    model = Limbs.train(replace(HUMAN, bones=bones), labelled, Progress(), 1)
    assert model.scores(*labelled[0][:2]).limbs.table.nbytes <= 10e6


def test_arrays_restore_the_same_scores(model, unseen):
    restored = type(model).from_arrays(HUMAN, model.arrays())
    assert np.array_equal(restored.scores(*unseen[0][:2]).maps, model.scores(*unseen[0][:2]).maps)


def test_arrays_that_are_missing_or_of_another_form_are_refused(model):
    arrays = model.arrays()
    for name, array in arrays.items():
        others = {key: value for key, value in arrays.items() if key != name}
        forms = [array[None], array.astype(str), array.ravel()[:-1], array.astype(complex)]
        for damaged in [others, *({**others, name: form} for form in forms)]:
            with pytest.raises(PoseappError, match="train it again"):
                type(model).from_arrays(HUMAN, damaged)


def test_damaged_bytes_are_refused_or_harmless(model, unseen):
    random = np.random.default_rng(0)
    for name, array in model.arrays().items():
        for _ in range(3):
            damaged = array.copy()
            raw = damaged.reshape(-1).view(np.uint8)
            raw[random.integers(len(raw), size=4)] = random.integers(256, size=4)
            try:
                restored = type(model).from_arrays(HUMAN, {**model.arrays(), name: damaged})
            except PoseappError:
                continue
            assert np.isfinite(restored.scores(*unseen[0][:2]).maps).all()


def test_a_tree_that_loops_is_refused(forest):
    children = forest.arrays()["first_children"]
    fork = np.flatnonzero(children > 0)[1]
    children[[0, fork]] = children[[fork, 0]]
    with pytest.raises(PoseappError, match="one parent"):
        Forest.from_arrays(HUMAN, {**forest.arrays(), "first_children": children})


def test_arrays_for_another_skeleton_are_refused(model):
    stick = Skeleton("stick", (Joint("a"), Joint("b")), (Bone(0, 1),))
    with pytest.raises(PoseappError, match="not for this skeleton"):
        type(model).from_arrays(stick, model.arrays())


@each_kind
def test_training_twice_gives_the_same(kind, labelled):
    one, other = (briefly(kind, HUMAN, labelled[:2]).arrays() for _ in range(2))
    assert all(np.array_equal(one[name], other[name]) for name in one)


@each_kind
def test_one_example_is_enough_and_joints_never_labelled_score_zero(kind, labelled):
    frame, look, pixels = labelled[0]
    pixels = pixels.copy()
    pixels[[0, 5]] = np.nan
    maps = briefly(kind, HUMAN, [Example(frame, look, pixels)]).scores(frame, look).maps
    assert not maps[[0, 5]].any()
    assert maps[1:5].any(axis=(1, 2)).all()


@each_kind
def test_training_without_labels_says_what_to_do(kind, labelled):
    with pytest.raises(PoseappError, match="label a few frames"):
        briefly(kind, HUMAN, [labelled[0]._replace(pixels=np.full((14, 2), np.nan))])


def test_a_skeleton_without_bones_suits_the_forest_only(labelled):
    loose = replace(HUMAN, bones=())
    assert briefly(Forest, loose, labelled).scores(*labelled[0][:2]).maps.any()
    with pytest.raises(PoseappError, match="use the forest"):
        briefly(Limbs, loose, labelled)


@each_kind
def test_training_stops_when_cancelled(kind, labelled):
    progress = Progress(lambda done, _: progress.cancel() if done > 0.3 else None)
    with pytest.raises(Cancelled):
        briefly(kind, HUMAN, labelled, progress)
