import codecs
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from poseapp.base import text
from poseapp.base.errors import PoseappError
from poseapp.base.text import HEAD_BYTES, quoted, read_head, read_text, read_toml, writing_text

SAMPLE = "frame,Knöchel,膝\n0,1.5,2.5\n"
ENCODINGS = [
    *[(name, "\ufeff") for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")],
    *[(name, "") for name in ("utf-8", "utf-16-le", "utf-16-be")],
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "a.txt"

    def save(data):
        path.write_bytes(data)
        return path

    return save


@pytest.mark.parametrize(("encoding", "mark"), ENCODINGS)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_every_unicode_encoding_and_line_ending_gives_the_same_text(saved, encoding, mark, ending):
    path, notes = saved((mark + SAMPLE.replace("\n", ending)).encode(encoding)), []
    assert read_text(path, notes) == read_head(path) == SAMPLE
    assert notes == []


@given(st.text(st.characters(categories=["L", "N", "P", "S"])), st.sampled_from(ENCODINGS))
def test_any_name_survives_any_encoding(saved, name, form):
    content = f"{'0,' * (len(name) + 1)}{name}\n"
    assert read_text(saved((form[1] + content).encode(form[0]))) == content


def test_windows_1252_is_read_and_the_guess_is_noted(saved):
    notes = []
    assert read_text(saved("Knöchel €\n".encode("cp1252")), notes) == "Knöchel €\n"
    assert "Windows-1252" in notes[0]


def test_a_stray_byte_does_not_garble_a_utf8_file(saved):
    with pytest.raises(PoseappError, match="line 2: a character is not UTF-8"):
        read_text(saved("Knöchel,Fuß\n".encode() + b"Z\xe4h\n"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shift", range(4))
def test_the_head_may_stop_inside_a_character(saved, encoding, shift):
    content = "a" * shift + "🦵" * HEAD_BYTES
    head = read_head(saved(content.encode(encoding)))
    assert content.startswith(head)
    assert HEAD_BYTES / 5 < len(head) < HEAD_BYTES


@pytest.mark.parametrize("reader", [read_text, read_head, read_toml])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "is empty"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"PK\x03\x04abc", "save it as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (bytes(100), "not a text file"),
        (b"a,b\n" * 50 + bytes(8), "damaged"),
        ("a,b".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_not_text_is_refused(saved, reader, data, message):
    with pytest.raises(PoseappError, match=rf"a\.txt .*{message}"):
        reader(saved(data))


def test_missing_files_and_folders_are_named(tmp_path):
    with pytest.raises(PoseappError, match=r"gone\.csv does not exist"):
        read_text(tmp_path / "gone.csv")
    with pytest.raises(PoseappError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes on this system")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(PoseappError, match="not an ordinary file"):
        read_head(tmp_path / "pipe")


def test_an_unreadable_file_gives_the_reason(saved, monkeypatch):
    def deny(*_):
        raise PermissionError(13, "Permission denied")

    path = saved(b"a")
    monkeypatch.setattr(Path, "open", deny)
    with pytest.raises(PoseappError, match=r"cannot read .*: permission denied"):
        read_text(path)


def test_a_huge_file_is_refused_before_it_is_opened(saved, monkeypatch):
    path = saved(b"0123456789")
    monkeypatch.setattr(text, "MOST_BYTES", 9)
    assert read_head(path) == "0123456789"
    monkeypatch.setattr(Path, "open", None)
    with pytest.raises(PoseappError, match="larger than"):
        read_text(path)


@given(st.binary(max_size=40))
def test_any_bytes_are_read_or_refused_in_one_line(saved, data):
    try:
        read_toml(saved(data))
    except PoseappError as error:
        assert len(str(error).splitlines()) == 1


def test_toml_saved_by_notepad_is_read(saved):
    assert read_toml(saved('[a]\r\nb = "ö"\r\n'.encode("utf-16"))) == {"a": {"b": "ö"}}


@pytest.mark.parametrize("content", [b"a = 1\nb = ?\nc = 2\n", b"a = 1\nb = [1,\n", b"a=1\na=2"])
def test_toml_errors_name_file_and_line(saved, content):
    with pytest.raises(PoseappError, match=r"a\.txt, line 2: not valid TOML"):
        read_toml(saved(content))


@pytest.mark.parametrize("value", [b"[" * 5000, b"1" * 5000], ids=["nested", "long"])
def test_toml_beyond_the_parser_is_refused(saved, value):
    with pytest.raises(PoseappError, match=r"a\.txt"):
        read_toml(saved(b"a = " + value))


def test_a_name_that_is_not_unicode_leaves_no_file(tmp_path):
    with pytest.raises(PoseappError, match="rename"), writing_text(tmp_path / "a") as stream:
        stream.write("\udce4")
    assert not list(tmp_path.iterdir())


def test_found_text_is_short_and_on_one_line():
    assert quoted("a\nö") == '"a\\nö"'
    assert len(quoted("a" * 1000)) < 70
