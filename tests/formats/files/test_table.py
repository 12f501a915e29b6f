import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from poseapp.base.errors import PoseappError
from poseapp.formats.files.table import as_text, read_table, write_table

XY = {1: "x", 2: "y"}


def load(path):
    return read_table(path, lambda cells: cells[0] == "name", 'a header that starts with "name"')


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("table") / "t.csv"


@pytest.fixture(scope="module")
def parsed(path):
    def parse(content):
        path.write_bytes(content.encode())
        return load(path)

    return parse


@pytest.mark.parametrize(
    "content",
    [
        "name,x,y\na,1.5,-2\nb,,30\n",
        "name\tx\ty\na\t1,5\t-2\nb\t\t30\n",
        "name;x;y\r\na;1,5;-2\r\nb;;3,0E+1\r\n",
        "sep=;\nname;x;y\na;1.5;-2\nb;;30\n",
        '"name","x","y"\n"a","1,5","-2"\n"b","","30"\n',
        ' NAME , X , Y \n "a" , 1.5 ,\xa0\N{MINUS SIGN}2\nb, , +30\n',
        "\nname,x,y\n,,\na,1.5,-2\n  \nb,,30\n\n",
        "name,x,y,,\na,1.5,-2,,\nb,,30,,\n",
        "name,x,y\na,1.5,-2,\nb,,30,\n",
        'Trial 3, "final; second try\n\nname;x;y\na;1,5;-2\nb;;30\n',
    ],
)
def test_spreadsheet_habits_give_the_same_values(parsed, content):
    table = parsed(content)
    assert [cell.lower() for cell in table.cells(0)] == ["name", "x", "y"]
    assert table.body().texts(0) == ["a", "b"]
    assert_array_equal(table.body().numbers(XY), [[1.5, -2], [np.nan, 30]])


@pytest.mark.parametrize("cell", ["", " ", "NaN", "nan", "NA", "n/a", "#N/A", "NULL", "None", "-"])
def test_spellings_of_missing_are_nan(parsed, cell):
    assert_array_equal(parsed(f"name,x,y\na,{cell},1\n").body().numbers(XY), [[np.nan, 1]])


@pytest.mark.parametrize("cell", ["n/a?", "inf", "1e999", "1_0", "0x10", "1 2", "1.234.5", "2#3"])
def test_other_text_is_refused_with_its_line_and_column(parsed, cell):
    with pytest.raises(PoseappError) as refusal:
        parsed(f"title\nname,x,y\n\na,1,2\nb,1,{cell}\n").body().numbers(XY)
    assert str(refusal.value) == f't.csv, line 5: expected a number for y, found "{cell}"'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("other,x,y\n", "line 1: expected a header"),
        ("name,x,y\na,1\nb,1,2\n", "line 2: expected 3 cells .* cut short"),
        ("name,x,y\na,1,2\nb,", "line 3: .* cut short"),
        ("name,x,y\na,1,5,2,5\n", "line 2: .* found 5"),
        ("name,x,y\na,1,2\nb,1,5,\nc,1,2\n", "line 3: .* stray"),
        ('name,x,y\na,1,"2\nb,1,2\n', "line 2: a quotation mark is never closed"),
        ('name,x,y\na,1,"2', "line 2: a quotation mark is never closed"),
        ("name;x;y\na;1.234;2\nb;1,5;2\n", 'line 3: "1,5" has a comma, but "1.234" on line 2'),
        ('name,x,y\na,"1,234",2\n', "line 2: .* decimals or thousands"),
    ],
)
def test_damaged_and_ambiguous_tables_are_refused(parsed, content, message):
    with pytest.raises(PoseappError, match=message):
        parsed(content).body().numbers(XY)


def test_a_short_row_without_values_is_missing(parsed):
    values = parsed("name,x,y\na\nb,1,2\n").body().numbers(XY)
    assert_array_equal(values, [[np.nan, np.nan], [1, 2]])


def test_decimal_marks_are_compared_across_a_long_file(parsed):
    table = parsed("name;x;y\n" + "a;1.5;2\n" * 2000 + "b;1,234;2\n")
    with pytest.raises(PoseappError, match=r"line 2002: .* on line 2 has a point"):
        table.body().numbers(XY)


def test_line_numbers_count_empty_rows_and_breaks_inside_quotes(parsed):
    body = parsed('name,x,y\n\n"a\n\nb",1,2\nc,3,4\n').body()
    assert (body.texts(0), body.lines) == (["a\n\nb", "c"], [3, 6])


def test_a_last_number_that_may_be_cut_is_noted(parsed):
    assert "line 2 may be incomplete" in parsed("name,x,y\na,1,2").notes[0]
    assert parsed("name,x,y\na,1,2\n").notes == ()


def test_a_long_file_reads_exactly_whichever_rows_are_untidy(parsed):
    values = np.random.default_rng(0).normal(size=(2500, 2))
    values[[5, 1500, 2499], [0, 1, 1]] = np.nan
    rows = [f"a,{x},{y}".replace("nan", "") for x, y in values]
    rows[1500] += "NA"
    assert_array_equal(parsed("name,x,y\n" + "\n".join(rows)).body().numbers(XY), values)


NAMES = st.text('ab ,;"\t\nö膝', min_size=1).map(str.strip).filter(bool)
NUMBERS = st.floats(allow_infinity=False)


@given(st.lists(st.tuples(NAMES, NUMBERS, NUMBERS), min_size=1, max_size=5))
def test_what_is_written_reads_back(path, rows):
    cells = [[name, repr(x), repr(y)] for name, x, y in rows]
    write_table(path, ["name", "x", "y"], iter(cells))
    with path.open(encoding="utf-8", newline="") as stream:
        assert list(csv.reader(stream))[1:] == cells
    body = load(path).body()
    assert body.texts(0) == [row[0] for row in rows]
    assert_array_equal(body.numbers(XY), [row[1:] for row in rows])


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def rows():
        yield ["1"]
        raise OSError(28, "No space left on device")

    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(PoseappError, match="no space"):
        write_table(tmp_path / "t.csv", ["a"], rows())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", " =a", "\ta"])
def test_names_like_formulas_are_marked_as_text(name):
    assert as_text(name) == "'" + name


@pytest.mark.parametrize("name", ["left_knee", "cam-1", "a=b", "膝", "7", ""])
def test_ordinary_names_are_unchanged(name):
    assert as_text(name) == name
