"""The quality report: one HTML file that needs no script and no network."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.base.text import shown, writing_text
from poseapp.formats.dataset import plots
from poseapp.formats.dataset.contents import FLAGS, Quality, Take
from poseapp.formats.dataset.datasheet import filter_words, split_words
from poseapp.formats.dataset.plots import Series
from poseapp.project.labels import placed
from poseapp.project.review import Mark

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
  max-width: 50em; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc }
svg { display: block; width: 100%; height: auto; margin: 1em 0 }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: 1em 0;
  font-variant-numeric: tabular-nums }
th, td { padding: 3px 10px; border-bottom: 1px solid #e3e3e3; text-align: left }
th { font-size: 12px; color: #555; white-space: nowrap; border-bottom-color: #999 }
.number { text-align: right }
.flags { background: #fff4dd; border-left: 4px solid #e69f00; padding: .6em 1em .6em 2em }
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_COLOURS = {"hand": plots.BLUE, "model": plots.ORANGE, "derived": plots.GREEN}
_FILTERS = {
    "stride": "between the frames taken",
    "approval": "not approved",
    "accuracy": "radius95 too large, or no 3D",
    "doubt": "doubted by the fit",
    "confidence": "a model's, of almost no confidence",
}
_BOXES = "Boxes show the median and the quartiles, and whiskers 5 to 95%."


def write_report(path: Path, manifest: dict[str, Any], takes: Sequence[Quality]) -> None:
    title = f"{manifest['title']}: quality report"
    limit = manifest["filters"]["accuracy_mm"]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{_tag('title', title)}<style>{_STYLE}</style></head><body>{_tag('h1', title)}",
        *_summary(manifest),
        *_labels(manifest),
        *_errors(takes),
        *_radii(takes, limit),
        *_bones(takes),
        *_removed(manifest),
        *(part for each in takes for part in _take(each, limit)),
        "</body></html>\n",
    ]
    with writing_text(path) as stream:
        stream.write("\n".join(parts))


def _tag(name: str, text: str, kind: str = "") -> str:
    """All text comes through here, so a name cannot become markup."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(shown(' '.join(text.split()), 4000))}</{name}>"


def _table(header: Sequence[str], rows: Sequence[Sequence[str | float | None]]) -> str:
    def words(value: str | float | None) -> str:
        if value is None or isinstance(value, str):
            return value or "–"
        return f"{value:,}" if isinstance(value, int) else f"{value:,.1f}"

    kinds = [
        "" if any(isinstance(v, str) for v in c) else "number" for c in zip(*rows, strict=True)
    ]
    lines = [
        "".join(_tag(tag, words(cell), kind) for cell, kind in zip(row, kinds, strict=True))
        for tag, row in [("th", header), *(("td", row) for row in rows)]
    ]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _cautions(texts: Iterable[str]) -> str:
    items = "".join(_tag("li", text) for text in texts)
    return items and f'<ul class="flags">{items}</ul>'


def _millimetres(metres: float | None) -> float | None:
    return None if metres is None else 1000 * metres


def _summary(manifest: dict[str, Any]) -> Iterator[str]:
    takes = manifest["takes"]
    yield _tag("p", f"Made by {manifest['software']}. {split_words(manifest)}")
    header = ("take", "split", "pictures", "labels", "3D points", "radius95 (mm)", "approved (%)")
    rows = [
        (
            *(take[key] for key in ("name", "split", "pictures", "labels", "points")),
            _millimetres(take["median_radius95"]),
            100 * take["approved_poses"] / take["poses"] if take["poses"] else None,
            take["calibration"] and take["calibration"]["grade"],
        )
        for take in takes
    ]
    yield _table((*header, "cameras"), rows)
    yield _tag("p", "radius95 is the median, and approval counts the exported poses.")
    flagged = {flag: [take["name"] for take in takes if flag in take["flags"]] for flag in FLAGS}
    yield _cautions(
        [f"{', '.join(names)}: {FLAGS[flag]}" for flag, names in flagged.items() if names]
        + manifest["warnings"]
    )


def _labels(manifest: dict[str, Any]) -> Iterator[str]:
    def name(kind: dict[str, Any]) -> str:
        method = kind["method"] or ("method unknown" if kind["origin"] == "model" else "")
        return f"{kind['origin']}: {kind['source']}" + (f", {method}" if method else "")

    if kinds := manifest["provenance"]:
        yield _tag("h2", "Who made the labels")
        rows = [(name(k), _COLOURS.get(k["origin"], plots.GREY), k["labels"]) for k in kinds]
        yield plots.bars(rows, "labels by origin, source and method")
        header = ("origin", "source", "method", "labels", "accepted")
        yield _table(header, [[kind[key] for key in header] for kind in kinds])
        yield _tag("p", "A model's label stays model-labelled after a person has accepted it.")


def _errors(takes: Sequence[Quality]) -> Iterator[str]:
    every = [shots.errors for each in takes for shots in each.take.shots]
    rows = [
        (name, np.concatenate([errors[..., joint].ravel() for errors in every]))
        for joint, name in enumerate(takes[0].take.project.skeleton.names)
    ]
    if plot := plots.boxes(rows, "reprojection error by joint (px)"):
        yield _tag("h2", "Reprojection error")
        yield _tag(
            "p",
            "From each label to the 3D as its camera sees it. The 3D was fitted to these "
            f"labels, so this shows agreement, not accuracy. {_BOXES} "
            "Each take's cameras follow below.",
        )
        yield plot


def _radii(takes: Sequence[Quality], limit: float | None) -> Iterator[str]:
    radii = np.concatenate([1000 * q.take.radii[:, q.take.frames].ravel() for q in takes])
    kept = np.concatenate([q.take.trusted[:, q.take.frames].ravel() for q in takes])
    series = [Series("kept", plots.BLUE, radii[kept]), Series("removed", plots.GREY, radii[~kept])]
    if plot := plots.histogram(series, "radius95 (mm)", "3D points", limit):
        yield _tag("h2", "Accuracy of the 3D")
        yield _tag(
            "p",
            "By the fit's own estimate, the true joint lies within radius95 of the point 95 times "
            "in 100. A wrong scale, or a mistake that the labels repeat in every frame, "
            "adds to it.",
        )
        yield plot


def _bones(takes: Sequence[Quality]) -> Iterator[str]:
    bones: dict[str, list[Floats]] = {}
    for each in takes:
        skeleton = each.take.project.skeleton
        for bone, own in zip(skeleton.bones, each.stretches.T, strict=True):
            if bone.rigid:
                name = f"{skeleton.names[bone.start]} – {skeleton.names[bone.end]}"
                bones.setdefault(name, []).append(own)
    rows = [(name, np.concatenate(own)) for name, own in bones.items()]
    if plot := plots.boxes(rows, "difference from the bone's median length (%)"):
        yield _tag("h2", "Steadiness of the bones")
        yield _tag(
            "p",
            "A fitted body keeps its lengths by construction, so these come from triangulating the "
            f"labels in a sample of frames, each on its own. {_BOXES}",
        )
        yield plot


def _removed(manifest: dict[str, Any]) -> Iterator[str]:
    yield _tag("h2", "What the filters removed")
    yield _tag("p", f"{filter_words(manifest)} Each filter counts what those above it left.")
    removed = {name: n for name, n in manifest["removed"].items() if n["labels"] or n["points"]}
    rows = [(_FILTERS[name], n["labels"], n["points"]) for name, n in removed.items()]
    kept = [sum(take[key] for take in manifest["takes"]) for key in ("labels", "points")]
    yield _table(("reason", "labels", "3D points"), [*rows, ("left, and exported", *kept)])


def _take(quality: Quality, limit: float | None) -> Iterator[str]:
    take, entry = quality.take, quality.entry
    yield _tag("h2", f"Take: {take.name}")
    yield _tag("p", entry["description"]) if entry["description"] else ""
    yield _cautions(entry["warnings"])
    if calibration := entry["calibration"]:
        yield _tag("p", " ".join(calibration["verdict"]))
    keys = ("pictures", "labels", "median_error_px", "p95_error_px", "held_out_px")
    rows = [
        (
            *(camera["name"], "{}×{}".format(*camera["size"])),
            camera["model"] and camera["model"] + ", moves" * camera["moves"],
            *(camera[key] for key in keys),
        )
        for camera in entry["cameras"]
    ]
    header = ("camera", "size", "model", "pictures", "labels", "median px", "95% px", "held-out px")
    yield _table(header, rows)
    errors = [(take.project.views[each.camera].name, each.errors.ravel()) for each in take.shots]
    yield plots.boxes(errors, "reprojection error by camera (px)")
    for subject, own in zip(take.subjects, entry["subjects"], strict=True):
        yield _tag(
            "h3", f"{own['name']}: {own['approved_poses']:,} of {own['poses']:,} poses approved"
        )
        yield _over_time(take, subject, limit)


def _over_time(take: Take, subject: int, limit: float | None) -> str:
    project, radii = take.project, 1000 * take.radii[subject]
    rows, median = np.isfinite(radii).any(axis=1), np.full(len(radii), np.nan)
    median[rows] = np.nanmedian(radii[rows], axis=1)
    labelled = np.zeros(project.frames)
    for camera, own in enumerate(project.timing.nearest):
        labelled[placed(project.labels.top(subject, camera, own)).any(axis=1)] = 1
    approved = project.review.has(Mark.APPROVED, subject, np.arange(project.frames))
    curves = [
        Series("worst joint", plots.ORANGE, np.fmax.reduce(radii, axis=1)),
        Series("median joint", plots.BLUE, median),
    ]
    strips = [
        Series("labelled", plots.GREY, labelled),
        Series("approved", plots.GREEN, approved.astype(float)),
    ]
    return plots.timeline(project.times, curves, strips, "radius95 (mm)", limit)
