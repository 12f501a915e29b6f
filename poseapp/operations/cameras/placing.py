"""Putting a calibration into the world that the project asks for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.names import sentence
from poseapp.calibration import axes
from poseapp.calibration.from_labels import sample_of
from poseapp.calibration.scene import Scene
from poseapp.calibration.world import levelling, stand_up, yardstick
from poseapp.geometry.placement import Placement
from poseapp.geometry.triangulation import triangulate
from poseapp.geometry.warps import placed_warps
from poseapp.operations.cameras.takes import take_of
from poseapp.operations.survey import USUAL_NOISE, sightings
from poseapp.project.model import Calibration, Project, Scale
from poseapp.project.surroundings import World


def located(project: Project) -> dict[str, Floats]:
    """The landmarks that two calibrated cameras have clicks of, in the present world."""
    if project.calibration is None or not project.calibration.path_known:
        return {}
    found = {}
    for landmark in project.landmarks:
        clicks = [click for click in landmark.clicks if click.camera in project.calibrated]
        if len({click.camera for click in clicks}) >= 2:
            paths = [project.calibrated[c.camera].during(np.array([c.frame])) for c in clicks]
            pixels = np.array([click[2:] for click in clicks])[:, None, None]
            if known(point := triangulate(paths, pixels, noise=USUAL_NOISE)[0, 0]):
                found[landmark.name] = point
    return found


def as_wished(project: Project) -> tuple[Calibration, tuple[str, ...]]:
    """Its calibration in the world that it asks for, and why any part of that could not be done."""
    calibration, world = project.calibration, project.world
    assert calibration is not None
    if calibration.placed:
        earlier = Placement.unpack(calibration.placed)
        calibration = replace(
            _moved(calibration, earlier.inverse),
            placed=(),
            scale=calibration.own_scale or calibration.scale,
        )
    if world == World():
        return calibration, ()
    project, placement, unmet = replace(project, calibration=calibration), Placement(), []
    points, scale = located(project), calibration.scale

    def at(name: str) -> Floats:
        if name in points:
            return placement.points(points[name])
        if not calibration.path_known:
            raise PoseappError(
                "landmarks cannot place the world while the cameras' pans are unknown"
            )
        raise PoseappError(f'the landmark "{name}" needs clicks in two calibrated cameras')

    def by_distance(one: str, other: str, metres: float) -> Placement:
        if not (apart := float(np.linalg.norm(at(one) - at(other)))) > 0:
            raise PoseappError(f'"{one}" and "{other}" are at the same place; take two far apart')
        return Placement(scale=metres / apart)

    def above() -> Floats:
        # The cameras' own ups, from the floor: they are rarely upside down.
        ups = -np.sum([path.first.rotation[1] for path in project.calibrated.values()], axis=0)
        poses = _poses(project)[1]
        middle = np.mean([at(name) for name in world.floor], axis=0)
        return (
            placement.points(np.nanmean(poses, axis=(0, 1)))
            if known(poses).any()
            else middle + placement.rotation @ ups
        )

    steps: list[tuple[object, Callable[[], Placement], Scale | None]] = [
        (world.feet and calibration.basis is None, lambda: _on_feet(project), None),
        (world.by_height, lambda: _by_height(project), "height"),
        (world.distance, lambda: by_distance(*world.distance or ("", "", 0.0)), "distance"),
        (
            world.floor,
            lambda: axes.on_floor(np.array([at(name) for name in world.floor]), above()),
            None,
        ),
        (world.origin, lambda: Placement(origin=at(world.origin or "")), None),
        (world.toward, lambda: axes.toward(at(world.toward or "")), None),
        (world.turn, lambda: axes.about_z(np.radians(world.turn)), None),
        (any(world.shift), lambda: Placement(origin=np.array(world.shift)), None),
    ]
    for wanted, step, source in steps:
        try:
            if wanted:
                placement, scale = placement.then(step()), source or scale
        except PoseappError as error:
            unmet.append(sentence(str(error)))
    moved = _moved(calibration, placement)
    moved = replace(moved, placed=placement.pack(), scale=scale, own_scale=calibration.scale)
    return moved, tuple(dict.fromkeys(unmet))


def _moved(calibration: Calibration, placement: Placement) -> Calibration:
    paths, unrefined = (
        tuple(path and placement.path(path) for path in each)
        for each in (calibration.paths, calibration.unrefined)
    )
    warps = None if calibration.warps is None else placed_warps(calibration.warps, placement)
    return replace(calibration, paths=paths, unrefined=unrefined, warps=warps)


def _poses(project: Project) -> tuple[Scene, Floats]:
    scene = sample_of(take_of(project))
    points = np.full((*scene.weights.shape[1:], 3), np.nan)
    for subject in np.unique(scene.subjects).tolist():
        own = scene.subjects == subject
        points[own] = triangulate(*sightings(project, subject, scene.frames[own]), USUAL_NOISE)
    return scene, points


def _on_feet(project: Project) -> Placement:
    """Only tilted and lifted, so that the axes stay near where they were."""
    scene, points = _poses(project)
    standing = stand_up(scene, project.calibrated.values(), points)
    up = standing.rotation[2]
    return Placement(levelling(up), origin=up * (up @ standing.origin))


def _by_height(project: Project) -> Placement:
    size, height, stated = yardstick(*_poses(project))
    if not stated:
        raise PoseappError(f"to scale by the height, label {project.subjects[0].name} in two views")
    return Placement(scale=height / size)
