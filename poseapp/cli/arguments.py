"""The argument parser, built from the declared options."""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NoReturn

from poseapp import __version__
from poseapp.base.errors import PoseappError
from poseapp.operations.catalogue import OPERATIONS, QUERIES, Entry
from poseapp.operations.options import Spec, declared

# The commands that start from no open project: their help, and where their options are.
OTHERS = {
    "new": ("Make a project from videos or image folders.", "operations.project.new:NewOptions"),
    "restore": (
        "Go back to a backup of a project, or list them.",
        "operations.project.restore:RestoreOptions",
    ),
    "dataset": (
        "Publish one or many projects as a dataset.",
        "operations.dataset.options:DatasetOptions",
    ),
    "batch": ("Run a recipe of commands over many projects.", "cli.batch.options:BatchOptions"),
    "install-model": (
        "Install the pretrained network's weights.",
        "operations.proposing.install:InstallOptions",
    ),
}
ENTRIES: Mapping[str, Entry] = OPERATIONS | QUERIES
COMMANDS = ("demo", "new", *ENTRIES, "restore", "dataset", "batch", "install-model")


class UsageError(PoseappError):
    """The words on the command line are wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")


def parse_arguments(words: Sequence[str], helping: bool = True) -> argparse.Namespace:
    """helping: whether a command's --help prints it and exits, or is a mistake."""
    joined = _with_negative_values(words)
    parser, commands = _parsers(helping, joined[0] if joined and joined[0] in COMMANDS else None)
    arguments, rest = parser.parse_known_args(joined)
    if not rest or joined[0] not in commands:
        return parser.parse_args(joined) if rest else arguments
    # argparse gives up on a file that may be left out as soon as it meets a flag.
    named = argparse.Namespace(command=joined[0])
    return commands[joined[0]].parse_intermixed_args(joined[1:], named)


@cache
def _parsers(
    helping: bool, wanted: str | None
) -> tuple[_Parser, Mapping[str, argparse.ArgumentParser]]:
    """The whole, and each command's. Only the wanted one gets its options, which cost imports."""
    parser = _Parser(
        prog="poseapp",
        usage="poseapp [PROJECT]\n       poseapp COMMAND ...",
        description="Turn multi-view video into 3D motion. Without a command, open the window.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"poseapp {__version__}")
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", prog="poseapp", required=True
    )

    texts = {"demo": "Make the sample project and open it."}
    texts |= {name: text for name, (text, _) in OTHERS.items()}
    texts |= {name: entry.help for name, entry in ENTRIES.items()}
    for name in COMMANDS:
        # An abbreviation that works today could become ambiguous with the next option.
        added = commands.add_parser(
            name, help=texts[name], description=texts[name], allow_abbrev=False, add_help=helping
        )
        if name == wanted:
            _add_arguments(added, name)
    return parser, commands.choices


def _add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    if command == "demo":
        parser.add_argument(
            "folder", nargs="?", type=Path, metavar="FOLDER", help="Where to put it."
        )
        parser.add_argument(
            "--no-window",
            action="store_true",
            help="Solve it and write the exports and a picture, as happens without a display.",
        )
        return
    if command in ("new", "restore") or command in ENTRIES:
        parser.add_argument("project", type=Path, metavar="PROJECT", help="The .pose file.")
    options = options_class(command)
    for field, spec, default in declared(options) if options else ():
        _add_option(parser, field, spec, default)
    if command in QUERIES:
        parser.add_argument("--json", action="store_true", help="Print it as JSON.")


def options_class(command: str) -> Any:
    """None if the command declares no options."""
    if command in OTHERS:
        return resolve_name(f"poseapp.{OTHERS[command][1]}")
    return ENTRIES[command].options if command in ENTRIES else None


def options_from(arguments: argparse.Namespace) -> Any:
    if (options := options_class(arguments.command)) is None:
        return None
    return options(**{name: getattr(arguments, name) for name, _, _ in declared(options)})


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """Join `--up -z` or `--place -9,4,0` into one word, or argparse would see two flags."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(
            r"--(up|facing) -[xyzXYZ]|--[a-z-]+ -\.?\d.*[,;].*", f"{joined[-1]} {word}"
        ):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _add_option(parser: argparse.ArgumentParser, name: str, spec: Spec, default: Any) -> None:
    flag = "--" + (spec.flag or name).replace("_", "-")
    text = spec.help.replace("%", "%%")  # argparse formats it.
    if default is False:
        parser.add_argument(flag, dest=name, action="store_true", help=text)
        return
    settings: dict[str, Any] = {
        "type": str.lower if spec.choices else _explaining(spec.parse),
        "choices": spec.choices and list(spec.choices),
        "metavar": spec.metavar,
        "help": text + ("" if default in (MISSING, None, ()) else f" Default: {default}."),
    }
    if spec.positional:
        count = "+" if spec.many else None if default is MISSING else "?"
        count = "*" if spec.many and default is None else count
        parser.add_argument(name, nargs=count, **settings)
    else:
        settings |= {"required": True} if default is MISSING else {"default": default}
        action = "extend" if spec.in_a_row else "append" if spec.many else "store"
        settings |= {"nargs": "+"} if spec.in_a_row else {}
        parser.add_argument(flag, dest=name, action=action, **settings)


def _explaining(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return parsed
