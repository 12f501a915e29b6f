"""The parts of a project that its file may lack, each under a key of `meta`."""

import sqlite3
from collections.abc import Mapping
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.body.mesh.skin import Skin
from poseapp.body.shape import Part, Shape
from poseapp.geometry.camera import Camera
from poseapp.priors.clips import Clip
from poseapp.project.model import Detector, Project
from poseapp.project.review import Conflict, Reference, Review
from poseapp.project.rows import (
    media_at,
    media_columns,
    read_arrays,
    split,
    with_tuples,
    write_arrays,
    write_meta,
    write_result,
)
from poseapp.project.surroundings import Background, Click, Ground, Landmark, PostureMark, World


def read_extras(
    database: sqlite3.Connection, folder: Path, meta: Mapping[str, Any]
) -> dict[str, Any]:
    """By their fields in Project."""
    detectors = {
        kind: Detector(read_arrays(database, f"detector {kind}"), **details)
        for kind, details in meta.get("detectors", {}).items()
    }
    reference = None
    if (details := meta.get("reference")) is not None:
        reference = Reference(**details, **read_arrays(database, "reference"))
    more: dict[str, Any] = {
        "detectors": detectors,
        "review": _read_review(meta),
        "reference": reference,
    }
    more["conflicts"] = tuple(Conflict(**with_tuples(each)) for each in meta.get("conflicts", ()))
    more["library"] = tuple(
        Clip(**with_tuples(details), **read_arrays(database, f"clip {n}"))
        for n, details in enumerate(meta.get("library", ()))
    )
    more["ground"] = Ground(**with_tuples(meta["ground"])) if meta.get("ground") else None
    more["posture_marks"] = tuple(PostureMark(**each) for each in meta.get("posture_marks", ()))
    more |= _read_flesh(database, folder, meta)
    return more | _read_surroundings(database, meta)


def write_extras(
    database: sqlite3.Connection, folder: Path, old: Project | None, new: Project, parts: list[str]
) -> None:
    if "landmarks" in parts:
        write_meta(database, "landmarks", [asdict(each) for each in new.landmarks])
    if "world" in parts:
        write_meta(database, "world", asdict(new.world))
    if "ground" in parts:
        write_meta(database, "ground", new.ground and asdict(new.ground))
    if "posture_marks" in parts:
        write_meta(database, "posture_marks", [each._asdict() for each in new.posture_marks])
    if "lenses" in parts:
        packed = {str(n): lens.pack() for n, lens in new.lenses.items()}
        write_result(database, "lenses", sorted(new.lenses), packed)
    if "backgrounds" in parts:
        _write_backgrounds(database, new.backgrounds)
    if "detectors" in parts:
        _write_detectors(database, old.detectors if old else {}, new.detectors)
    if "review" in parts:
        _write_review(database, new.review)
    if "library" in parts:
        write_meta(database, "library", [split(clip)[0] for clip in new.library])
        for n, (was, clip) in enumerate(zip_longest(old.library if old else (), new.library)):
            if was is not clip:
                write_arrays(database, f"clip {n}", split(clip)[1])
    if "shapes" in parts:
        shapes = {
            n: {"parts": [part._asdict() for part in each.parts], "overlap": each.overlap}
            for n, each in new.shapes.items()
        }
        write_meta(database, "shapes", shapes)
    if "skins" in parts:
        _write_skins(database, old.skins if old else {}, new.skins)
    if "empty_rooms" in parts:
        rooms = {n: media_columns(folder, path) for n, path in new.empty_rooms.items()}
        write_meta(database, "empty_rooms", rooms)
    if "conflicts" in parts:
        write_meta(database, "conflicts", [each._asdict() for each in new.conflicts])
    if "reference" in parts:
        write_result(database, "reference", *split(new.reference))


def _read_flesh(
    database: sqlite3.Connection, folder: Path, meta: Mapping[str, Any]
) -> dict[str, Any]:
    shapes = {
        int(n): Shape(tuple(Part(**part) for part in each["parts"]), each["overlap"])
        for n, each in meta.get("shapes", {}).items()
    }
    skins = {
        int(n): Skin(**with_tuples(details), **read_arrays(database, f"skin {n}"))
        for n, details in meta.get("skins", {}).items()
    }
    rooms = {int(n): media_at(folder, *paths) for n, paths in meta.get("empty_rooms", {}).items()}
    return {"shapes": shapes, "skins": skins, "empty_rooms": rooms}


def _write_skins(
    database: sqlite3.Connection, old: Mapping[int, Skin], new: Mapping[int, Skin]
) -> None:
    write_meta(database, "skins", {n: split(skin)[0] for n, skin in new.items()})
    for number in old.keys() | new.keys():
        if old.get(number) is not new.get(number):
            write_arrays(database, f"skin {number}", split(new.get(number))[1])


def _read_review(meta: Mapping[str, Any]) -> Review:
    details = meta.get("review", {})
    marks = {
        int(subject): np.repeat(np.array(values, np.uint8), lengths)
        for subject, (values, lengths) in details.get("marks", {}).items()
    }
    passed, merged = frozenset(details.get("passed", ())), tuple(details.get("merged", ()))
    return Review(marks, details.get("accuracy"), passed, merged)


def _write_review(database: sqlite3.Connection, review: Review) -> None:
    marks = {}
    for subject, own in review.marks.items():
        starts = np.r_[0, np.flatnonzero(np.diff(own)) + 1]
        marks[subject] = own[starts].tolist(), np.diff(starts, append=len(own)).tolist()
    details = {"marks": marks, "accuracy": review.accuracy, "passed": sorted(review.passed)}
    write_meta(database, "review", details | {"merged": review.merged})


def _read_surroundings(database: sqlite3.Connection, meta: Mapping[str, Any]) -> dict[str, Any]:
    landmarks = tuple(
        Landmark(each["name"], tuple(Click(*click) for click in each["clicks"]), each["place"])
        for each in map(with_tuples, meta.get("landmarks", ()))
    )
    arrays = read_arrays(database, "backgrounds")
    backgrounds = {
        int(n): Background(**details, sweep=arrays.get(f"sweep{n}"), slips=arrays.get(f"slips{n}"))
        for n, details in meta.get("backgrounds", {}).items()
    }
    lenses = {int(n): Camera.unpack(row) for n, row in read_arrays(database, "lenses").items()}
    world = World(**with_tuples(meta.get("world", {})))
    return {"landmarks": landmarks, "world": world, "lenses": lenses, "backgrounds": backgrounds}


def _write_detectors(
    database: sqlite3.Connection, old: Mapping[str, Detector], new: Mapping[str, Detector]
) -> None:
    details = {kind: {"examples": d.examples, "imported": d.imported} for kind, d in new.items()}
    write_meta(database, "detectors", details)
    for kind in old.keys() | new.keys():
        if old.get(kind) is not new.get(kind):
            write_arrays(database, f"detector {kind}", new[kind].arrays if kind in new else {})


def _write_backgrounds(database: sqlite3.Connection, backgrounds: Mapping[int, Background]) -> None:
    details = {n: {"state": each.state, "masked": each.masked} for n, each in backgrounds.items()}
    arrays = {
        f"{name}{n}": array
        for n, each in backgrounds.items()
        for name, array in split(each)[1].items()
    }
    write_result(database, "backgrounds", details, arrays)
