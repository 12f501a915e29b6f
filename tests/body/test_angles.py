import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from poseapp.body.angles import joint_angles
from poseapp.body.skeleton_file import load_skeleton
from tests.bodies import posed
from tests.takes import SKELETON

SIDES = ("left", "right")
RANGES = {
    "root_heading": (-170, 170),
    "root_obliquity": (-70, 70),
    "root_tilt": (-170, 170),
    "trunk_side_bend": (-40, 40),
    "trunk_rotation": (-80, 80),
    "neck_flexion": (-60, 60),
    "neck_side_bend": (-40, 40),
} | {
    f"{side}_{name}": limits
    for side in SIDES
    for name, limits in {
        "hip_flexion": (-40, 150),
        "hip_abduction": (-40, 70),
        "hip_rotation": (-80, 80),
        "knee_flexion": (25, 150),
        "elbow_flexion": (0, 150),
    }.items()
}


def measured(points, skeleton=SKELETON):
    return {name: values.squeeze() for name, values in joint_angles(skeleton, points)}


@settings(max_examples=40)
@given(st.fixed_dictionaries({name: st.integers(*limits) for name, limits in RANGES.items()}))
def test_a_pose_gives_back_the_angles_that_made_it(angles):
    found = measured(posed(**angles))
    assert {name: found[name] for name in angles} == pytest.approx(angles, abs=1e-4)


@pytest.mark.parametrize(
    ("angle", "joint", "direction"),
    [
        ("root_tilt", "head", (1, 0, 0)),
        ("root_obliquity", "left_hip", (0, 0, 1)),
        ("root_heading", "right_hip", (1, 0, 0)),
        ("trunk_side_bend", "head", (0, -1, 0)),
        ("trunk_rotation", "right_shoulder", (1, 0, 0)),
        ("neck_flexion", "head", (1, 0, 0)),
        ("right_hip_flexion", "right_knee", (1, 0, 0)),
        ("right_hip_abduction", "right_knee", (0, -1, 0)),
        ("right_hip_rotation", "right_ankle", (0, -1, 0)),
        ("left_hip_rotation", "left_ankle", (0, 1, 0)),
        ("left_shoulder_flexion", "left_elbow", (1, 0, 0)),
        ("left_shoulder_abduction", "left_elbow", (0, 1, 0)),
        ("left_shoulder_rotation", "left_wrist", (0, -1, 0)),
    ],
)
def test_signs_are_as_the_manual_says(angle, joint, direction):
    """The subject faces +X with Y to its left. Internal rotation takes a raised heel outward."""
    bent = {f"{side}_{part}_flexion": 90 for side in SIDES for part in ("knee", "elbow")}
    points = posed(2, **bent, **{angle: [0, 20]})
    assert np.diff(points[:, SKELETON.find(joint)], axis=0) @ direction > 0.03
    assert measured(points)[angle] == pytest.approx([0, 20], abs=1e-3)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("way", "plane"), [("flexion", 90), ("abduction", 0)])
def test_a_shoulder_does_not_lock_on_its_way_overhead(side, way, plane):
    raised, name = np.arange(10.0, 171, 10), f"{side}_shoulder"
    angles = {f"{name}_{way}": raised, f"{name}_rotation": -35, f"{side}_elbow_flexion": 80}
    found = measured(posed(len(raised), root_heading=50, trunk_rotation=20, **angles))
    other = "abduction" if way == "flexion" else "flexion"
    expected = {way: raised, "elevation": raised, other: 0, "rotation": -35, "plane": plane}
    for column, values in expected.items():
        assert found[f"{name}_{column}"] == pytest.approx(values, abs=1e-4)


def test_a_knee_passes_through_straight_where_its_hip_has_no_rotation_to_show():
    bend = np.arange(62.0, -30, -5)
    found = measured(posed(len(bend), left_knee_flexion=bend, left_hip_rotation=25))
    assert found["left_knee_flexion"] == pytest.approx(bend)
    expected = np.where(np.abs(bend) < 20, np.nan, 25)
    assert found["left_hip_rotation"] == pytest.approx(expected, nan_ok=True)


def test_heading_counts_on_past_a_whole_turn():
    heading = np.linspace(0, 700, 30)
    assert measured(posed(30, root_heading=heading))["root_heading"] == pytest.approx(heading)


def test_a_missing_joint_takes_only_the_angles_that_need_it():
    points = posed(left_knee_flexion=50, right_elbow_flexion=30, root_heading=10)
    points[:, SKELETON.find("left_shoulder")] = np.nan
    found = {name: value for name, value in measured(points).items() if np.isfinite(value)}
    assert found == pytest.approx(
        {"root_heading": 10, "root_obliquity": 0, "right_elbow_flexion": 30}
        | {"left_knee_flexion": 50, "right_knee_flexion": 0}
    )


def test_feet_and_ears_add_the_ankle_and_the_turn_of_the_head():
    halpe = load_skeleton("halpe26")
    points = halpe.rest_pose.copy()
    knee, ankle, heel, toe = (halpe.find(f"left_{n}") for n in ("knee", "ankle", "heel", "big_toe"))
    points[knee] = np.add(points[ankle], [0, 0, 0.4])
    points[toe] = np.add(points[heel], [0, -0.2 * np.cos(0.3), 0.2 * np.sin(0.3)])
    ears = [halpe.find("left_ear"), halpe.find("right_ear")]
    points[ears] = Rotation.from_euler("z", 25, degrees=True).apply(points[ears])
    found = measured(points[None], halpe)
    assert found["left_ankle_dorsiflexion"] == pytest.approx(np.degrees(0.3))
    assert found["neck_rotation"] == pytest.approx(25)


def test_an_animal_has_the_bends_between_its_bones_and_a_heading():
    mouse = load_skeleton("mouse15")
    pose = np.random.default_rng(0).normal(size=(15, 3))
    pose[[mouse.find(f"Tail_{n}") for n in range(3)]] = [[0, 0, 0], [1, 0, 0], [2, 1, 0]]
    points = np.array([pose, Rotation.from_euler("z", 30, degrees=True).apply(pose)])
    found = measured(points, mouse)
    assert found["Tail_1_bend"] == pytest.approx([45, 45])
    assert "Neck_bend_Trunk_Head" in found
    assert np.diff(found["root_heading"]) == pytest.approx(30)
