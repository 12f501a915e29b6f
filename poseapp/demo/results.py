"""The demo without a window: its exports, and a picture of the views and the 3D motion."""

from pathlib import Path

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, known
from poseapp.base.files import replacing
from poseapp.base.progress import Progress
from poseapp.body.skeleton import SIDE_COLOURS, Skeleton
from poseapp.demo.sample import SHOWPIECE
from poseapp.geometry.camera import Camera
from poseapp.media.opening import open_media
from poseapp.operations.export import ExportOptions, export
from poseapp.operations.solve import SolveOptions, solve
from poseapp.project.model import Motion, Project
from poseapp.project.reprojection import reproject
from poseapp.project.store import Store

TILE = 420
SUBPIXEL = 4  # Bits of fraction in OpenCV's drawing.


def write_results(path: Path, progress: Progress) -> dict[str, Path]:
    """Solve the demo and write its files beside it. Returns them by what they hold."""
    with Store(path) as store:
        project = store.commit(solve(store.project, SolveOptions(), progress))
    assert project.motion is not None
    written = {name: path.with_name(f"demo-{name}.csv") for name in ("points3d", "reprojected")}
    for name, out in written.items():
        export(project, ExportOptions(out, name), progress)
    views = np.hstack([_view(project, project.motion, camera) for camera in project.calibrated])
    picture = np.vstack(
        [views, _overview(project.skeleton, project.motion.points[0], views.shape[1])]
    )
    written["picture"] = path.with_name("demo.png")
    with replacing(written["picture"]) as scratch:
        scratch.write_bytes(cv2.imencode(".png", picture[..., ::-1])[1].tobytes())
    return written


def _view(project: Project, motion: Motion, camera: int) -> Image:
    """The player in one camera, under the reconstruction."""
    view = project.views[camera]
    pixels = reproject(project, motion, camera, np.array([SHOWPIECE]))[0, 0]
    middle = pixels[known(pixels)].mean(axis=0) if known(pixels).any() else np.divide(view.size, 2)
    x, y = np.clip(middle - TILE / 2, 0, np.subtract(view.size, TILE)).astype(int)
    tile = np.zeros((TILE, TILE, 3), dtype=np.uint8)
    if view.media is not None:
        with open_media(view.media) as media:
            tile[:] = media.read(SHOWPIECE).rgb()[y : y + TILE, x : x + TILE]
    _draw_pose(tile, project.skeleton, pixels - (x, y))
    _write(tile, view.name)
    return tile


def _overview(skeleton: Skeleton, points: Floats, width: int) -> Image:
    """Poses along the run, over a grid of metres."""
    picture = np.full((TILE, width, 3), (32, 35, 42), dtype=np.uint8)
    middle = np.nanmean(points, axis=(0, 1))
    camera = Camera.looking_at(np.add(middle, (0, -14, 4)), middle, 1.75 * width, (width, TILE))
    x, y = middle[:2].round()
    for step in range(-6, 7):
        for ends in ([(step, -6), (step, 6)], [(-6, step), (6, step)]):
            _line(
                picture,
                camera.project(np.array([(x + a, y + b, 0) for a, b in ends])),
                (64, 68, 78),
                1,
            )
    for pose in points[SHOWPIECE % 6 :: 6]:
        _draw_pose(picture, skeleton, camera.project(pose))
    _write(picture, "3D from the labels alone, without a calibration (synthetic demo)")
    return picture


def _draw_pose(picture: Image, skeleton: Skeleton, pixels: Floats) -> None:
    for ends, side in zip(pixels[skeleton.bone_ends], skeleton.bone_sides, strict=True):
        _line(picture, ends, SIDE_COLOURS[side], 2)


def _line(picture: Image, ends: Floats, colour: tuple[int, int, int], width: int) -> None:
    if known(ends).all():
        start, end = np.rint(ends * 2**SUBPIXEL).astype(int).tolist()
        cv2.line(picture, start, end, colour, width, cv2.LINE_AA, SUBPIXEL)


def _write(picture: Image, text: str) -> None:
    cv2.putText(picture, text, (12, 28), cv2.FONT_HERSHEY_SIMPLEX, 0.65, (255,) * 3, 1, cv2.LINE_AA)
