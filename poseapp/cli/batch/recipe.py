"""Reading a recipe into steps. Nothing in it ever reaches a shell."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.text import quoted, read_text, read_toml
from poseapp.operations.catalogue import OPERATIONS, QUERIES
from poseapp.project.store import is_project_file

MOST_BYTES = 1_000_000
MOST_STEPS = 1000
STEP_COMMANDS = ("new", *OPERATIONS, *QUERIES)
PLACEHOLDERS = ("{project}", "{name}", "{folder}", "{folder_name}")
BRACES = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|[{}])")

# A backslash is an ordinary character, for the sake of Windows paths.
_WORD = re.compile(r"""#.*|>+|(?:[^\s"'>]|"[^"]*"|'[^']*')+|["']""")
_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'""")
_SHELL = ("|", "||", "&", "&&", ";", "<", ">", ">>")


@dataclass(frozen=True)
class Step:
    """where: the file and the line, to begin a message with.

    words: the command and its arguments, with their placeholders. to: the file for its answer.
    """

    where: str
    words: tuple[str, ...]
    to: str | None = None

    @property
    def command(self) -> str:
        return self.words[0]


def read_recipe(path: Path, notes: list[str]) -> tuple[Step, ...]:
    if is_project_file(path):
        raise PoseappError(f"{path} is a project; give the recipe first, and then the projects")
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise PoseappError(f"{path.name} is over {MOST_BYTES / 1e6:g} MB, too large for a recipe")
    text = read_text(path, notes)
    if path.suffix.lower() == ".toml" or re.search(r"^\s*steps\s*=", text, re.MULTILINE):
        entries = _toml_entries(path)
    else:
        lines = enumerate(text.split("\n"), 1)
        entries = {f"{path.name}, line {number}": line for number, line in lines}
    steps = [
        _step(where, words)
        for where, entry in entries.items()
        if (words := _split(where, entry) if isinstance(entry, str) else entry)
    ]
    if not 1 <= len(steps) <= MOST_STEPS:
        raise PoseappError(f"{path.name} has {len(steps):,} steps; expected 1 to {MOST_STEPS:,}")
    if late := [step for step in steps[1:] if step.command == "new"]:
        raise PoseappError(f"{late[0].where}: new can only be the first step")
    return tuple(steps)


def _toml_entries(path: Path) -> dict[str, str | list[str]]:
    table = read_toml(path)
    if list(table) != ["steps"] or not isinstance(table["steps"], list):
        raise PoseappError(f'{path.name}: expected only a list such as steps = ["solve", "report"]')
    entries = {f"{path.name}, step {n}": entry for n, entry in enumerate(table["steps"], 1)}
    for where, entry in entries.items():
        words = entry if isinstance(entry, list) else [entry]
        if not all(isinstance(word, str) for word in words):
            raise PoseappError(f"{where}: expected a command in quotes, or a list of its words")
    return entries


def _split(where: str, line: str) -> list[str]:
    words = [word for word in _WORD.findall(line) if not word.startswith("#")]
    if '"' in words or "'" in words:
        raise PoseappError(f"{where}: a quote is not closed in {quoted(line.strip())}")
    return [_QUOTED.sub(lambda found: found[1] or found[2] or "", word) for word in words]


def _step(where: str, words: list[str]) -> Step:
    command, *rest = words[1:] if words[0] == "poseapp" and len(words) > 1 else words
    if command not in STEP_COMMANDS:
        close = difflib.get_close_matches(command, STEP_COMMANDS, n=1, cutoff=0.7)
        cure = f"did you mean {close[0]}?" if close else "see poseapp --help"
        raise PoseappError(
            f"{where}: expected a command on one project, found {quoted(command)}; {cure}"
        )
    for word in rest:
        _check_word(where, word)
    to = None
    if rest[-2:-1] == [">"] and command in QUERIES:
        *rest, _, to = rest
    if odd := [word for word in rest if word in _SHELL]:
        raise PoseappError(
            f"{where}: found {odd[0]}, but a recipe is not run by a shell; write one command a "
            f"step, and > FILE only at the end of {', '.join(QUERIES)}"
        )
    if "--help" in rest or "-h" in rest:
        raise PoseappError(f"{where}: --help is not for a recipe; run poseapp {command} --help")
    return Step(where, (command, *["{project}"] * ("{project}" not in rest), *rest), to)


def _check_word(where: str, word: str) -> None:
    if not word or "\0" in word:
        raise PoseappError(f"{where}: expected a word, found {quoted(word)}")
    for braces in BRACES.findall(word):
        if braces not in (*PLACEHOLDERS, "{{", "}}"):
            raise PoseappError(
                f"{where}: expected one of {', '.join(PLACEHOLDERS)}, found {quoted(braces)}; "
                "double a brace that is part of a name"
            )
