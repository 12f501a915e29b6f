"""Gathering the licences of whatever the stand-alone folder holds."""

import platform
import re
import shutil
import subprocess
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

NOTICE = Path(__file__).with_name("notice.md")
COMMON_TEXTS = Path("/usr/share/common-licenses")
GNU_TEXTS = ("GPL-2", "GPL-3", "LGPL-2.1", "LGPL-3")
# Qt's wheels carry no text, but a bill of materials with each part's licence and copyright.
_TEXT = re.compile(r"(licen[cs]e|copying|notice).*(?<!\.py)(?<!\.pyc)$|\.spdx$", re.IGNORECASE)
_LIBRARY = re.compile(r"(lib.+?)(-[0-9a-f]{8}.*)?\.so")


class Part(NamedTuple):
    """texts: each file by the name to give it. carries: other projects' libraries inside it."""

    name: str
    version: str
    licence: str
    texts: dict[str, Path]
    carries: tuple[str, ...] = ()


def write(folder: Path, sources: Iterable[Path]) -> list[str]:
    """sources: where the bundled files came from. Returns a line for each text that is missing."""
    left = {source.resolve() for source in sources}
    parts = sorted(_distributions(left), key=lambda part: part.name.lower())
    parts += [_python(), *_system_packages(left)]
    gnu = {name: COMMON_TEXTS / name for name in GNU_TEXTS}
    gaps = [f"found no licence text for {part.name}" for part in parts if not part.texts]
    for name, texts in (*((part.name, part.texts) for part in parts), ("GNU", gnu)):
        for inside, text in texts.items():
            if text.is_file():
                (folder / name / inside).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(text, folder / name / inside)
            else:
                gaps.append(f"found no {text} for {name}")
    rows = [f"| {p.name} | {p.version} | {p.licence} | {', '.join(p.carries)} |" for p in parts]
    lines = [NOTICE.read_text(encoding="utf-8").rstrip(), *rows, "", *(f"- {gap}" for gap in gaps)]
    (folder / "README.md").write_text("\n".join(lines), encoding="utf-8")
    return gaps


def _distributions(left: set[Path]) -> Iterator[Part]:
    """Those with a file in `left`, from which their files are taken out."""
    for distribution in metadata.distributions():
        files = {each: Path(each.locate()).resolve() for each in distribution.files or ()}
        bundled = left & set(files.values())
        left -= bundled
        if not bundled or distribution.name == "poseapp":
            continue
        texts = {
            "/".join(each.parts[1:]) or each.name: path
            for each, path in files.items()
            if _TEXT.search(each.as_posix())
        }
        vendored = (path.name for path in bundled if path.parent.name.endswith((".libs", "lib")))
        carries = {found[1] for name in vendored if (found := _LIBRARY.match(name))}
        name, version = distribution.name, distribution.version
        yield Part(name, version, _licence_of(distribution), texts, tuple(sorted(carries)))


def _licence_of(distribution: metadata.Distribution) -> str:
    def said(field: str) -> list[str]:
        return distribution.metadata.get_all(field) or []

    classified = [each.split(" :: ")[-1] for each in said("Classifier") if "License ::" in each]
    short = [each for each in said("License") if "\n" not in each]  # Some put the whole text here.
    return ", ".join(said("License-Expression") or short or classified) or "see its text"


def _python() -> Part:
    text = Path(sysconfig.get_path("stdlib")) / "LICENSE.txt"
    return Part("Python", platform.python_version(), "PSF-2.0", {text.name: text})


def _system_packages(left: set[Path]) -> Iterator[Part]:
    libraries = [path for path in left if _LIBRARY.match(path.name)]
    owners = {path.name: _owner(path) for path in libraries}
    for package in sorted(set(filter(None, owners.values()))):
        version = _dpkg("--show", "--showformat=${Version}", package)
        name = package.partition(":")[0]
        text = Path("/usr/share/doc") / name / "copyright"
        yield Part(name, version, "see its text", {text.name: text})
    for name in sorted(name for name, owner in owners.items() if not owner):
        if not name.startswith("libpython"):
            yield Part(name, "", "unknown", {})


def _owner(library: Path) -> str:
    # Debian lists some of /usr/lib under /lib.
    spellings = (str(library), str(library).removeprefix("/usr"))
    found = filter(None, (_dpkg("--search", spelling) for spelling in spellings))
    return next(found, "").partition(": ")[0]


def _dpkg(*words: str) -> str:
    if shutil.which("dpkg-query") is None:
        return ""
    return subprocess.run(["dpkg-query", *words], capture_output=True, text=True).stdout
