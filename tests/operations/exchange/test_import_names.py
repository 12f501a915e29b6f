import numpy as np
import pytest
from numpy.testing import assert_allclose

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.cameras import anipose
from poseapp.formats.contents import PointsFile
from poseapp.operations.exchange.importing import (
    ImportOptions,
    Read,
    import_files,
    names_in,
    read_files,
)
from poseapp.operations.exchange.imports.names import renamed
from poseapp.project.labels import pixels_of
from tests.takes import cameras_round, motion, project_of, seen_by, write_deeplabcut

CAMERAS = cameras_round(motion())
PIXELS = seen_by(CAMERAS, motion())[0, :, :3]
EMPTY = project_of(CAMERAS, calibrated=False)


@pytest.fixture
def files(tmp_path):
    anipose.write(tmp_path / "rig.toml", dict(zip("abc", CAMERAS, strict=True)), {})
    labels = write_deeplabcut(tmp_path / "cam1.csv", PIXELS, names=["Top", "head", "neck"])
    return [labels, tmp_path / "rig.toml"]


def test_names_are_listed_as_the_files_have_them(files):
    reads = read_files(ImportOptions(files), Progress())
    assert names_in(reads) == (["Top", "head", "neck"], ["a", "b", "c"])


def test_pairs_rename_displace_and_leave_out(files):
    joints, cameras = [("top", "Head"), ("neck", "")], [("a", "cam3"), ("c", "cam1"), ("b", "")]
    options = ImportOptions(files, joints=joints, cameras=cameras)
    project = import_files(EMPTY, options, Progress()).applied(EMPTY)
    labels = pixels_of(project.labels.top(0, 0, np.arange(30)))
    assert_allclose(labels[:, 13], PIXELS[:, 0], atol=1e-3)
    assert np.isnan(labels[:, :13]).all() and project.path(1) is None
    assert_allclose(project.path(2).first.centre, CAMERAS[0].centre)


def test_points_in_3d_lose_the_columns_that_are_left_out(tmp_path):
    points = PointsFile((None,), ("a", "b", "c"), motion()[None, :, :3], np.arange(30))
    options = ImportOptions([tmp_path], joints=[("a", ""), ("c", "neck")])
    ((_, found),) = renamed(EMPTY, [Read(tmp_path, points)], options)
    assert found.joints == ("b", "neck")
    assert_allclose(found.points[0], motion()[:, 1:3])


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ({"joints": [("tail", "head")]}, 'no file has a joint "tail"; they have Top, head, neck'),
        ({"joints": [("Top", "tail")]}, '--map-joint: there is no joint "tail"'),
        ({"cameras": [("d", "cam1")]}, 'no file has a camera "d"'),
        ({"cameras": [("a", "cam9")]}, 'there is no camera "cam9"'),
        ({"cameras": [("a", "cam1"), ("a", "cam2")]}, "paired twice"),
        ({"cameras": [("a", "cam1"), ("b", "cam1")]}, "two of its cameras with one"),
    ],
)
def test_a_wrong_pair_is_refused(files, pairs, message):
    with pytest.raises(PoseappError, match=message):
        import_files(EMPTY, ImportOptions(files, **pairs), Progress())
