import pytest

from poseapp.body.building import is_human
from poseapp.body.joint_names import match_names
from poseapp.body.skeleton_file import load_skeleton, skeleton_from_table

HALPE = load_skeleton("HALPE-26")


def named(*joints):
    return skeleton_from_table({"name": "own", "joints": list(joints)})


@pytest.mark.parametrize(
    ("meant", "spellings"),
    [
        ("right_knee", "RKnee,r-knee,KneeRight,knee_r,Right Knee,rknee,RKNE,kneeR,rig:RightKnee"),
        ("left_big_toe", "LBigToe,big_toe_l,BigToe.L,leftbigtoe,left_foot_index"),
        ("right_ear", "REar,Ear_R,earright"),
        ("left_heel", "LHeel,heel_l,lheel"),
        ("mid_hip", "MidHip,Hip,pelvis,hip_center"),
        ("head", "head_top,HeadTop,Head"),
        (None, "knee,rear,heel,left,left_nose,tail,,_"),
    ],
)
def test_usual_spellings_find_their_joint(meant, spellings):
    for spelling in spellings.split(","):
        assert HALPE.find(spelling) == (meant and HALPE.names.index(meant)), spelling


def test_the_closer_spelling_wins_and_a_tie_is_reported():
    assert match_names(["head_top", "Head", "LKnee"], ["knee_l", "head"]) == ((None, 1, 0), ())
    assert named("head", "head_top").find("HeadTop") == 1
    assert named("LKnee", "knee_l").find("left_knee") is None
    assert match_names(["RKnee", "knee_r"], ["right_knee"]) == (
        (None, None),
        ("RKnee and knee_r could each be right_knee",),
    )
    assert match_names(["hip", "knee"], HALPE.names).joints == (None, None)


def test_sides_and_twins_follow_the_spellings_unless_given():
    own = named("LKnee", "knee_r", "L5", "wing_L", "wing_R", "rear", "LEar")
    assert [joint.side[0] for joint in own.joints] == list("lrclrcl")
    assert own.mirrored.tolist() == [1, 0, 2, 4, 3, 5, 6]
    assert named({"name": "LEar", "mirror": False}, "REar").mirrored.tolist() == [0, 1]
    assert named("LEar", "REar", {"name": "x", "mirror": "REar"}).mirrored.tolist() == [0, 2, 1]


def test_animals_keep_their_joints_and_are_no_humans():
    mouse = load_skeleton("mouse15")
    assert [mouse.find(name.lower()) for name in mouse.names] == list(range(15))
    assert (mouse.find("left_ear"), is_human(mouse)) == (2, False)
    limbs = [side + part for side in "LR" for part in ("Hip", "Knee", "Shoulder")]
    assert is_human(named(*limbs))
    assert not is_human(named(*limbs, "TailTip"))
