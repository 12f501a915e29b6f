import numpy as np

from poseapp.base.progress import Progress
from poseapp.tracking.postures.detection import Detection
from poseapp.tracking.postures.edges import DIRECTIONS, INSIDE, OUTSIDE, ZERO
from poseapp.tracking.postures.linking import Gait, link_swing, link_walk
from poseapp.tracking.postures.templates import INSTANTS, POINTS, matched

TIMES, GAIT, SIZE = np.arange(300) / 30, Gait(0.55, 0.4), 1.75


def seen(frame, posture, place, heading=0.0, score=0.4, marked=False):
    place = np.array(place, float)
    return Detection(frame, posture, place, heading, SIZE, score, np.add(place, (0, 6)), marked)


def walk(steps, y=0.0, **more):
    return [seen(10 + 18 * k, k % 2, (0.7 * k, y), **more) for k in steps]


def test_a_walk_is_linked_past_false_detections_and_missed_ones():
    random, steps = np.random.default_rng(1), [0, 1, 2, 6, 7, 9, 10]
    false = [
        seen(int(random.integers(220)), n % 2, random.uniform(-4, 8, 2), random.uniform(0, 6), 0.42)
        for n in range(40)
    ]
    backwards = [each._replace(heading=np.pi, score=0.42) for each in walk(steps)]
    linked = link_walk([*false, *backwards, *walk(steps)], TIMES, GAIT, Progress())
    assert linked.steps == steps
    assert [(d.frame, d.heading) for d in linked.detections] == [(10 + 18 * k, 0) for k in steps]


def test_a_mark_chooses_the_walker_and_the_leading_foot():
    swapped = [each._replace(posture=1 - each.posture, score=0.45) for each in walk(range(6), 3)]
    others = [*walk(range(9), score=0.5), *swapped, *walk([0, 1, 3, 4, 5], 3)]
    linked = link_walk([*others, *walk([2], 3, score=0.1, marked=True)], TIMES, GAIT, Progress())
    assert [(d.posture, d.place[1]) for d in linked.detections] == [(k % 2, 3) for k in range(6)]


def test_a_swing_is_linked_in_order_and_at_one_place():
    swing = [seen(frame, n, (1, 1)) for n, frame in enumerate((30, 70, 110))]
    false = [seen(10, 2, (1, 1), score=0.5), seen(60, 1, (3, 1), score=0.5)]
    linked = link_swing([*false, *swing], TIMES, np.array([0, 1.0, 1.8]))
    assert [d.frame for d in linked.detections] == [30, 70, 110]


def test_the_matching_kernel_agrees_with_numpy():
    random = np.random.default_rng(0)
    near = random.integers(0, 256, (INSTANTS, OUTSIDE + 1, 30, 40), np.uint8)
    templates = random.uniform(0, [9, 9, 1, DIRECTIONS], (4, POINTS, INSTANTS, 4)).astype("f4")
    templates[:, 1::4, :, 3], templates[:, 3::4, :, 3] = INSIDE, OUTSIDE
    projections = random.uniform(0, 1, (5, INSTANTS, 3, 4)) * [[4], [4], [0.1]]
    projections[..., 2, 3] += 0.5
    leans = random.uniform(-2, 2, 5)
    points = np.concatenate([templates[..., :3], np.ones((4, POINTS, INSTANTS, 1))], axis=-1)
    x, y, w = np.einsum("piab,tnib->aptni", projections, points)
    x, y = np.rint([x / w, y / w]).astype(int)
    direction = np.rint(templates[..., 3] + leans[:, None, None, None]).astype(int) % DIRECTIONS
    direction[:, :, 1::4], direction[:, :, 3::4] = INSIDE, OUTSIDE
    values = near[np.arange(INSTANTS), direction, y.clip(0, 29), x.clip(0, 39)] / ZERO - 1
    expected = (values * ((x < 40) & (y < 30))).mean(axis=(2, 3))
    assert np.allclose(matched(near, templates, projections, leans), expected, atol=1e-4)
