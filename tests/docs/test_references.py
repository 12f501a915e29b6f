"""What the manual names exists: commands, flags, links, files, modules and benchmarks."""

import argparse
import re
from functools import cache
from pkgutil import resolve_name

import pytest

import poseapp
from poseapp.cli.arguments import COMMANDS, _parsers, parse_arguments
from tests.docs.manual import PAGES, ROOT, is_synopsis, read

PACKAGES = {path.parent.name for path in ROOT.glob("poseapp/*/__init__.py")}
FOLDERS = {"poseapp", "benchmarks", "tests", "docs", "packaging", "resources", ".ci"}
SUFFIXES = {"toml", "json", "csv", "txt", "pose", "ini", "log", "md", "desktop", "exe", "spec"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@cache
def flags_of(command):
    """Each flag's choices, or None."""
    whole, parsers = _parsers(True, command)
    actions = (whole if command is None else parsers[command])._actions
    return {flag: each.choices for each in actions for flag in each.option_strings}


@cache
def flags_of_scripts():
    """Those of the benchmarks and of the scripts that install and build."""
    scripts = [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("packaging/*.py")]
    texts = " ".join(each.read_text(encoding="utf-8") for each in scripts)
    return dict.fromkeys(re.findall(r'add_argument\(\s*"(--[\w-]+)', texts))


def faults_in(text, parsers):
    """The flags in the text that none of these has, or has with that value."""
    for flag, value in re.findall(r"(?<![\w-])(--[a-z][\w-]*)(?: ([a-z0-9|-]+)(?![\w.=/]))?", text):
        known = [flags[flag] for flags in parsers if flag in flags]
        values = set() if value.startswith("--") else set(filter(None, value.split("|")))
        if not any(choices is None or values <= set(choices) for choices in known):
            yield f"{flag} {value}".strip()


def calls_in(page):
    """Every piece of code that could be a command, as words."""
    lines = [words for block in read(page).blocks for words in block.commands]
    texts = "".join(block.text for block in read(page).blocks if block.language == "text")
    lines += [line.split() for line in re.findall(r"(?m)^(?:poseapp|python3?) .*", texts)]
    return lines + [snippet.split() for snippet in read(page).snippets if snippet]


@each_page
def test_commands_and_flags_exist(page):
    wrong = []
    for words in calls_in(page):
        text, ours = " ".join(words), words[0].endswith("poseapp") and len(words) > 1
        command = words[ours] if words[ours] in COMMANDS else None
        if ours and not (command or re.search(r"^[-\[A-Z]|\.pose$", words[1])):
            wrong.append(text)
        elif (ours and words[1] != "COMMAND") or command:
            wrong += faults_in(text, [flags_of(command)])
        elif words[0].startswith("--"):
            wrong += faults_in(text, [*map(flags_of, (None, *COMMANDS)), flags_of_scripts()])
        if ours and command and ".pose" in text and not is_synopsis(words):
            assert isinstance(parse_arguments(words[1:]), argparse.Namespace)
    assert not wrong


def test_a_wrong_flag_or_choice_would_be_noticed():
    text = "solve --method spline|guess --frames 1-2 --knots 3"
    assert list(faults_in(text, [flags_of("solve")])) == ["--method spline|guess", "--knots 3"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_its_row_and_every_flag_is_told(command):
    page = ROOT / "docs/command-line.md"
    (row,) = re.findall(rf"^\| `poseapp {command}[ `].*", read(page).prose, re.MULTILINE)
    assert not list(faults_in(row.replace("\\|", "|"), [flags_of(command)]))
    linked = [page.with_name(name) for name in re.findall(r"\]\(([\w-]+\.md)", row)]
    told = " ".join([row, *(each.read_text(encoding="utf-8") for each in linked)])
    assert set(flags_of(command)) - set(re.findall(r"--[\w-]+", told)) <= {"-h", "--help"}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\(((?!https?:)[^)\s]+)\)", read(page).prose):
        name, _, anchor = link.partition("#")
        target = (page.parent / name).resolve() if name else page
        if not target.exists() or (anchor and anchor not in read(target).anchors):
            broken.append(link)
    assert not broken


def test_the_readme_leads_to_every_page():
    found, waiting = set(), [PAGES[0]]
    for page in waiting:
        if page not in found:
            found.add(page)
            names = re.findall(r"\]\(([\w./-]+\.md)", read(page).prose)
            waiting += filter(PAGES.__contains__, ((page.parent / n).resolve() for n in names))
    assert [page.name for page in PAGES if page not in found] == []


def is_in_the_code(name):
    """A dotted name: of a module, of something in one, or of a member of the API's Project."""
    first, _, rest = name.partition(".")
    if first in ("project", "Project") and hasattr(poseapp.Project, rest):
        return True
    if first in ("benchmarks", "tests"):
        return (ROOT / f"{name.replace('.', '/')}.py").is_file()
    try:
        resolve_name(name if first == "poseapp" else f"poseapp.{name}")
    except (ImportError, AttributeError):
        return False
    return True


@each_page
def test_files_modules_and_benchmarks_exist(page):
    missing = []
    for word in {word.removesuffix("()") for words in calls_in(page) for word in words}:
        first, last = re.split(r"[./](?<!^\.)", word)[0], word.rpartition(".")[2]
        if re.fullmatch(r"[\w.-]+(/[\w.-]+)*/[\w.-]*", word) and first in FOLDERS | PACKAGES:
            made_later = last in ("ini", "log", "exe") or word.endswith(("__pycache__", "/poseapp"))
            there = made_later or (ROOT / word).exists() or (ROOT / "poseapp" / word).exists()
        elif re.fullmatch(r"\w+\.py", word):
            there = any(any((ROOT / folder).rglob(word)) for folder in FOLDERS)
        elif re.fullmatch(r"\w+(\.\w+)+", word) and last not in SUFFIXES:
            ours = first in PACKAGES | {"poseapp", "Project", "benchmarks"}
            there = not ours or is_in_the_code(word)
        else:
            continue
        missing += [word] * (not there)
    assert not missing


def test_the_api_page_names_all_that_is_public():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    members = [*dir(poseapp.Project), *poseapp.Project.__annotations__]
    commands = {command.replace("-", "_") for command in COMMANDS}
    names = [*poseapp.__all__, *(n for n in members if n[0] != "_" and n not in commands)]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
