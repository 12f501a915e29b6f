"""The parts of the learned evidence, against construction and plain NumPy."""

import cv2
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from poseapp.body.skeleton import Joint, Skeleton
from poseapp.evidence.forest.kernels import FINE
from poseapp.evidence.forest.trees import BLUR, Trees
from poseapp.evidence.learning import hog
from poseapp.evidence.learning.augment import vary
from poseapp.evidence.limbs import rectangles
from poseapp.evidence.limbs.rectangles import Rectangles
from poseapp.evidence.scores import Example, Look
from poseapp.media.frames import PixelFrame


@pytest.mark.parametrize("direction", [0, 2, 7, 11])
def test_a_ramp_falls_into_the_bin_of_its_direction(direction):
    y, x = np.mgrid[:32, :32]
    angle = 2 * np.pi * direction / 12
    ramp = (3 * (x * np.cos(angle) + y * np.sin(angle))).astype(np.float32)
    histograms, strength = hog.histograms(ramp, 2, 12)
    assert histograms[8, 8, direction] > 0.98 * histograms[8, 8].sum()
    assert strength[8, 8] == pytest.approx(6, rel=1e-3)


def test_labels_follow_the_picture_and_change_sides_in_a_mirror():
    twins = Skeleton("twins", (Joint("l", "left", 1), Joint("r", "right", 0)), ())
    picture, pixels = np.zeros((240, 240, 4), np.uint8), np.array([[150, 90], [90, 130]])
    cv2.circle(picture, pixels[0].tolist(), 3, (0, 0, 200, 255), -1)
    cv2.circle(picture, pixels[1].tolist(), 3, (0, 200, 0, 255), -1)
    example, orders = Example(PixelFrame(picture), Look(120, 120, 100), pixels * 1.0), set()
    for seed in range(12):
        shown, labels = vary(twins, example, 192, 1.8, np.random.default_rng(seed))
        spots = [cv2.moments(shown[..., channel].copy()) for channel in (0, 1)]
        centres = np.array([(m["m10"] / m["m00"], m["m01"] / m["m00"]) for m in spots])
        order = 1 if centres[0, 0] > centres[1, 0] else -1
        orders.add(order)
        assert labels == pytest.approx(centres[::order], abs=0.7)
    assert orders == {1, -1}


@pytest.fixture(scope="module")
def dotted():
    """Noise with a bright patch to the right of each point, and a tree for it."""
    random = np.random.default_rng(0)
    cells = random.integers(100, size=(40, 16, 16, 2), dtype=np.uint8)
    points = random.integers(3, 12, size=(40, 1, 2))
    for one, (x, y) in zip(cells, points[:, 0], strict=True):
        one[y - 2 : y + 3, x : x + 5, 0] += 150
    cells[..., 1] = 0
    which, y, x = np.indices(cells.shape[:3]).reshape(3, -1)
    near = np.abs(np.column_stack([x, y]) - points[which, 0]).max(axis=1) <= 2
    pairs = np.zeros((500, 6), np.int16)
    pairs[:, :2], pairs[:, 5] = random.integers(-3, 4, size=(500, 2)), 1
    samples = random.permutation(np.column_stack([which, x, y, near]))
    return cells, points, Trees.grown(cells, points * 1.0, samples, pairs, 60, 4)


def test_a_tree_finds_the_offset_that_gives_a_point_away(dotted):
    cells, points, tree = dotted
    peaks = [np.divmod(tree.maps(one, 1, 1).argmax(), 16)[::-1] for one in cells]
    assert np.abs(peaks - points[:, 0]).max() <= 2


def test_voting_matches_a_plain_walk_down_the_tree(dotted):
    cells, _, tree = dotted
    assert len(tree.nodes) > 1
    padded, expected = np.pad(cells[0], [(8, 8), (8, 8), (0, 0)], "edge"), np.zeros((16, 16))
    for y, x in np.ndindex(16, 16):
        node = tree.nodes[0].tolist()
        while node[7] > 0:
            one, other = (int(padded[8 + y + v, 8 + x + u, c]) for u, v, c in (node[:3], node[3:6]))
            node = tree.nodes[node[7] + (one - other > node[6])].tolist()
        for _, weight, u, v in tree.votes[-node[7]]:
            column, row = np.floor([x + u / FINE + 0.5, y + v / FINE + 0.5]).astype(int)
            if 0 <= column < 16 and 0 <= row < 16:
                expected[row, column] += weight
    expected = gaussian_filter(expected, BLUR, mode="mirror", radius=3)
    found = tree.maps(cells[0], 1, 1)[0]
    assert found / found.max() == pytest.approx(expected / expected.max(), abs=1e-4)


def test_correlating_matches_the_features_of_each_rectangle():
    random = np.random.default_rng(0)
    cells = rectangles.describe(random.integers(256, size=(192, 192, 3), dtype=np.uint8))
    shapes, poses = Rectangles.of(14, 2), random.integers([16, 4, 32, 32], size=(300, 4))
    features = shapes.features(cells, poses * (1, 1, 3, 3))
    weights = random.normal(size=features.shape[1]).astype(np.float32)
    direction, length, x, y = poses.T
    table = shapes.correlate(cells, weights, 3)
    assert table[direction, length, y, x] == pytest.approx(features @ weights, abs=1e-3)
