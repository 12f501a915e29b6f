"""The one place where text files are decoded and encoded."""

import codecs
import re
import stat
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from poseapp.base.errors import PoseappError, os_reason
from poseapp.base.files import replacing

# An hour of detections of 20 joints at 100 frames a second is about 400 MB.
MOST_BYTES = 2_000_000_000
HEAD_BYTES = 65_536

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_LEGACY = "Windows-1252"
_SIGNATURES = {
    b"\x89HDF": "an HDF5 file, not text; give its CSV export instead",
    b"PK\x03\x04": "a workbook or a zip archive, not text; save it as CSV or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document, not text; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: Path, notes: list[str] | None = None) -> str:
    """The whole file, with `\\n` for every line ending.

    Reads UTF-8, UTF-16 and UTF-32. Anything else is taken for Windows-1252, and a sentence about
    that guess is appended to `notes`.
    """
    text, encoding = _decode(path, _read_bytes(path, whole=True), whole=True)
    if encoding == _LEGACY and notes is not None:
        notes.append(
            f"{path.name} is not UTF-8 and was read as {_LEGACY}; "
            "if names look wrong, save it as UTF-8"
        )
    return text


def read_head(path: Path) -> str:
    """The first `HEAD_BYTES` as `read_text` gives them, to tell formats apart. May end mid-line."""
    data = _read_bytes(path, whole=False)
    return _decode(path, data, whole=len(data) < HEAD_BYTES)[0]


def read_toml(path: Path, notes: list[str] | None = None) -> dict[str, Any]:
    """The file's tables and keys, in its order. `notes` as for `read_text`."""
    text = read_text(path, notes)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # Before Python 3.14 the position is only in the message.
        reason, _, position = str(error).rpartition(" (at ")
        numbered = re.match(r"line (\d+)", position)
        lines = text.rstrip().split("\n")
        line = min(int(numbered[1]), len(lines)) if numbered else len(lines)
        raise PoseappError(
            f"{path.name}, line {line}: not valid TOML ({reason[:1].lower()}{reason[1:]}), "
            f"found {quoted(lines[line - 1].strip())}"
        ) from error
    except (RecursionError, ValueError) as error:
        raise PoseappError(f"{path.name}: a value is too long or too deeply nested") from error


@contextmanager
def writing_text(path: Path) -> Iterator[TextIO]:
    """Yield a stream that becomes a UTF-8 file, with line endings as given, whole or not at all."""
    try:
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
            yield stream
    except UnicodeEncodeError as error:
        raise PoseappError(
            f"cannot write {path}: a name holds a character that is not valid Unicode; rename it"
        ) from error


def shown(text: str, most: int = 60) -> str:
    """Text from a file, made fit for a one-line message."""
    visible = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:most])
    return visible + ("..." if len(text) > most else "")


def quoted(text: str) -> str:
    """What was found in a file, to end a message with."""
    return f'"{shown(text)}"' if text else "nothing"


def _read_bytes(path: Path, whole: bool) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise PoseappError(f"{path} is a folder; give the name of a file")
        # A pipe could block for ever, and could not be read again after its head.
        if not stat.S_ISREG(status.st_mode):
            raise PoseappError(f"{path} is not an ordinary file; save its contents to one")
        if whole and status.st_size > MOST_BYTES:
            raise PoseappError(
                f"{path.name} is larger than {MOST_BYTES / 1e9:g} GB, "
                "the limit for a text file; split it"
            )
        with path.open("rb") as stream:
            return stream.read(-1 if whole else HEAD_BYTES)
    except FileNotFoundError as error:
        raise PoseappError(f"{path} does not exist; check the name and the folder") from error
    except OSError as error:
        raise PoseappError(f"cannot read {path}: {os_reason(error)}") from error
    except ValueError as error:
        raise PoseappError(f"{quoted(str(path))} is not a valid file name") from error


def _decode(path: Path, data: bytes, whole: bool) -> tuple[str, str]:
    """The text and its encoding. Unless the data is `whole`, it may stop inside a character."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise PoseappError(f"{path.name} is {kind}")
    for encoding in _encodings(data):
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
        except UnicodeDecodeError:
            continue
        # A crash can leave zeros anywhere in a file; other signs of binary data show early.
        if "\0" in text or _CONTROL.search(text, 0, HEAD_BYTES):
            break
        if encoding == _LEGACY:
            _refuse_mixed_encodings(path, data)
        # DOS programs end a file with Ctrl+Z.
        text = text.lstrip("\ufeff").removesuffix("\x1a")
        if whole and (not text or text.isspace()):
            raise PoseappError(f"{path.name} is empty")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text, encoding
    raise PoseappError(
        f"{path.name} is not a text file, or is damaged; if it is text, save it again as UTF-8"
    )


def _refuse_mixed_encodings(path: Path, data: bytes) -> None:
    """A few stray bytes in UTF-8 must not turn all its other accents into pairs of letters."""
    text = data.decode("utf-8", errors="replace")
    stray = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    if sound >= stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise PoseappError(
            f"{path.name}, line {line}: a character is not UTF-8 like the others; "
            "type it again and save the file as UTF-8"
        )


def _encodings(data: bytes) -> tuple[str, ...]:
    """The encodings to try, in order."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    # Our files are mostly digits and punctuation, whose high byte in UTF-16 is zero.
    start = data[:4096]
    for high_bytes, encoding in (start[1::2], "UTF-16-LE"), (start[::2], "UTF-16-BE"):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return (encoding,)
    return "UTF-8", _LEGACY
