import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.base.text import read_head
from poseapp.formats.labels import deeplabcut

HAND = "scorer,me,me,me,me\nbodyparts,hip,hip,knee,knee\ncoords,x,y,x,y\n"
MODEL = "scorer,net,net,net\nbodyparts,hip,hip,hip\ncoords,x,y,likelihood\n"
SEVERAL = (
    "scorer,,,me,me,me,me,me,me\n"
    "individuals,,,ann,ann,bob,bob,single,single\n"
    "bodyparts,,,hip,hip,hip,hip,ball,ball\n"
    "coords,,,x,y,x,y,x,y\n"
    "labeled-data,cam1,img007.png,1,2,3,4,5,6\n"
    "labeled-data,cam1,img012.png,7,8,,,9,10\n"
)
GONE = [np.nan, np.nan]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("deeplabcut") / "cam2.csv"

    def read_content(content, encoding="utf-8"):
        path.write_bytes(content.encode(encoding))
        return deeplabcut.read(path)

    return read_content


def test_hand_labels_keep_their_frames_lines_and_gaps(read):
    labels = read(HAND + "5,1,2,3,4\n\n2.0,,,7.5,8\n")
    (points,) = labels.individuals
    assert (labels.frames.tolist(), labels.lines.tolist(), labels.images) == ([5, 2], [4, 6], None)
    assert (points.individual, points.joints, points.confidence) == (None, ("hip", "knee"), None)
    assert_array_equal(points.pixels, [[[1, 2], [3, 4]], [GONE, [7.5, 8]]])


def test_individuals_have_their_own_joints(read):
    labels = read(SEVERAL)
    _, bob, single = labels.individuals
    assert [points.individual for points in labels.individuals] == ["ann", "bob", "single"]
    assert (labels.images, labels.frames.tolist()) == (("img007.png", "img012.png"), [7, 12])
    assert single.joints == ("ball",)
    assert_array_equal(bob.pixels, [[[3, 4]], [GONE]])
    assert_array_equal(single.pixels, [[[5, 6]], [[9, 10]]])


def test_columns_are_found_by_name_not_position(read):
    labels = read("scorer,a,a,a,a\nbodyparts,hip,knee,knee,hip\ncoords,y,x,y,x\n0,2,3,4,1\n")
    assert_array_equal(labels.individuals[0].pixels, [[[1, 2], [3, 4]]])


def test_likelihoods_are_clipped_and_minus_one_is_no_detection(read):
    labels = read(MODEL + "0,1,2,0.25\n1,3,4,1.02\n2,-1,-1,-1\n3,5,6,-1\n4,,,0.5\n5,-1,7,1\n")
    (points,) = labels.individuals
    assert_array_equal(points.pixels[:, 0], [[1, 2], [3, 4], GONE, GONE, GONE, [-1, 7]])
    assert_array_equal(points.confidence[:, 0], [0.25, 1, 0, 0, 0, 1])
    assert "2 points marked -1" in labels.notes[0]


def test_empty_likelihood_columns_mean_no_confidence(read):
    assert read(MODEL + "0,1,2,\n").individuals[0].confidence is None


def test_images_are_numbered_by_their_name_under_either_slash(read):
    paths = ["data/cam3/take2_010.png", "data\\cam3\\img4.jp2", "data/cam3/start.PNG"]
    labels = read(HAND + "".join(f"{path},1,2,3,4\n" for path in paths))
    assert labels.images == ("take2_010.png", "img4.jp2", "start.PNG")
    assert labels.frames.tolist() == [10, 4, -1]


def test_a_folder_spelled_by_two_systems_is_one_folder(read):
    labels = read(HAND + "Caf\xe9/1.png,1,2,3,4\ncafe\u0301/2.png,1,2,3,4\n")
    assert labels.frames.tolist() == [1, 2]


def test_a_number_that_images_share_is_not_a_frame(read):
    labels = read(HAND + "01_cam2.png,1,2,3,4\n02_cam2.png,1,2,3,4\n")
    assert labels.frames.tolist() == [-1, -1]
    assert "same number" in labels.notes[0]


def test_a_file_saved_by_a_german_spreadsheet_is_read(read):
    content = "Versuch 1;;\r\nScorer;a;a\r\nBodyparts;Fuß;Fuß\r\nCoords;X;Y\r\n0;1,5;2,125\r\n"
    labels = read(content, "cp1252")
    assert deeplabcut.recognises(content.replace("\r", ""))
    assert labels.individuals[0].joints == ("Fuß",)
    assert_array_equal(labels.individuals[0].pixels, [[[1.5, 2.125]]])
    assert "Windows-1252" in labels.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HAND + "0,1,2,n/a?,4\n", 'cam2.csv, line 4: expected a number for knee x, found "n/a'),
        (HAND + "0,1,2,3,4\n00,1,2,3,4\n", "line 5: frame 0 is already on line 4"),
        (HAND + "v/a.png,1,2,3,4\nv\\a.png,1,2,3,4\n", "line 5: image a.png is already on line 4"),
        (HAND + "v/a.png,1,2,3,4\nw/b.png,1,2,3,4\n", 'line 5: .* "w", .* "v"; give one file'),
        (HAND + "a.png,1,2,3,4\n7,1,2,3,4\n", "line 5: expected an image's file name"),
        (HAND + "0,1,2,3,4\n1,1,2", "line 5: .* cut short"),
        (HAND + "0,1,2,3,\n", "line 4: knee has x but no y"),
        (HAND + "0,,2,3,4\n", "line 4: hip has y but no x"),
        (HAND + "0,1,-inf,3,4\n", "line 4: expected a number for hip y"),
        (HAND + "0,2722676086,2,3,4\n", "line 4: hip .* lost decimal point"),
        *[
            (HAND + f"{frame},1,2,3,4\n", "line 4: expected a whole frame number")
            for frame in ("-1", "0.5", "", "1e30", "first")
        ],
        (HAND + "1.000,1,2,3,4\n", "line 4: .* digits only"),
        (HAND, "no rows of labels"),
        (HAND.replace("knee", "hip"), "line 2: hip x is given twice, in columns 2 and 4"),
        (HAND.replace("knee,knee", "knee,toe"), "line 3: knee has no column for y"),
        (HAND.replace("knee,knee", "knee,"), "line 2: expected a name in column 5"),
        (HAND.replace("coords", "0"), 'line 3: expected the header row "coords"'),
        (MODEL.replace("likelihood", "z"), "3D points"),
        (MODEL + "0,1,2,87\n", "line 4: expected a likelihood from 0 to 1 for hip, found 87"),
        (MODEL + "0,1,2,-0.5\n", "line 4: expected a likelihood"),
        (MODEL + "0,1,2,1\n1,1,2,\n", "line 5: hip has no likelihood"),
        (SEVERAL.replace("3,4", "3,?"), "line 5: expected a number for bob hip y"),
        ("frame,x,y\n0,1,2\n", "line 1: expected DeepLabCut's header"),
    ],
)
def test_mistakes_are_refused_with_their_line(read, content, message):
    with pytest.raises(PoseappError, match=message):
        read(content)


def test_only_deeplabcut_headers_are_recognised():
    assert all(map(deeplabcut.recognises, [HAND, MODEL, SEVERAL, "scorer" + ",net" * 16000]))
    assert not any(map(deeplabcut.recognises, ["", "frame,x,y\n", "scorer,goals,team\nann,1,a\n"]))


POINT = st.none() | st.tuples(st.floats(0, 8000), st.floats(0, 8000), st.floats(0, 1))


@given(st.dictionaries(st.integers(0, 10**6), POINT, min_size=1, max_size=5), st.booleans())
def test_predictions_read_back_exactly(read, points, european):
    content = MODEL + "".join(
        f"{frame},{','.join(map(repr, point)) if point else ',,'}\n"
        for frame, point in points.items()
    )
    labels = read(content.replace(",", ";").replace(".", ",") if european else content)
    expected = np.array([point or [*GONE, 0] for point in points.values()])
    assert labels.frames.tolist() == list(points)
    assert_array_equal(labels.individuals[0].pixels[:, 0], expected[:, :2])
    assert_array_equal(labels.individuals[0].confidence[:, 0], expected[:, 2])


@given(st.integers(0, len(SEVERAL)), st.integers(0, 30), st.text(',;"\n\t-.e9/ x', max_size=4))
def test_damage_anywhere_is_read_or_refused_in_one_line(read, start, length, noise):
    try:
        read(SEVERAL[:start] + noise + SEVERAL[start + length :])
    except PoseappError as error:
        assert str(error).startswith("cam2.csv")
        assert len(str(error).splitlines()) == 1


def test_no_truncation_changes_a_value_unannounced(read):
    whole = read(SEVERAL).individuals[-1].pixels
    for end in range(len(SEVERAL)):
        try:
            labels = read(SEVERAL[:end])
        except PoseappError:
            continue
        pixels = labels.individuals[-1].pixels
        assert labels.notes or np.array_equal(pixels, whole[: len(pixels)])


def test_real_files_hold_the_values_that_a_plain_csv_reader_sees(shared):
    samples = list(shared.glob("data/formats/deeplabcut/**/*.csv"))
    assert samples
    for path in [*samples, *shared.glob("cases/*/cam*.csv")]:
        assert deeplabcut.recognises(read_head(path))
        rows = list(csv.reader(path.read_text().splitlines()))
        coords = next(row for row in rows if row[0] == "coords")
        body = [row + [""] * len(coords) for row in rows[rows.index(coords) + 1 :]]
        cells = np.array([row[: len(coords)] for row in body], dtype=object)
        cells[cells == ""] = "nan"
        individuals = deeplabcut.read(path).individuals
        pixels = np.concatenate([points.pixels for points in individuals], axis=1)
        assert_array_equal(
            pixels.reshape(len(body), -1), cells[:, np.isin(coords, ["x", "y"])].astype(float)
        )
        if "likelihood" in coords:
            likelihood = cells[:, np.isin(coords, ["likelihood"])].astype(float)
            assert_array_equal(individuals[0].confidence, likelihood)


def test_a_column_of_remarks_on_the_right_is_passed_over(tmp_path):
    rows = "scorer,a,a,checked", "bodyparts,head,head,", "coords,x,y,", "0,1,2,yes", "1,3,4,"
    (tmp_path / "a.csv").write_text("\n".join(rows) + "\n")
    found = deeplabcut.read(tmp_path / "a.csv")
    assert found.individuals[0].pixels.tolist() == [[[1, 2]], [[3, 4]]]
    assert "passed over 1 column" in found.notes[0]
