"""Making a recipe's step into one project's command: placeholders, then patterns."""

import argparse
import glob
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from pathlib import Path

from poseapp.base.errors import PoseappError
from poseapp.base.names import listed, natural_order
from poseapp.cli.arguments import parse_arguments
from poseapp.cli.batch.recipe import BRACES, Step

# Where a word may be a pattern: among these commands' files, and after these flags.
_READING = ("import", "merge", "evaluate")
_MEDIA = (("new", "--camera"), ("camera", "--media"), ("board", "--video"))
_WRITTEN = ("out", "save", "overlay")


def filled(word: str, project: Path, escape: Callable[[str], str] = str) -> str:
    """escape: is applied to what is filled in."""
    values = {
        "{project}": str(project),
        "{name}": project.stem,
        "{folder}": str(project.parent),
        "{folder_name}": project.parent.name,
        "{{": "{",
        "}}": "}",
    }
    return BRACES.sub(lambda found: escape(values[found[0]]), word)


def outputs(step: Step, project: Path) -> list[Path]:
    """What the step writes besides the project. Raises if its words are wrong."""
    arguments = _parsed([filled(word, project) for word in step.words], project)
    paths = [getattr(arguments, name, None) for name in _WRITTEN]
    paths.append(step.to and Path(filled(step.to, project)))
    return [path for path in paths if isinstance(path, Path)]


def arguments_of(step: Step, project: Path, ours: Collection[Path]) -> argparse.Namespace:
    """ours: resolved paths that no pattern should find, since the batch itself writes them."""
    words = [step.command]
    for flag, word in pairwise(step.words):
        is_media = (step.command, flag) in _MEDIA
        if not (is_pattern(word) and (is_media or step.command in _READING)):
            words.append(filled(word, project))
        elif not is_media:
            words += map(str, _found(word, project, ours))
        elif flag == "--media":
            words.append(str(_only(word, project, ours)))
        elif "=" in word:
            name, _, pattern = word.partition("=")
            words.append(f"{filled(name, project)}={_only(pattern, project, ours)}")
        else:
            words.pop()
            for path in _found(word, project, ours):
                words += [flag, f"{path.name if path.is_dir() else path.stem}={path}"]
    return _parsed(words, project)


def is_pattern(word: str) -> bool:
    return "*" in word or "?" in word


def matches(pattern: str) -> list[Path]:
    found = glob.glob(pattern, recursive=True)  # noqa: PTH207 (Path.glob takes no absolute pattern)
    return [Path(each).absolute() for each in sorted(found, key=natural_order)]


def _found(word: str, project: Path, ours: Collection[Path]) -> list[Path]:
    pattern = filled(word.replace("[", "[[]"), project, glob.escape)
    if not (paths := [path for path in matches(pattern) if path.resolve() not in ours]):
        raise PoseappError(f"nothing matches {filled(word, project)}; check the name and folder")
    return paths


def _only(word: str, project: Path, ours: Collection[Path]) -> Path:
    if len(paths := _found(word, project, ours)) > 1:
        raise PoseappError(
            f"{filled(word, project)} matches {listed([path.name for path in paths])}; "
            "narrow it down to one"
        )
    return paths[0]


def _parsed(words: Sequence[str], project: Path) -> argparse.Namespace:
    arguments = parse_arguments(words, helping=False)
    if arguments.project != project:
        raise PoseappError("a step works on the batch's project; put {project} first, or omit it")
    return arguments
