"""The argument parser, built from the declared options."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import MISSING
from pathlib import Path
from typing import Any, NoReturn

from poseapp import __version__
from poseapp.base.errors import PoseappError
from poseapp.operations.catalogue import OPERATIONS
from poseapp.operations.new import NewOptions
from poseapp.operations.options import Spec, declared

COMMANDS = ("demo", "new", *OPERATIONS, "report")


class UsageError(PoseappError):
    """The words on the command line are wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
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

    def command(name: str, text: str, options: type[Any] | None = None) -> argparse.ArgumentParser:
        # An abbreviation that works today could become ambiguous with the next option.
        added = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if name != "demo":
            added.add_argument("project", type=Path, metavar="PROJECT", help="The .pose file.")
        for field, spec, default in declared(options) if options else ():
            _add_option(added, field, spec, default)
        return added

    demo = command("demo", "Make the sample project and open it.")
    demo.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help="Where to put it.")
    demo.add_argument(
        "--no-window",
        action="store_true",
        help="Solve it and write the exports and a picture, as happens without a display.",
    )
    command("new", "Make a project from videos or image folders.", NewOptions)
    for name, operation in OPERATIONS.items():
        command(name, operation.help, operation.options)
    report = command("report", "Print the state of a project.")
    report.add_argument("--json", action="store_true", help="Print it as JSON.")
    return parser.parse_args(_with_negative_axes(words))


def options_from(arguments: argparse.Namespace, options: type[Any]) -> Any:
    return options(**{name: getattr(arguments, name) for name, _, _ in declared(options)})


def _with_negative_axes(words: Sequence[str]) -> list[str]:
    """Join `--up -z` into one word, or argparse would take the axis for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] == ["--up"] and word.lower() in ("-x", "-y", "-z"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _add_option(parser: argparse.ArgumentParser, name: str, spec: Spec, default: Any) -> None:
    flag = "--" + (spec.flag or name).replace("_", "-")
    if default is False:
        parser.add_argument(flag, dest=name, action="store_true", help=spec.help)
        return
    settings: dict[str, Any] = {
        "type": str.lower if spec.choices else _explaining(spec.parse),
        "choices": spec.choices and list(spec.choices),
        "metavar": spec.metavar,
        "help": spec.help + ("" if default in (MISSING, None) else f" Default: {default}."),
    }
    if spec.positional:
        parser.add_argument(name, nargs="+" if spec.many else None, **settings)
    else:
        settings |= {"required": True} if default is MISSING else {"default": default}
        parser.add_argument(flag, dest=name, action="append" if spec.many else "store", **settings)


def _explaining(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return parsed
