import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from poseapp.base.errors import PoseappError
from poseapp.formats.bodies import acclaim
from poseapp.formats.registry import reader_for

ASF = """# An arm.
:version 1.10
:units
  length 0.5
  angle deg
:root
  order TX TY TZ RX RY RZ
  axis XYZ
  position 0 0 0
  orientation 0 0 0
:bonedata
  begin
    name lower
    direction 1 0 0
    length 1
    axis 0 0 90 XYZ
    dof rx
    limits (-10.0 170.0)
  end
  begin
    name upper
    direction 1 0 0
    length 2
    axis 0 0 0 XYZ
    dof rx ry rz
  end
:hierarchy
  begin
    root upper
    upper lower
  end
"""
AMC = """:FULLY-SPECIFIED
:DEGREES
1
root 1 2 3 0 0 0
upper 0 0 0
lower 90
2
root 0 0 0 0 0 90
upper 10 20 30
lower 0
"""


def written(folder, asf=ASF, amc=AMC):
    (folder / "07.asf").write_text(asf)
    (folder / "07_01.amc").write_text(amc)
    return folder / "07_01.amc"


@pytest.mark.parametrize("given", ["07.asf", "07_01.amc"])
def test_either_file_gives_bones_turned_about_their_own_axes(tmp_path, given):
    written(tmp_path)
    found = reader_for(tmp_path / given).read(tmp_path / given)
    assert found.joints == ("root", "upper", "lower", "lower_end")
    # The lower bone's x is the world's y, and a turn about that takes x to -z.
    assert_allclose(found.points[0, 0, 1:], [[2, 4, 6], [6, 4, 6], [6, 4, 4]], atol=1e-9)
    turn = Rotation.from_euler("z", 90, True) * Rotation.from_euler("xyz", [10, 20, 30], True)
    assert_allclose(found.points[0, 1, 3], turn.apply([6, 0, 0]), atol=1e-9)
    assert_allclose(found.times, [0, 1 / 120])
    assert "120 fps" in found.notes[0]


def test_radians_and_a_stated_rate_are_heeded(tmp_path):
    text = AMC.replace(":DEGREES", ":RADIANS\n:SAMPLES-PER-SECOND 50")
    found = acclaim.read(written(tmp_path, amc=text.replace("lower 90", f"lower {np.pi / 2}")))
    assert_allclose(found.points[0, 0, 3], [6, 4, 4], atol=1e-9)
    assert (found.times[1], found.notes) == (0.02, ())


@pytest.mark.parametrize("end", ["3\nroot 0 0 0 0 0 0\n", "3\nroot 0 0"])
def test_an_unfinished_last_frame_is_left_out_with_a_note(tmp_path, end):
    found = acclaim.read(written(tmp_path, amc=AMC + end))
    assert len(found.frames) == 2
    assert "within frame 3" in found.notes[0]


def test_partners_are_told_by_whole_numbers_in_their_names(tmp_path):
    motion = written(tmp_path)
    (tmp_path / "0.asf").write_text(ASF)
    (tmp_path / "07_02.AMC").write_text(AMC)
    assert acclaim.skeleton_for(motion).name == "07.asf"
    with pytest.raises(PoseappError, match=r"07_01.amc, 07_02.AMC; give one"):
        acclaim.read(tmp_path / "07.asf")
    with pytest.raises(PoseappError, match="only a skeleton"):
        acclaim.read(tmp_path / "0.asf")
    with pytest.raises(PoseappError, match=r"could be any of 0.asf, 07.asf"):
        acclaim.read(motion.rename(tmp_path / "jump.amc"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("length 2", "length two", 'asf, line 23: expected a number, found "two"'),
        ("length 0.5", "length 0", "asf, line 4: expected a number above 0"),
        ("    length 1\n", "", "asf, line 18: .* has no length"),
        ("name upper", "name lower", "asf, line 21: expected a new name"),
        ("dof rx\n", "dof rw\n", "asf, line 17: expected some of"),
        ("90 XYZ", "90 XXZ", "asf, line 16: expected an order"),
        ("root upper", "lower upper", "asf, line 31: .* does not join lower, upper"),
        ("upper lower", "upper hand", 'asf, line 30: .* found "hand"'),
        (":hierarchy", ":other", "ends without :hierarchy"),
        ("upper 0 0 0", "upper 0 0", "amc, line 5: expected 3 numbers after upper, found 2"),
        ("lower 90", "lower nan", "amc, line 6: expected a number"),
        ("lower 90", "tail 90", 'amc, line 6: expected another bone of 07.asf, found "tail"'),
        ("\n2\n", "\n1\n", "amc, line 7: expected a frame after 1"),
        ("lower 0\n", "3\n", "amc, line 10: frame 2 lacks lower"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, words):
    with pytest.raises(PoseappError, match=words):
        acclaim.read(written(tmp_path, ASF.replace(old, new), AMC.replace(old, new)))


def test_too_many_points_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(acclaim, "MOST_POINTS", 10)
    with pytest.raises(PoseappError, match="line 7: more than 10 points"):
        acclaim.read(written(tmp_path))
