"""Starts the window or the command line."""

import difflib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.cli.batch.worker import WORKER_FLAG, serve
from poseapp.cli.terminal import failure_text


def main(arguments: Sequence[str] | None = None) -> int:
    if getattr(sys, "frozen", False):
        import multiprocessing

        # Our libraries may start helper processes, which in a frozen build are this program.
        multiprocessing.freeze_support()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except BrokenPipeError:
        # Whoever read our output has had enough. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (PoseappError, OSError, MemoryError) as error:
        print("poseapp:", failure_text(error), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("poseapp: interrupted", file=sys.stderr)
        return 130


def _run(words: list[str]) -> int:
    if not words:
        return _open_window(None)
    if words == [WORKER_FLAG]:
        return serve()

    from poseapp.cli.arguments import COMMANDS, parse_arguments
    from poseapp.cli.commands import run_command, run_demo

    if words[0] not in COMMANDS and not words[0].startswith("-"):
        path = Path(words[0])
        if len(words) == 1 and path.exists():
            return _open_window(path)
        close = difflib.get_close_matches(words[0], COMMANDS, n=1)
        cure = f"did you mean {close[0]}?" if close else "see poseapp --help"
        what = "neither a command nor an existing project" if len(words) == 1 else "not a command"
        raise PoseappError(f"{words[0]} is {what}; {cure}")
    arguments = parse_arguments(words)
    if arguments.command != "demo":
        return run_command(arguments)
    window = not arguments.no_window and _has_display()
    path = run_demo(arguments.folder, window)
    return _open_window(path) if window else 0


def _has_display() -> bool:
    """Qt aborts the process if it finds none, so look first."""
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _open_window(path: Path | None) -> int:
    if not _has_display() and not os.environ.get("QT_QPA_PLATFORM"):
        raise PoseappError("there is no display for the window; see poseapp --help for commands")
    try:
        from poseapp.gui.app import run_window
    except ImportError as error:
        raise PoseappError(
            f"the window cannot start ({error}); install the system libraries named in the README"
        ) from error
    return run_window(path)


if __name__ == "__main__":
    sys.exit(main())
