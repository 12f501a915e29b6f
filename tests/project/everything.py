"""A generated project that holds every kind of part, with no field at its default.

After a change of the format, `python -m tests.project.everything` writes it as that format's
fixture, with a list of its values. The fixtures of earlier formats are never made again.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np

from poseapp.body.mesh.skin import Skin
from poseapp.body.shape import Part, Shape
from poseapp.geometry.camera import Model
from poseapp.priors.clips import Clip
from poseapp.project.labels import Layer, Method, Source, State, Track, make_records
from poseapp.project.model import Detector, Subject
from poseapp.project.review import Conflict, Mark, Reference, Review
from poseapp.project.schema import FORMAT_VERSION
from poseapp.project.store import create_project_file
from poseapp.project.surroundings import Background, Click, Ground, Landmark, PostureMark, World
from tests.takes import FPS, SKELETON, cameras_round, motion, project_of, seen_by, solved

FIXTURES = Path(__file__).with_name("fixtures")
FRAMES = 260
LABELLED = np.arange(FRAMES - 10, FRAMES)  # Across the ends of a chunk and of a block.
TRUTH = motion(len(LABELLED))
CAMERAS = cameras_round(TRUTH)


def counting(*shape):
    return np.arange(np.prod(shape)).reshape(shape) / 64


def everything():
    project = _with_results(_with_inputs(project_of(CAMERAS, frames=FRAMES)))
    corners = np.array([[0, 1, 2], [0, 2, 3]])
    skin = Skin(
        *("coat", SKELETON.names, ("chest",), TRUTH[0], counting(4, 3), corners),
        *(np.zeros((4, 1), int), np.ones((4, 1)), np.arange(3), corners[:1]),
    )
    part = Part("chest", "chest", 0.01, 0.02, 0.15, 0.1, 0.2, 0.7, 0.9, 0.003, 0.004)
    return replace(
        project,
        conflicts=tuple(Conflict(0, n, 5 + n, (1.0, 2.0), (3.0, 4.0), "a", "b") for n in range(3)),
        shapes={1: Shape((part,), 0.9)},
        skins={1: skin},
        empty_rooms={1: Path("D:/rooms/cam2.png"), 2: Path("rooms/cam3.png")},
        ground=Ground(2, 3, ((0.0, 9.0), (9.0, 9.0), (8.0, 1.0), (1.0, 1.0)), (2.0, 3.0), 900.0),
        posture_marks=tuple(PostureMark(1, n, 4 + n, 10.0, 20.0, "left", 90.0) for n in range(3)),
    )


def _with_inputs(project):
    labels, pixels = project.labels, seen_by(CAMERAS, TRUTH, 0.5)
    for camera, own in enumerate(pixels):
        records = make_records(own, Source.GENERATED)
        labels = labels.written(Track(0, camera, Layer.USER), LABELLED, records)
    for layer, source, state, method in (
        (Layer.PROPOSAL, Source.PROPOSED, State.OCCLUDED, Method.FOREST),
        (Layer.DETECTION, Source.DETECTED, State.VISIBLE, Method.OPENPOSE),
    ):
        records = make_records(pixels[1, :2] + layer, source, 0.5, state, method)
        labels = labels.written(Track(0, 1, layer), LABELLED[:2], records)
    views = [replace(view, media=Path(f"videos/{view.name}.mp4")) for view in project.views]
    views[2] = replace(views[2], offset=0.002)
    bone, clicks = SKELETON.bones[0], tuple(Click(n, 1 + n, 10.5, 20.5) for n in range(3))
    marks = Review().marked(Mark.APPROVED, 0, LABELLED[:4], True)
    marks = marks.marked(Mark.LOCKED, 0, LABELLED[2:6], True)
    return replace(
        project,
        views=tuple(views),
        subjects=(
            Subject("Zoë", 1.75),
            Subject("second", 1.6, "rigid", ((bone.start, bone.end, 0.4),), ((3, 2, -1),)),
        ),
        labels=labels,
        description="Generated.",
        landmarks=(Landmark("a", clicks, (1.0, 2.0, 0.0)), Landmark("b"), Landmark("c")),
        lenses={0: CAMERAS[0], 2: replace(CAMERAS[2], distortion=counting(4), model=Model.FISHEYE)},
        backgrounds={
            0: Background("still"),
            2: Background("moving", counting(FRAMES, 4), counting(FRAMES), 10),
        },
        detectors={"forest": Detector({"leaves": counting(2, 3).astype(np.float32)}, 5, True)},
        review=replace(marks, accuracy=0.03, passed=frozenset({"jump 0 3"}), merged=("0123",)),
    )


def _with_results(project):
    project = solved(project)
    project = replace(
        project,
        world=World(("a", "b", "c"), True, True, ("a", "b", 7.0), "a", "b", 90.0, (1.0, 0.0, 0.0)),
        library=(Clip("kick", SKELETON.names, TRUTH[:3], FPS, True),),
    )
    paths = project.calibration.paths
    calibration = replace(
        project.calibration,
        scale="height",
        basis=project.evidence,
        asked="perspective",
        doubts=("A doubt.",),
        mirror_doubt="A mirror doubt.",
        mirror_chosen=True,
        advice=("Some advice.",),
        late=(2,),
        origin="labels",
        asked_motion="still",
        motions=("still", "labels", "background"),
        path_known=False,
        held_out=(0.5, None, 0.75),
        checked=project.sightings,
        tried=(("perspective", 0.5),),
        warps=counting(1, 3, 4, 4) / 1000,
        unrefined=(paths[0], None, paths[2]),
        placed=(*np.eye(3).ravel().tolist(), 1.0, 0.0, 0.0, 0.0),
        own_scale="assumed",
    )
    points = project.motion.points
    return replace(
        project,
        calibration=calibration,
        motion=replace(
            project.motion,
            basis=project.inputs,
            doubted=np.array([[0, 1, LABELLED[0], 3, 1], [0, 2, LABELLED[-1], 4, 0]]),
            path_known=False,
            filled=points[..., 2] > 1,
        ),
        reference=Reference("kept", (points + 0.01).astype(np.float32), calibration.fingerprint),
    )


def members(value):
    """By name, the fields of a dataclass or a named tuple; None for anything else."""
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value) if each.init}
    return value._asdict() if hasattr(value, "_asdict") else None


def values_of(project):
    """All that it holds, as plain data by its place in the project. Arrays are summed up."""
    found = {"motion_stale": project.motion_stale, "calibration_stale": project.calibration_stale}

    def note(place, value):
        if isinstance(value, np.ndarray) and value.dtype.names:
            for name in value.dtype.names:
                note(f"{place}.{name}", value[name])
        elif isinstance(value, np.ndarray):
            numbers = np.nan_to_num(value.astype("<f8"), nan=-1234.5)
            found[place] = f"{value.shape} {zlib.crc32(numbers.tobytes()):08x}"
        elif isinstance(value, Path):
            found[place] = "/".join(value.parts[-2:])
        elif isinstance(value, frozenset):
            found[place] = sorted(value)
        elif (named := members(value)) is not None or isinstance(value, Mapping):
            for key, each in (named or value).items():
                name = "-".join(str(int(n)) for n in key) if isinstance(key, tuple) else key
                note(f"{place}.{name}".lstrip("."), each)
        elif isinstance(value, tuple | list) and not all(map(_is_plain, value)):
            for number, each in enumerate(value):
                note(f"{place}.{number}", each)
        else:
            text = json.dumps(value)
            found[place] = json.loads(text) if len(text) < 200 else zlib.crc32(text.encode())

    note("", project)
    return found


def _is_plain(value):
    if type(value) in (tuple, list):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float)


if __name__ == "__main__":
    made, path = everything(), FIXTURES / f"format-{FORMAT_VERSION}.pose"
    create_project_file(path, made)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in values_of(made).items())
    path.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
