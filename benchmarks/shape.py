"""How near the fitted shape comes to the true one, how well it overlaps, and how long it takes.

python -m benchmarks.shape [--only rendered|real] [--overlays FOLDER]

Rendered bodies are lofts with bulges, hands and feet, in three views with flawed silhouettes.
The poses on data/lab are OpenPose's, and those on data/seated the pose network's.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.carrying import lab
from benchmarks.measuring import DATA, seconds, show, watching_the_host
from benchmarks.shape_scenes import scene, surface_error
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.posing import Poses
from poseapp.body.shape import Surface, generic_shape
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.network import weights
from poseapp.operations.exchange.importing import ImportOptions, import_files
from poseapp.operations.project.new import NewOptions, Recording, create_project
from poseapp.operations.proposing.options import ProposeOptions
from poseapp.operations.proposing.propose import propose
from poseapp.operations.shape.figures import body_of
from poseapp.operations.shape.fit_body import CHOICES, FitBodyOptions, fit_body
from poseapp.operations.shape.sittings import Sittings, sittings_of
from poseapp.project.model import Project
from poseapp.project.store import Store
from poseapp.tracking.shaping.adapting import Effort, adapt
from poseapp.tracking.shaping.dimensions import completed
from poseapp.tracking.shaping.selection import chosen, merits_of
from poseapp.tracking.shaping.views import overlaps
from tests.flesh import AVERAGE, HEAVY, SLIGHT, Build
from tests.takes import SKELETON

BUILDS = {"heavy": HEAVY, "slight": SLIGHT, "stout": Build(1.35, 0.8, 0.85), "average": AVERAGE}
POSES_ONLY = Effort(rounds=12, shape=False)


def fit(
    skeleton: Skeleton, start: Surface, used: Sittings, effort: Effort | None = None
) -> tuple[Surface, Poses]:
    return adapt(skeleton, start, used.poses, used.anchors, used.views, Progress(), effort)


def started(generic: Surface) -> Surface:
    return replace(generic, shape=completed(generic.shape, generic.body))


def rendered() -> None:
    """Each seed gives other noise; the weights of the terms were set on seed 0."""
    errors: dict[str, list[tuple[float, ...]]] = {choice: [] for choice in CHOICES}
    plain = []
    for seed, (name, build) in enumerate(BUILDS.items(), 1):
        figure, every = scene(build, seed)
        generic, start = figure.generic, started(figure.generic)
        merits = merits_of(start, every.poses, every.views, Progress())
        still = np.array([2, 12])
        for choice, found in errors.items():
            rows = chosen(merits, 8, choice, np.random.default_rng(seed))
            used = every.only(rows)
            fitted, poses = fit(SKELETON, start, used)
            off = np.linalg.norm(used.anchors.points - figure.points[rows], axis=-1).mean()
            gaps = merits.gaps[rows].min(axis=0).mean() * figure.body.size
            posed = surface_error(figure, rows, fitted, poses)
            alone = surface_error(figure, still, fitted, figure.pose(still))
            found.append((posed, alone, 100 * off, 100 * gaps))
            if choice == "annealing":
                before = surface_error(figure, rows, generic, used.poses)
                shapes = (
                    surface_error(figure, still, s, figure.pose(still)) for s in (generic, start)
                )
                plain.append((before, *shapes))
                show(f"{name}: generic in the starting poses", before, "cm")
                show(f"{name}: fitted in its own", posed, "cm", most=round(before / 2, 2))
                show(f"{name}: generic in the true poses", plain[-1][1], "cm")
                show(f"{name}: fitted in the true poses", alone, "cm")
    before, shape, shod = np.mean(plain, axis=0)
    posed, alone, *_ = np.mean(errors["annealing"], axis=0)
    show("mean: generic in the starting poses", before, "cm")
    show("mean: fitted in its own", posed, "cm", most=round(before / 2, 2))
    show("mean: generic in the true poses", shape, "cm")
    show("mean: generic with a neck and feet in the true poses", shod, "cm")
    show("mean: fitted in the true poses", alone, "cm", most=round(shape / 2, 2))
    names = "surface error", "the same in the true poses", "starting joint error", "way to a rim"
    for choice, found in errors.items():
        for name, value in zip(names, np.mean(found, axis=0), strict=True):
            show(f"frames by {choice}: {name}", value, "cm")


def seated() -> Project:
    folders = [DATA / "data" / "seated" / f"cam{n}" for n in (1, 2, 3, 4)]
    videos = [Recording(folder.name, folder / "video.avi") for folder in folders]
    with tempfile.TemporaryDirectory() as scratch:
        create_project(Path(scratch) / "seated.pose", NewOptions(videos), Progress())
        with Store(Path(scratch) / "seated.pose") as store:
            project = store.project
    options = ImportOptions([folder / "config.xml" for folder in folders], units="mm", up="-z")
    project = import_files(project, options, Progress()).applied(project)
    project = propose(project, ProposeOptions("network", range(24)), Progress()).applied(project)
    return replace(project, empty_rooms={n: f / "background.avi" for n, f in enumerate(folders)})


def overlap(name: str, project: Project, overlays: Path | None) -> None:
    skeleton, body = project.skeleton, body_of(project, 0)
    generic = Surface(generic_shape(skeleton, body), body)
    every, _ = sittings_of(project, 0, generic, range(project.frames), 24, None, Progress())
    merits = merits_of(started(generic), every.poses, every.views, Progress())
    rows = chosen(merits, 8, "annealing", np.random.default_rng(0))
    fitted, _ = fit(skeleton, started(generic), every.only(rows))
    others = every.only(np.setdiff1d(np.arange(len(every.frames)), rows)[::2])
    refined = [fit(skeleton, each, others, POSES_ONLY) for each in (generic, fitted)]
    for words, own, bodies in (
        ("fitted frames", every.only(rows), None),
        ("other frames", others, None),
        ("other frames, poses refined for each", others, refined),
    ):
        bodies = bodies or [(generic, own.poses), (fitted, own.poses)]
        before, after = 100 * overlaps(bodies, own.views).mean(axis=1)
        show(f"{name}, {words}: generic", before, "%")
        show(f"{name}, {words}: fitted", after, "%", least=round(before, 1))
    if overlays is not None:
        overlays.mkdir(parents=True, exist_ok=True)
        cv2.imwrite(str(overlays / f"{name}.png"), outlined(refined, others)[..., ::-1])


def outlined(bodies: list[tuple[Surface, Poses]], own: Sittings) -> np.ndarray:
    """The generic body in red and the fitted one in yellow, over every third frame."""
    rows = []
    for frame in range(0, len(own.frames), 3):
        pictures = [view.shot.picture.copy() for view in own.views[frame]]
        for picture, view in zip(pictures, own.views[frame], strict=True):
            for (surface, poses), colour in zip(bodies, ((255, 0, 0), (255, 255, 0)), strict=True):
                where = view.shot.projection, picture.shape[:2]
                mask = np.uint8(surface.drawn(surface.posed(poses)[frame], *where).owners >= 0)
                lines = cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
                cv2.drawContours(picture, lines, -1, colour)
        rows.append(np.hstack(pictures))
    return np.vstack(rows)


def real(overlays: Path | None) -> None:
    project = lab()
    overlap("lab", project, overlays)
    three = replace(project, views=(*project.views[:3], replace(project.views[3], media=None)))
    start = time.process_time()
    taken = seconds(lambda: print(*fit_body(three, FitBodyOptions(), Progress()).notes))
    show("lab: fit-body, 8 of 24 frames in 3 views, with decoding", taken, "s", most=20)
    show("lab: its processor time", time.process_time() - start, "s")
    if (obstacle := weights.obstacle()) is None:
        overlap("seated", seated(), overlays)
    else:
        print(f"seated has no labels, and {obstacle}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["rendered", "real"])
    parser.add_argument("--overlays", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    with watching_the_host(), serial_blas():
        if arguments.only != "real":
            rendered()
        if arguments.only != "rendered":
            real(arguments.overlays)
