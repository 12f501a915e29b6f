"""A small project with every kind of label, and ways to send it through files."""

from dataclasses import replace

import cv2
import numpy as np

from poseapp.base.progress import Progress
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.project.labels import Labels, Layer, Method, Source, State, Track, make_records
from poseapp.project.model import Project, Subject, View
from tests.takes import SKELETON

FRAMES, SIZE = 6, (64, 48)
KINDS = [
    (Layer.USER, Source.CLICKED, State.VISIBLE, Method.NONE, 1.0),
    (Layer.USER, Source.CLICKED, State.OCCLUDED, Method.NONE, 1.0),
    (Layer.USER, Source.IMPORTED, State.VISIBLE, Method.COCO, 1.0),
    (Layer.USER, Source.REPROJECTED, State.VISIBLE, Method.NONE, 1.0),
    (Layer.USER, Source.PROPOSED, State.VISIBLE, Method.FOREST, 1.0),
    (Layer.PROPOSAL, Source.PROPOSED, State.VISIBLE, Method.FLOW, 0.75),
    (Layer.DETECTION, Source.DETECTED, State.VISIBLE, Method.OPENPOSE, 0.5),
]


def blank(cameras=("cam1", "cam2"), frames=FRAMES, skeleton=SKELETON, size=SIZE):
    views = tuple(View(name, size, np.arange(frames) / 25) for name in cameras)
    return Project.empty(skeleton, views)


def varied(seed=0, cameras=("cam1", "../é 2"), subjects=("=Ann, B", "Bö\t2")):
    """Frame 2 has no labels, and some joints have none anywhere else."""
    project, random = blank(cameras), np.random.default_rng(seed)
    labels, shape = project.labels, (FRAMES, len(SKELETON.names))
    for subject, camera in np.ndindex(len(subjects), len(cameras)):
        kinds, pixels = random.integers(-1, len(KINDS), shape), random.integers(0, 380, (*shape, 2))
        kinds[2] = -1
        for kind, (layer, source, state, method, confidence) in enumerate(KINDS):
            track = Track(subject, camera, layer)
            records = labels.read(track, np.arange(FRAMES))
            own = kinds == kind
            records[own] = make_records(pixels[own] / 8, source, confidence, state, method)
            labels = labels.written(track, np.arange(FRAMES), records)
    return replace(project, labels=labels, subjects=tuple(map(Subject, subjects)))


def with_images(project, folder):
    """A folder for each camera, counted from 1, in which frame k has the grey level 40 k."""
    views = []
    for number, view in enumerate(project.views):
        (media := folder / f"shots{number}").mkdir()
        for frame in range(view.frames):
            picture = np.full(view.size[::-1], 40 * frame, np.uint8)
            cv2.imwrite(str(media / f"img{frame + 1}.png"), picture)
        views.append(replace(view, media=media))
    return replace(project, views=tuple(views))


def emptied(project):
    return replace(project, labels=Labels(project.labels.joints), subjects=blank().subjects)


def exported(project, out, format, progress=None, **options):
    return export(project, ExportOptions(out, format, **options), progress or Progress()).notes


def imported(project, *files, said=None, **options):
    edit = import_files(project, ImportOptions(files, **options), Progress())
    if said is not None:
        said += edit.notes + edit.warnings
    return edit.applied(project)


def top(project, subject=0, camera=0):
    return project.labels.top(subject, camera, np.arange(project.views[camera].frames))


def by_name(project):
    """Every layer's labels, to compare."""
    return {
        (project.subjects[track.subject].name, *track[1:], number): chunk.tobytes()
        for track, chunks in project.labels.tracks.items()
        for number, chunk in chunks.items()
    }


def damaged(data, seed):
    random, data = np.random.default_rng(seed), bytearray(data)
    for at in random.integers(0, len(data), random.integers(1, 4)):
        data[at : at + random.integers(0, 3)] = random.choice(
            list(b'019-.,e"[]{}:x\n\xff'), 1
        ).tolist()
    return bytes(data)
