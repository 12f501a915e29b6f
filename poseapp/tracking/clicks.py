"""Labels as lines of sight that a pose must heed."""

from typing import NamedTuple

import numpy as np

from poseapp.base.arrays import Floats, Ints, known
from poseapp.body.posing import Poses
from poseapp.body.tree import Body
from poseapp.fitting.priors import Prior
from poseapp.tracking.pose_terms import Marks, Puppet, TieTerm, to_lines, to_points

DEVIATION = 0.006  # Of a label's line from its joint, in the subject's sizes.
KEY_SCALE = 4.0  # In deviations: a key frame's label that the other views contradict counts less.
PLAIN = 1e3  # A scale at which nothing counts less.
FOLLOWED = 0.1  # Seconds. A tracked pose gives way to a label as a prediction over so long would.


class Clicks(NamedTuple):
    """One frame's labels. joints, weights: (label,). origins, ways: (label, 3), of their rays."""

    joints: Ints
    origins: Floats
    ways: Floats
    weights: Floats


def key_pose(body: Body, start: Poses, clicks: Clicks) -> Poses:
    """The pose within the joints' limits that meets the labels."""
    puppet = Puppet(body, start)
    usual = Prior(
        np.concatenate([puppet.start[:6], body.ranges[2]]),
        np.concatenate([np.ones(6), body.ranges[3]]),
    )
    return puppet.pose(puppet.fitted(puppet.start, [_term(puppet, clicks, KEY_SCALE), usual], 20))


def heeding(body: Body, pose: Poses, clicks: Clicks) -> Poses:
    """The pose, changed as little as will meet the labels. However far they are, they are right."""
    if not len(clicks.joints):
        return pose
    puppet = Puppet(body, pose)
    terms = _term(puppet, clicks, PLAIN), puppet.staying(FOLLOWED)
    return puppet.pose(puppet.fitted(puppet.start, terms, 12))


def through(body: Body, start: Poses, points: Floats, doubts: Floats, clicks: Clicks) -> Poses:
    """The pose nearest to points (joint, 3), of doubts (joint,) in sizes, that heeds the labels."""
    puppet, there = Puppet(body, start), known(points)
    marks = Marks(body.link_of[there], np.zeros((there.sum(), 3)))
    metrics = np.eye(3) / (body.size * doubts[there, None, None])
    near = TieTerm(puppet, to_points(marks, points[there], metrics, np.ones(there.sum())), PLAIN)
    pose = puppet.pose(puppet.fitted(puppet.start, [near, puppet.staying(1.0)], 4))
    return heeding(body, pose, clicks)


def _term(puppet: Puppet, clicks: Clicks, scale: float) -> TieTerm:
    linked = puppet.body.link_of[clicks.joints] >= 0
    links = puppet.body.link_of[clicks.joints[linked]]
    origins, ways, weights = (each[linked] for each in clicks[1:])
    marks, metric = Marks(links, np.zeros(ways.shape)), np.eye(3) / (DEVIATION * puppet.body.size)
    return TieTerm(puppet, to_lines(marks, origins, ways, metric, weights), scale)
