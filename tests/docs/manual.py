"""The manual's pages, taken apart into prose and blocks of code."""

import re
import shlex
import textwrap
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHELLS = ("sh", "bash", "shell", "console", "bat", "powershell")

_PART = re.compile(
    r"^#+ (?P<heading>[^\n]+)$"
    r"|^(?P<inset> *)```(?P<language>\w*)\n(?P<fenced>.*?)^(?P=inset)```$"
    r"|(?<=\n\n)(?P<indented>(?:    [^\n]*\n)+)",
    re.MULTILINE | re.DOTALL,
)


class Block(NamedTuple):
    """section: the anchor of the heading above it."""

    section: str
    language: str
    text: str

    @property
    def commands(self):
        """The words of each line, if it is for a shell."""
        lines = self.text.replace("\\\n", " ").splitlines() if self.language in SHELLS else []
        return [words for line in lines if (words := shlex.split(line, comments=True))]


class Page(NamedTuple):
    prose: str
    blocks: list[Block]
    anchors: list[str]

    @property
    def snippets(self):
        """The code within the prose."""
        found = re.findall(r"(`+)(.+?)\1", self.prose, re.DOTALL)
        return [" ".join(text.replace("\\|", "|").split()) for _, text in found]


@cache
def read(path):
    blocks, anchors = [], []

    def take(part):
        if part["heading"]:
            anchor = re.sub(r"[^\w -]", "", part["heading"].lower()).replace(" ", "-")
            anchors.append(f"{anchor}-1" if anchor in anchors else anchor)
            return part[0]
        text = textwrap.dedent(part["fenced"] or part["indented"])
        # Without a language it is for the shell, unless it is a drawing.
        language = part["language"] or ("sh" if text.isascii() else "text")
        blocks.append(Block(anchors[-1], language, text))
        return ""

    return Page(_PART.sub(take, path.read_text(encoding="utf-8")), blocks, anchors)


def is_synopsis(words):
    """Whether it has a placeholder, such as PROJECT, or something optional."""
    return any(re.fullmatch(r"[A-Z]{4,}(\.\.\.)?|\[.*", word) for word in words)
