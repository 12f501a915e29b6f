from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poseapp.base.errors import PoseappError
from poseapp.formats.labels import label_table
from poseapp.project.labels import Layer, Method, Source, State, placed
from tests.labelled import blank, by_name, damaged, emptied, exported, imported, top, varied

HEAD = 13


def table(folder, *lines, name="cam1.csv", encoding="utf-8"):
    (folder / name).write_text("\n".join([*lines, ""]), encoding)
    return folder / name


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), name=st.text('aé=+-@,;"\t 木', max_size=4))
def test_our_own_export_comes_back_whole(tmp_path_factory, seed, name):
    project = varied(seed, subjects=(f"{name}x".strip(), "-1"))
    exported(project, path := tmp_path_factory.mktemp("table") / "all.csv", "labels")
    assert by_name(imported(emptied(project), path)) == by_name(project)


def test_importing_the_export_again_changes_nothing_and_warns_of_nothing(tmp_path):
    project, said = varied(), []
    exported(project, tmp_path / "all.csv", "labels")
    assert imported(project, tmp_path / "all.csv", said=said).labels is project.labels
    assert not any("kept" in each for each in said)


def test_usual_titles_in_any_order_as_a_spreadsheet_saves_them(tmp_path):
    lines = "Take 3", "Y (px); Body part ;Note;X (px);Frame;Occluded", "", "2,5; Head ;a;1,5;3;yes"
    said = []
    path = table(tmp_path, *lines, "4;head;;3;4;0", ";neck;;;4;", encoding="utf-16")
    records = top(imported(blank(), path, said=said))
    assert records["xy"][3:5, HEAD].tolist() == [[1.5, 2.5], [3, 4]] and placed(records).sum() == 2
    assert records["state"][3:5, HEAD].tolist() == [State.OCCLUDED, State.VISIBLE]
    assert records[3, HEAD][["source", "method"]].tolist() == (Source.IMPORTED, Method.TABLE)
    assert any("passed over the columns Note" in each for each in said)


def test_only_rows_with_a_confidence_are_a_models_unless_the_source_is_stated(tmp_path):
    path = table(tmp_path, "image,node,x,y,score", "a/img1.png,head,1,2,0.5", "img2.png,head,3,4,")
    labels = imported(blank(), path).labels
    found = {track.layer: labels.frames_of(track).tolist() for track in labels.tracks}
    assert found == {Layer.DETECTION: [1], Layer.USER: [2]}
    assert [t.layer for t in imported(blank(), path, source="hand").labels.tracks] == [Layer.USER]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,head,5,6,", r"line 3: head of this frame is already given \(line 2\)"),
        ("1.5,head,5,6,", "line 3: expected a whole frame number"),
        ("1,head,5,,", "line 3: head has only one of x and y"),
        ("1,head,5,six,", 'line 3: expected a number for y, found "six"'),
        ("1,,5,6,", "line 3: expected the joint's name"),
        (
            "1,head,5,6,gone",
            'line 3: expected one of visible, occluded for the state, found "gone"',
        ),
        ("1,head,5e7,6,", "line 3: .* far outside"),
        ("99,head,5,6,", "line 3: frame 99 is past the end"),
    ],
)
def test_a_broken_row_is_named(tmp_path, row, message):
    with pytest.raises(PoseappError, match=message):
        imported(blank(), table(tmp_path, "frame,joint,x,y,state", "0,head,1,2,", row))


@pytest.mark.parametrize(
    "header", ["frame,subject,joint,x,y,z", "landmark,x,y,z,camera,frame,pixel_x,pixel_y"]
)
def test_tables_of_3d_points_and_landmarks_are_not_taken_for_labels(header):
    assert not label_table.recognises(header + "\n")


def test_a_sparse_table_that_would_fill_the_memory_is_refused(tmp_path):
    rows = (f"{n},s{n},j{n},1,2" for n in range(500))
    with pytest.raises(PoseappError, match="places; split it"):
        label_table.read(table(tmp_path, "frame,subject,joint,x,y", *rows))


@pytest.mark.parametrize("format", ["labels", "coco"])
def test_damaged_exports_are_read_or_refused(tmp_path, format):
    project = varied()
    exported(project, path := tmp_path / "out", format, frames=range(1))
    path = path / "annotations.json" if path.is_dir() else path
    data = path.read_bytes()

    @settings(max_examples=120)
    @given(st.integers(0, 10**9))
    def check(seed):
        path.write_bytes(damaged(data, seed))
        with suppress(PoseappError):
            assert np.isfinite(top(imported(emptied(project), path, format=format))["xy"]).all()

    check()
