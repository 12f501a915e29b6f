"""The manual's blocks of code are run, in order, among the files that `stages` lays out."""

import json
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from poseapp.__main__ import main
from poseapp.cli.arguments import parse_arguments
from tests.docs.manual import PAGES, SHELLS, is_synopsis, read
from tests.docs.stages import STAGES, Stage, usual

# By how a line begins. `test_references` still checks the files and flags that these name.
NOT_RUN = {
    r"\S*python3? \S*packaging/": "installs or builds; tests/packaging covers that",
    r"(\S*python3? -m (pip|venv)|\S*pipx?|uv|git|cd|sudo|apt-get)( |$)": "installs",
    r"(xvfb-run .*)?\S*python3? -m benchmarks": "takes minutes, and a quiet machine",
    r"\S*poseapp( \S+\.pose)?$": "opens the window; tests/gui covers that",
    r"\S*poseapp demo": "renders the sample; tests/packaging covers that",
}


def scenes():
    """Blocks by the name of their stage: a section's if it has its own, or else the page's."""
    found = {}
    for page in PAGES:
        for block in read(page).blocks:
            section = f"{page.name}#{block.section}"
            found.setdefault(section if section in STAGES else page.name, []).append(block)
    return found


def run(words):
    line = " ".join(words)
    if is_synopsis(words) or any(re.match(start, line) for start in NOT_RUN):
        if re.match(r"\S*poseapp demo", line):
            parse_arguments(words[1:])
        return
    words = [str(each) for w in words for each in (sorted(Path().glob(w)) if "*" in w else [w])]
    if words[0].endswith("poseapp"):
        assert main(words[1:]) == 0, line
    else:
        assert words[0] in ("ffmpeg", "sha256sum"), f"{line}: run it, or add it to NOT_RUN"
        if shutil.which(words[0]) is None:
            pytest.skip(f"{words[0]} is not installed")
        subprocess.run(words, check=True, capture_output=True, stdin=subprocess.DEVNULL)


@pytest.mark.parametrize("name", scenes())
def test_the_examples_run(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    blocks = scenes()[name]
    stage = Stage([words for block in blocks for words in block.commands], request)
    STAGES.get(name, usual)(stage)
    for block in blocks:
        if block.language in SHELLS:
            for words in block.commands:
                run(words)
        elif block.language == "python":
            exec(block.text, stage.variables)
        elif block.language in stage.files:
            file, line = stage.files[block.language]
            Path(file).write_text(block.text, encoding="utf-8")
            if line:
                run(line.split())
        else:
            {"toml": tomllib.loads, "json": json.loads, "text": str}[block.language](block.text)
    for check in stage.checks:
        check()


def test_every_stage_belongs_to_some_examples():
    assert set(STAGES) <= set(scenes())
