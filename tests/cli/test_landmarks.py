import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from poseapp.__main__ import main
from poseapp.formats.cameras import anipose
from poseapp.geometry.camera import Camera
from poseapp.project.edits import Edit
from poseapp.project.store import Store
from poseapp.project.surroundings import Background, Click, Landmark
from tests.boards import projected

POINTS = np.array([[x, y, 0.0] for x in (-3, 0.5, 3) for y in (-2, 0, 2.45)])
CAMERAS = {
    name: Camera.looking_at(np.array(eye), np.zeros(3), 1100, (1280, 720))
    for name, eye in (("cam_2x", [9.0, 2, 4]), ("cam2", [1.0, -9, 4]), ("cam13", [-8.0, 5, 5]))
}
HEADER = "landmark,x,y,z,camera,frame,pixel_x,pixel_y\n"


def run(line):
    command, *rest = line.split()
    return main([command, "t.pose", *rest])


def project():
    with Store(Path("t.pose")) as store:
        return store.project


def write_points(file, camera, points=POINTS, written=None):
    pixels = projected(CAMERAS[camera], points).tolist()
    places = (points if written is None else written).tolist()
    Path(file).write_text(json.dumps({"real_corners": places, "img_corners": pixels}))


@pytest.fixture(autouse=True)
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cameras = " ".join(f"--camera {name}" for name in CAMERAS)
    assert run(f"new {cameras} --size 1280x720 --fps 25 --frames 9") == 0


def test_a_landmark_is_made_changed_and_removed():
    assert run("landmark post --place -9,-.5,0 --click cam2,3,10.5,20 --click cam13,0,1,2") == 0
    assert run("landmark post --rename pole") == 0
    clicks = Click(1, 3, 10.5, 20), Click(2, 0, 1, 2)
    assert project().landmarks == (Landmark("pole", clicks, (-9, -0.5, 0)),)
    assert run("landmark pole --remove") == 0 and not project().landmarks


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--place 1,2", "expected X,Y,Z"),
        ("--place 1,2,nan", "expected X,Y,Z"),
        ("--click cam2,9,1,1", "no frame 9"),
        ("--click cam2,0,1,2000", "outside cam2's picture"),
        ("--remove", 'no landmark "a"'),
    ],
)
def test_a_mistake_changes_nothing(capsys, words, cause):
    assert run(f"landmark a {words}") == 1
    assert cause in capsys.readouterr().err and not project().landmarks


def test_point_files_find_their_cameras_share_landmarks_and_calibrate(capsys):
    write_points("cam_2_court_points.json", "cam2")
    write_points(
        "cam_13_court_points.json", "cam13", written=1000 * POINTS[:, [0, 2, 1]] * [1, 1, -1]
    )
    assert run("import cam_2_court_points.json") == 0
    assert run("import cam_13_court_points.json --units mm --up y") == 0
    assert [[c.camera for c in each.clicks] for each in project().landmarks] == [[1, 2]] * 9
    assert run("landmark point5 --click cam2,0,600,500") == run("resect") == 0
    said, after = capsys.readouterr().err, project()
    assert "cam_2x is not calibrated" in said and "cam2: the click on point5" in said
    assert after.calibration.origin == "points" and not after.lenses
    for camera, path in after.calibrated.items():
        assert path.first.centre == pytest.approx(
            CAMERAS[after.views[camera].name].centre, abs=0.02
        )


def test_a_refused_resection_keeps_the_imported_calibration_and_its_lenses(capsys):
    anipose.write(Path("cal.toml"), CAMERAS, {})
    write_points("cam2.json", "cam2", POINTS[:3])
    assert run("import cal.toml cam2.json") == 0
    assert project().lenses[2].matrix == pytest.approx(CAMERAS["cam13"].matrix)
    assert run("resect") == 1 and "--without cam_2x,cam13" in capsys.readouterr().err
    assert run("resect --without cam_2x,cam13") == 1
    assert "cam2: it has clicks on only 3" in capsys.readouterr().err
    with Store(Path("t.pose")) as store:
        store.commit(Edit("", lambda old: replace(old, backgrounds={1: Background("moving")})))
    assert run("resect --without cam_2x,cam13") == 1 and "cam2 moves" in capsys.readouterr().err
    assert project().calibration.origin == "imported"


def test_the_export_reads_back_the_same():
    lines = (
        "=a --place 650000.125,-2,0 --click cam2,1,3,4 --click cam2,2,5,6",
        "b --click cam13,0,7,8",
    )
    assert not any(run(f"landmark {line}") for line in (*lines, "c --place 1,2,3"))
    before = project().landmarks
    assert run("export out.csv --format landmarks") == 0
    assert not any(run(f"landmark {each.name} --remove") for each in before)
    assert run("import out.csv") == 0 and project().landmarks == before


def test_a_spreadsheets_table_may_hold_only_coordinates():
    Path("a.csv").write_text("Survey\nZ;Landmark;X;Y\n0;Tür;-1,5;2\n", encoding="utf-16")
    assert run("import a.csv") == 0
    assert project().landmarks == (Landmark("Tür", (), (-1.5, 2, 0)),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "a,1,2,,,,,\n", "line 2: expected all of x, y, z"),
        (HEADER + "a,1,2,3,,,,\na,1,2,4,,,,\n", "line 3: a has other coordinates"),
        (HEADER + "a,,,,cam7,0,1,1\n", 'line 2: there is no camera "cam7"'),
        (HEADER + "a,,,,cam2,0.5,1,1\n", "line 2: expected a whole frame"),
        (HEADER, "found 0"),
        ('{"real_corners": [[1, 2, 3]], "img_corners": []}', "1 real_corners but 0 img_corners"),
        ('{"real_corners": [[1, 2, NaN]], "img_corners": [[1, 2]]}', "point 1: expected 3 numbers"),
        ('{"real_corners": [[1, 2', "line 1: not valid JSON"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(capsys, text, cause):
    Path("cam2.txt").write_text(text)
    assert run("import cam2.txt") == 1
    assert cause in capsys.readouterr().err and not project().landmarks
