import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from poseapp.base.progress import Progress
from poseapp.body.skeleton_file import load_skeleton, save_skeleton, shipped_skeletons
from poseapp.evidence.network.names import named_blends
from poseapp.operations.proposing.options import ProposeOptions
from poseapp.operations.proposing.propose import propose
from poseapp.project.labels import Layer, Source, Track, pixels_of
from tests import takes

NAMES = ("COCO-17", "BODY_25", "BODY_25B", "HALPE-26")


def performed(skeleton, frames):
    """The generated run, with a face that looks about and feet that are fixed to the shins."""
    known = dict(zip(takes.SKELETON.names, takes.motion(frames).swapaxes(0, 1), strict=True))
    rest = dict(zip(skeleton.names, skeleton.rest_pose, strict=True))
    points = {name: known[name] for name in known if name not in ("neck", "head")}

    def carry(names, start, origin, up, left, turn=np.eye(3)):  # noqa: B008
        left = left - up * ((left * up).sum(1) / (up * up).sum(1))[:, None]
        axes = np.stack([left, np.cross(up, left), up], axis=-1)
        axes = axes / np.linalg.norm(axes, axis=1, keepdims=True) @ turn
        points.update({name: start + axes @ (rest[name] - origin) for name in names})

    for side in ("left", "right"):
        ankle, across = f"{side}_ankle", known["left_hip"] - known["right_hip"]
        foot = [name for name in rest if name.startswith(side) and name.endswith(("toe", "heel"))]
        carry(foot, known[ankle], rest[ankle], known[f"{side}_knee"] - known[ankle], across)
    points["mid_hip"] = (known["left_hip"] + known["right_hip"]) / 2
    left, right = known["left_shoulder"], known["right_shoulder"]
    looks = Rotation.from_rotvec(np.outer(np.sin(np.arange(frames) / 6), [0, 0, 0.7])).as_matrix()
    top, up = (left + right) / 2, known["head"] - known["neck"]
    carry(
        rest.keys() - points.keys(), top, rest["left_shoulder"] * [0, 1, 1], up, left - right, looks
    )
    return np.stack([points[name] for name in skeleton.names], axis=1)


def test_joints_come_in_the_order_of_their_formats():
    places = {
        "COCO-17": {0: "Nose", 1: "LEye", 6: "RShoulder", 16: "RAnkle"},
        "BODY_25": {1: "Neck", 4: "RWrist", 8: "MidHip", 15: "REye", 21: "LHeel", 22: "RBigToe"},
        "BODY_25B": {11: "LHip", 17: "Neck", 18: "Head", 20: "LSmallToe", 24: "RHeel"},
        "HALPE-26": {17: "Head", 18: "Neck", 19: "Hip", 21: "RBigToe", 24: "LHeel"},
    }
    for name, joints in places.items():
        assert list(map(load_skeleton(name).find, joints.values())) == list(joints)


@pytest.mark.parametrize("name", shipped_skeletons())
def test_a_saved_skeleton_is_read_back_the_same(tmp_path, name):
    save_skeleton(tmp_path / "copy.toml", load_skeleton(name))
    assert load_skeleton(str(tmp_path / "copy.toml")) == load_skeleton(name)


@pytest.mark.parametrize("name", NAMES)
def test_the_fit_gains_on_triangulation_in_the_face_and_the_feet_too(name):
    skeleton = load_skeleton(name)
    truth = performed(skeleton, 30)
    cameras = takes.cameras_round(truth)
    project = takes.project_of(cameras, takes.seen_by(cameras, truth, 2.0), skeleton=skeleton)
    plain, smooth = (
        np.linalg.norm(takes.solved(project, method=method).motion.points[0] - truth, axis=-1)
        for method in ("triangulate", "spline")
    )
    small = [n for n, joint in enumerate(skeleton.names) if takes.SKELETON.find(joint) is None]
    assert smooth.mean() < 0.65 * plain.mean()
    assert smooth[:, small].mean() < 0.65 * plain[:, small].mean()


@pytest.mark.parametrize("name", ["COCO-17", "HALPE-26"])
def test_cameras_and_proposals_are_found(name):
    skeleton = load_skeleton(name)
    truth = performed(skeleton, 12)
    cameras = takes.cameras_round(truth)
    pixels = takes.seen_by(cameras, truth, 1.0)
    found = takes.calibrated(takes.project_of(cameras, pixels, calibrated=False, skeleton=skeleton))
    points = takes.solved(found, method="triangulate").motion.points[0]
    assert takes.aligned_error(points, truth) < 20

    project = takes.project_of(cameras, frames=12, skeleton=skeleton)
    for camera in (0, 1):
        project = takes.with_labels(
            project, camera, pixels[camera], Layer.DETECTION, Source.DETECTED
        )
    project = propose(project, ProposeOptions("clicks", range(1)), Progress()).applied(project)
    proposed = pixels_of(project.labels.read(Track(0, 2, Layer.PROPOSAL), np.arange(1)))
    assert np.linalg.norm(proposed[0] - pixels[2, 0], axis=-1).mean() < 4


def test_the_network_has_a_place_of_its_own_for_each_joint():
    for name in NAMES:
        blends = named_blends(load_skeleton(name))
        np.testing.assert_allclose(blends.sum(axis=1), 1)
        assert len(np.unique(blends, axis=0)) == len(blends)
    assert named_blends(load_skeleton("BODY_25"))[1, [11, 12]].tolist() == [0.5, 0.5]
