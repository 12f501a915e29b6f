"""Real videos with no labels at all."""

import numpy as np

from poseapp.__main__ import main
from poseapp.body.measures import standing_height
from poseapp.project.store import Store
from tests.takes import SKELETON, aligned_error


def solved(path, frames):
    assert main(["propose", str(path), "--frames", frames]) == 0
    assert main(["solve", str(path), "--frames", frames]) == 0
    with Store(path) as store:
        return store.project


def test_videos_alone_give_cameras_and_the_pose_of_the_subject(shared, network, tmp_path):
    lab, path = shared / "data" / "lab", tmp_path / "t.pose"
    cameras = [f"--camera=cam0{n}={lab}/videos/cam0{n}.mp4" for n in (1, 2, 3, 4)]
    assert main(["new", str(path), *cameras]) == 0
    assert main(["import", str(path), *map(str, (lab / "pose-3d").glob("*.trc"))]) == 0
    project = solved(path, "0-5")
    assert len(project.calibrated) == 4 and not project.calibration_stale
    limbs = np.s_[0, :6, :12]
    assert aligned_error(project.reference.points[limbs], project.motion.points[limbs]) < 60


def test_with_a_calibration_the_network_finds_the_person_unaided(shared, network, tmp_path):
    seated, path = shared / "data" / "seated", tmp_path / "t.pose"
    assert (
        main(
            [
                "new",
                str(path),
                *(f"--camera=cam{n}={seated}/cam{n}/video.avi" for n in (1, 2, 3, 4)),
            ]
        )
        == 0
    )
    files = map(str, seated.glob("cam?/config.xml"))
    assert main(["import", str(path), *files, "--units", "mm", "--up", "-z"]) == 0
    points = solved(path, "0-1").motion.points[0, :2]
    assert 1.4 < standing_height(SKELETON, points) < 2.1
    assert (points[:, 13, 2] - points[:, 0, 2] > 0.9).all()
