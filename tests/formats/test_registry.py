import subprocess
import sys
from pathlib import Path

import pytest

from poseapp.base.errors import PoseappError
from poseapp.formats.registry import READERS, WRITERS, reader_for


def test_listing_the_formats_loads_no_heavy_library_that_a_project_does_not():
    script = """
import sys, poseapp.project.model
before = set(sys.modules)
import poseapp.formats.registry
added = {name.split(".")[0] for name in sys.modules.keys() - before}
heavy = {"av", "cv2", "h5py", "numba", "scipy"} & added
assert not heavy, heavy
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_manual_lists_every_format():
    text = (Path(__file__).parents[2] / "docs/formats.md").read_text(encoding="utf-8")
    assert [name for name in READERS | WRITERS if f"`{name}`" not in text] == []


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "a.csv",
            "frame,x,y\n0,1,2\n",
            'found "frame,x,y"; .* --format, one of deeplabcut, labels',
        ),
        ("a.csv", "scorer,a,a\nparts,b,b\n", 'line 2: expected the header row "bodyparts"'),
        ("a.csv", "frame,joint,x,y,z\n0,head,1,,3\n", "line 2: expected all of x, y and z"),
        ("a.json", '// exported\n{"mtx": []}', "line 1: not valid JSON"),
    ],
)
def test_a_file_that_is_nearly_right_is_told_its_own_fault(tmp_path, name, text, words):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(PoseappError, match=words):
        reader_for(path).read(path)
