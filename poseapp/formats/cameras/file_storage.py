"""OpenCV's FileStorage, as YAML, XML or JSON, read into plain lists and dicts.

OpenCV's own parser can crash the process on a damaged file, and a YAML library would refuse its
header and tags. This one knows the part of YAML that calibrations use, and passes over tags.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

from poseapp.base.errors import PoseappError
from poseapp.base.text import quoted, read_text, shown
from poseapp.formats.cameras.fields import refuse_large
from poseapp.formats.files.json_text import parse_json

MOST_DEPTH = 20

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_QUOTED = r""""[^"]*"|'[^']*'"""
_COMMENT = re.compile(rf"({_QUOTED})|(?:^|\s)#.*")
_ENTRY = re.compile(rf"""({_QUOTED}|[^\s:\[{{"'][^:]*):(?:\s+|$|(?=[\["]))(.*)""")
_TOKEN = re.compile(rf"{_QUOTED}|[\[\]{{}},:]|[^\s\[\]{{}},:][^\[\]{{}},:]*")


class _Line(NamedTuple):
    number: int
    indent: int
    text: str


def read_storage(path: Path, notes: list[str]) -> Any:
    """A matrix comes as the list of its numbers, row by row."""
    refuse_large(path)
    text = read_text(path, notes)
    first = text.lstrip()[:1]
    try:
        if first == "<":
            tree = _from_xml(path.name, parse_xml(path.name, text))
        else:
            tree = _json(path.name, text) if first in "{[" else _Yaml(path.name, text).document()
        return _simplified(path.name, tree, 0)
    except RecursionError as error:
        raise PoseappError(f"{path.name}: a value is too deeply nested") from error


def parse_xml(file: str, text: str) -> ElementTree.Element:
    if declared := re.search("<!(DOCTYPE|ENTITY)", text):
        line = text.count("\n", 0, declared.start()) + 1
        raise PoseappError(f"{file}, line {line}: a calibration has no {declared[1]}; remove it")
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml[^>\n]*>", r"\1", text))
    except ElementTree.ParseError as error:
        lines, line = text.split("\n"), error.position[0]
        raise PoseappError(
            f"{file}, line {line}: not valid XML ({ErrorString(error.code)}), "
            f"found {quoted(lines[min(line, len(lines)) - 1].strip())}"
        ) from error


def scalar(text: str) -> Any:
    text = text.strip()
    if re.fullmatch(_QUOTED, text):
        return text[1:-1]
    # A name such as 01 stays as it is written.
    if re.fullmatch(r"0[0-9]+", text) or not _NUMBER.fullmatch(text):
        return {"true": True, "false": False}.get(text.lower(), text)
    return int(text) if text.isdigit() and len(text) < 16 else float(text)


def _unique(file: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise PoseappError(f"{file}: {quoted(key)} occurs twice; remove one")
        found[key] = value
    return found


def _simplified(file: str, value: Any, depth: int) -> Any:
    if depth > MOST_DEPTH:
        raise RecursionError
    if isinstance(value, list):
        return [_simplified(file, each, depth + 1) for each in value]
    if not isinstance(value, dict):
        return value
    found = {key: _simplified(file, each, depth + 1) for key, each in value.items()}
    parts = {key.lower(): each for key, each in found.items()}
    matrix = "data" in parts and ("rows" in parts or "sizes" in parts)
    return parts["data"] if matrix else found


def _json(file: str, text: str) -> Any:
    return parse_json(file, text, parse_int=scalar, object_pairs_hook=lambda p: _unique(file, p))


def _from_xml(file: str, element: ElementTree.Element) -> Any:
    if not len(element):
        words = [scalar(word) for word in re.findall(r'"[^"]*"|\S+', element.text or "")]
        return words[0] if len(words) == 1 else words
    if all(child.tag == "_" for child in element):
        return [_from_xml(file, child) for child in element]
    return _unique(file, ((child.tag, _from_xml(file, child)) for child in element))


class _Yaml:
    def __init__(self, file: str, text: str) -> None:
        self._file = file
        self._lines: list[_Line] = []  # The next is the last.
        for number, raw in enumerate(text.split("\n"), 1):
            line = _COMMENT.sub(lambda found: found[1] or "", raw).expandtabs(4).rstrip()
            if line and not line.lstrip().startswith(("%", "---")) and line != "...":
                self._lines.append(_Line(number, len(line) - len(line.lstrip()), line.lstrip()))
        self._lines.reverse()

    def document(self) -> Any:
        found = self._block() if self._lines else {}
        if self._lines:
            raise self._error(self._lines[-1], "a key that is indented like the others")
        return found

    def _error(self, line: _Line, expected: str) -> PoseappError:
        where = f"{self._file}, line {line.number}"
        return PoseappError(f"{where}: expected {expected}, found {quoted(line.text)}")

    def _at_item(self) -> bool:
        return self._lines[-1].text[:2] in ("-", "- ")

    def _block(self) -> Any:
        indent, listing = self._lines[-1].indent, self._at_item()
        items: list[Any] = []
        entries: dict[str, Any] = {}
        while self._lines and self._lines[-1].indent == indent and self._at_item() == listing:
            line = self._lines.pop()
            if listing:
                items.append(self._item(line))
            elif not (entry := _ENTRY.fullmatch(line.text)):
                raise self._error(line, "a key, a colon and a value")
            elif (key := entry[1].strip("\"' ")) in entries:
                raise self._error(line, f"{shown(key)} only once")
            else:
                entries[key] = self._value(line, entry[2], keyed=True)
        return items if listing else entries

    def _item(self, line: _Line) -> Any:
        rest = line.text[1:].lstrip()
        if not (rest.startswith("- ") or _ENTRY.fullmatch(rest)):
            return self._value(line, rest, keyed=False)
        self._lines.append(_Line(line.number, line.indent + len(line.text) - len(rest), rest))
        return self._block()

    def _value(self, line: _Line, text: str, keyed: bool) -> Any:
        text = re.sub(r"^[!&]\S*\s*", "", text)
        # A key's list may start in the key's own column.
        if not text and self._lines:
            below = self._lines[-1]
            if below.indent > line.indent and below.text[0] in "[{":
                text = self._lines.pop().text
            elif below.indent + (keyed and self._at_item()) > line.indent:
                return self._block()
        if not text.startswith(("[", "{")):
            return scalar(text)
        tokens: list[str] = []
        depth = 0
        while True:
            more = _TOKEN.findall(text)
            tokens += more
            depth += sum((token in ("[", "{")) - (token in ("]", "}")) for token in more)
            if depth <= 0:
                break
            if not self._lines:
                raise self._error(line, "the bracket to be closed")
            text = self._lines.pop().text
        tokens.reverse()
        found = self._flow(line, tokens)
        if tokens:
            raise self._error(line, "nothing after the closing bracket")
        return found

    def _flow(self, line: _Line, tokens: list[str]) -> Any:
        def take() -> str:
            if not tokens:
                raise self._error(line, "the bracket to be closed")
            return tokens.pop()

        if (opening := take()) not in ("[", "{"):
            return scalar(opening)
        closing, keys, values = "]" if opening == "[" else "}", [], []
        while tokens[-1:] != [closing]:
            if opening == "{":
                keys.append(take().strip("\"' "))
                if take() != ":":
                    raise self._error(line, "a colon after each key")
            values.append(self._flow(line, tokens))
            if tokens[-1:] != [closing] and take() != ",":
                raise self._error(line, "commas between the values, and a closing bracket")
        tokens.pop()
        return values if opening == "[" else _unique(self._file, zip(keys, values, strict=True))
