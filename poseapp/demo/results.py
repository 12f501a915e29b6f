"""The demo without a window: its exports, and a picture of the views and the 3D motion."""

from pathlib import Path

import cv2
import numpy as np

from poseapp.base.arrays import Floats, Image, known
from poseapp.base.files import replacing
from poseapp.base.progress import Progress
from poseapp.body.skeleton import Skeleton
from poseapp.demo.sample import SHOWPIECE
from poseapp.formats.drawing.lettering import tag
from poseapp.formats.drawing.marks import draw_pose
from poseapp.formats.drawing.panes import cut_out
from poseapp.formats.drawing.stage import blank_stage, draw_floor
from poseapp.geometry.camera import Camera
from poseapp.media.opening import open_media
from poseapp.operations.exchange.export import ExportOptions, export
from poseapp.operations.motion.solve import SolveOptions, solve
from poseapp.project.model import Motion, Project
from poseapp.project.reprojection import reproject
from poseapp.project.store import Store

TILE = 480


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
    view, frame = project.views[camera], None
    pixels = reproject(project, motion, camera, np.array([SHOWPIECE]))[0, 0]
    there = pixels[known(pixels)] if known(pixels).any() else np.divide([view.size], 2)
    if view.media is not None:
        with open_media(view.media) as media:
            frame = media.read(SHOWPIECE)
    middle = (there.min(axis=0) + there.max(axis=0)) // 2 + 0.5
    tile, shift = cut_out(frame, view.size, (TILE, TILE), middle, 1.0)
    draw_pose(tile, project.skeleton, pixels + shift)
    tag(tile, view.name, (0, 0))
    return tile


def _overview(skeleton: Skeleton, points: Floats, width: int) -> Image:
    """Poses along the run, over a grid of metres."""
    picture, middle = blank_stage((width, TILE)), np.nanmean(points, axis=(0, 1))
    camera = Camera.looking_at(np.add(middle, (0, -14, 4)), middle, 1.75 * width, (width, TILE))
    draw_floor(picture, camera, middle * [1, 1, 0])
    for pose in points[SHOWPIECE % 6 :: 6]:
        draw_pose(picture, skeleton, camera.project(pose))
    tag(picture, "3D from the labels alone, without a calibration (synthetic demo)", (0, 0))
    return picture
