"""A dataset's README: its figures from the manifest, and the conventions of all datasets."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from poseapp.base.files import resource
from poseapp.base.names import counted
from poseapp.base.text import shown, writing_text
from poseapp.formats.dataset.contents import FLAGS


def write_datasheet(path: Path, manifest: dict[str, Any]) -> None:
    takes, origins = manifest["takes"], Counter[str]()
    for kind in manifest["provenance"]:
        origins[kind["origin"]] += kind["labels"]
    pictures, labels, points = (
        sum(take[key] for take in takes) for key in ("pictures", "labels", "points")
    )
    columns = ("name", "split", "pictures", "labels", "points")
    rows = [
        (
            *(take[key] for key in columns),
            ", ".join(subject["name"] for subject in take["subjects"]),
            ", ".join(take["flags"]),
        )
        for take in takes
    ]
    flags = [(flag, text) for flag, text in FLAGS.items() if any(flag in t["flags"] for t in takes)]
    kinds = ("origin", "source", "method", "labels", "accepted")
    parts = [
        f"# {_plain(manifest['title'])}",
        f"{counted(len(takes), 'take')}: {counted(pictures, 'picture')}, "
        f"{counted(labels, '2D label')} ({origins['hand']:,} by hand, {origins['model']:,} "
        f"model-labelled) and {counted(points, '3D point')}. Made by {manifest['software']}. "
        + ("" if manifest["images"] else "The images are not included. ")
        + "Open `report.html` for its quality, and check a copy with `sha256sum -c SHA256SUMS`.",
        f"- Credit: {_plain(manifest['credit'] or 'not stated')}\n"
        f"- Licence: {_plain(manifest['licence'] or 'not stated')}\n"
        f"- Joints, in order: {_plain(', '.join(manifest['skeleton']['joints']))}",
        "## Takes",
        _table(("take", *columns[1:], "subjects", "flags"), rows),
        _table(("flag", "meaning"), flags) if flags else "",
        split_words(manifest),
        filter_words(manifest),
        "\n".join(f"- {_plain(text)}" for text in manifest["warnings"]),
        "## Who made the labels",
        _table(kinds, [[kind[key] for key in kinds] for kind in manifest["provenance"]]),
        resource("dataset", "conventions.md").read_text("utf-8"),
    ]
    with writing_text(path) as stream:
        stream.write("\n\n".join(filter(None, parts)))


def split_words(manifest: dict[str, Any]) -> str:
    split = manifest["split"]
    if split["by"] == "none":
        return "The takes are not split."
    chosen = "named" if split["seed"] is None else f"drawn with seed {split['seed']}"
    return f"No {split['by']} is in both train and test; the test {split['by']}s were {chosen}."


def filter_words(manifest: dict[str, Any]) -> str:
    filters = manifest["filters"]
    every, limit = filters["every"], filters["accuracy_mm"]
    parts = ["Every frame is taken." if every == 1 else f"One frame in {every:,} is taken."]
    parts.append("Only approved poses are kept." if filters["approved"] else "")
    parts.append(f"Only joints with a radius95 up to {limit:g} mm are kept." if limit else "")
    parts.append("Labels that the fit doubted are left out." if filters["drop_doubted"] else "")
    parts.append("Joints without a label are filled in from the 3D." if filters["fill"] else "")
    return " ".join(filter(None, parts))


def _plain(text: str) -> str:
    """On one line, and without anything that Markdown would take for markup."""
    marks = r"[\\`*\[\]<>|&~#$]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(marks, r"\\\g<0>", shown(" ".join(text.split()), 4000))


def _table(header: Sequence[str], rows: Iterable[Sequence[str | int | None]]) -> str:
    cells = [[f"{c:,}" if isinstance(c, int) else _plain(c or "") for c in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *cells])
