from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from poseapp.base.errors import PoseappError
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.bodies import bvh
from poseapp.formats.bodies.mocap_joints import to_human14
from poseapp.formats.contents import Recording3D

ARM = """HIERARCHY
ROOT rig:Upper arm
{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT hand {
    OFFSET 0 2 0
    CHANNELS 2 Zrotation Yposition
    End Site
    {
      OFFSET 1 0 0
    }
  }
}
MOTION
Frames: 2
Frame Time: 0.04
1 2 3 0 0 0 90 2
1 2 3 20 30 40 0 2.5
"""


def read(folder, text):
    (folder / "arm.bvh").write_text(text)
    return bvh.read(folder / "arm.bvh")


def test_joints_are_named_and_placed(tmp_path):
    found = read(tmp_path, ARM)
    assert found.joints == ("rig:Upper arm", "hand", "hand_end")
    assert (found.parents, found.interval, found.notes) == ((-1, 0, 1), 0.04, ())
    assert_allclose(found.points[0], [[1, 2, 3], [1, 4, 3], [1, 5, 3]])


@pytest.mark.parametrize("order", list(map("".join, permutations("XYZ"))))
def test_rotations_follow_the_channels_order(tmp_path, order):
    channels = " ".join(f"{axis}rotation" for axis in order)
    found = read(tmp_path, ARM.replace("Zrotation Xrotation Yrotation", channels))
    turned = Rotation.from_euler(order, [20, 30, 40], degrees=True).apply([1, 2.5, 0])
    assert_allclose(found.points[1, 2] - [1, 2, 3], turned)


def test_positions_near_zero_are_changes_to_the_offset(tmp_path):
    found = read(tmp_path, ARM.replace("90 2", "90 0").replace("2.5", "0.5"))
    assert_allclose(found.points, read(tmp_path, ARM).points)
    assert "added" in found.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Frames: 2", "Frames: 3", "line 19: the file ends after 2 frames"),
        ("Frames: 2", "Frames: 1", "line 19: more frames"),
        ("Frames: 2", "Frames: 1e11", "line 16: expected the number of frames"),
        (" 0 2.5", "", "line 19: expected 8 numbers, found 6; the file was cut"),
        ("90", "nan", 'line 18: expected a number, found "nan"'),
        ("0.04", "0", "line 17: expected a frame time"),
        ("2 Zrotation", "2 Wrotation", "line 8: expected a channel"),
        ("}\nMOTION", "MOTION", 'line 14: expected "JOINT"'),
    ],
)
def test_errors_name_the_file_and_line(tmp_path, old, new, message):
    with pytest.raises(PoseappError, match=f"arm.bvh, {message}"):
        read(tmp_path, ARM.replace(old, new))


def test_a_file_cut_anywhere_before_its_last_number_is_refused(tmp_path):
    for length in range(ARM.index("2.5")):
        with pytest.raises(PoseappError):
            read(tmp_path, ARM[:length])


def crouching():
    skeleton = load_skeleton("human14")
    order = [2, 1, 0, 3, 4, 5, 8, 7, 6, 9, 10, 11, 12, 13]
    points = np.tile(skeleton.rest_pose, (8, 1, 1))
    bend = Rotation.from_euler("x", 0.5)
    for knee, ankle in (1, 0), (4, 5):
        points[:, ankle] = points[:, knee] + bend.apply(points[:, ankle] - points[:, knee])
    names = tuple(skeleton.names[joint] for joint in order)
    parents = (-1, 0, 1, 0, 3, 4, 0, 6, 7, 0, 9, 10, 0, 12)
    return points, Recording3D(names, parents, points[:, order], 0.01)


@pytest.mark.parametrize("axes", [[[1, 0, 0], [0, 0, -1], [0, 1, 0]], np.diag([1, 1, -1])])
def test_units_up_and_handedness_come_from_the_body(axes):
    points, recording = crouching()
    found = to_human14(replace(recording, points=100 * recording.points @ np.array(axes)))
    assert_allclose(found, points, atol=1e-9)


def test_a_rig_that_is_not_human_is_refused(tmp_path):
    with pytest.raises(PoseappError, match="cannot find right_ankle"):
        to_human14(read(tmp_path, ARM))


@pytest.mark.parametrize(
    ("name", "dropped"), [("007_04", 1), ("02_01", 1), ("02_03", 1), ("10_03", 4), ("cartwheel", 0)]
)
def test_real_rigs_become_upright_people_without_their_t_pose(shared, name, dropped):
    recording = bvh.read(shared / "data" / "mocap" / f"{name}.bvh")
    points = to_human14(recording)
    assert points.shape == (len(recording.points) - dropped, 14, 3)
    heights = np.median(points[..., 2], axis=0)
    assert 1.2 < heights[13] - heights[0] < 1.7
    assert heights[12] > heights[8:10].mean()
    skeleton = load_skeleton("human14")
    found, usual = (
        np.linalg.norm(skeleton.bone_vectors(pose), axis=-1)
        for pose in (points[0], skeleton.rest_pose)
    )
    # Trunks vary most: CMU's subject 2 has one of 0.38 m.
    assert_allclose(found, usual, atol=0.15)
