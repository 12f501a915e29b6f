"""The scene drawn by OpenGL, through vispy.

It uses vispy's thin `gloo` layer rather than its scene graph: a handful of draw calls keeps a drag
smooth even where OpenGL is done in software.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics, QImage, QPainter
from PySide6.QtWidgets import QWidget
from vispy import app, gloo

from poseapp.base.arrays import Floats
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.capsules import capsule_mesh
from poseapp.gui import theme
from poseapp.gui.view3d.scene import Scene

FLOOR_REACH = 9.0
DEPTH_REACH = 40.0  # Before and behind the middle of the floor.
QUAD = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]], dtype=np.float32)

COLOURED = (
    """
    uniform mat4 matrix;
    attribute vec3 position;
    attribute vec4 colour;
    varying vec4 shade;
    void main() { gl_Position = matrix * vec4(position, 1.0); shade = colour; }
    """,
    "varying vec4 shade; void main() { gl_FragColor = shade; }",
)
FLOOR = (
    """
    uniform mat4 matrix;
    uniform vec2 phase;
    uniform float reach;
    attribute vec2 corner;
    varying vec2 square;
    varying vec2 away;
    void main() {
        away = corner;
        square = phase + reach * corner;
        gl_Position = matrix * vec4(reach * corner, 0.0, 1.0);
    }
    """,
    """
    varying vec2 square;
    varying vec2 away;
    void main() {
        vec2 edge = abs(fract(square + 0.5) - 0.5) / fwidth(square);
        float line = 1.0 - min(min(edge.x, edge.y), 1.0);
        vec3 colour = mix(vec3(0.2, 0.215, 0.25), vec3(0.36, 0.38, 0.43), line);
        gl_FragColor = vec4(colour, 1.0 - smoothstep(0.2, 1.0, length(away)));
    }
    """,
)
CAPTION = (
    """
    uniform vec4 box;
    attribute vec2 corner;
    varying vec2 place;
    void main() {
        gl_Position = vec4(box.xy + box.zw * corner, 0.0, 1.0);
        place = vec2(0.5, -0.5) * corner + 0.5;
    }
    """,
    """
    uniform sampler2D ink;
    varying vec2 place;
    void main() { gl_FragColor = texture2D(ink, place); }
    """,
)


class OpenGLRenderer:
    """failed: is told why, if the driver turns out not to cope."""

    def __init__(self, failed: Callable[[str], None]) -> None:
        self._failed = failed
        self._content: tuple[Scene, Camera] | None = None
        self._canvas = app.Canvas(app="pyside6", vsync=False)
        self.widget: QWidget = self._canvas.native
        # Otherwise every repaint of any other widget of the window goes through OpenGL too.
        self.widget.setAttribute(Qt.WidgetAttribute.WA_DontCreateNativeAncestors)
        self.widget.setAttribute(Qt.WidgetAttribute.WA_NativeWindow)
        self._floor, self._caption = gloo.Program(*FLOOR), gloo.Program(*CAPTION)
        self._lines, self._solids = gloo.Program(*COLOURED), gloo.Program(*COLOURED)
        self._floor["corner"] = self._caption["corner"] = QUAD
        self._floor["reach"] = FLOOR_REACH
        self._triangles = gloo.IndexBuffer(np.zeros((1, 3), dtype=np.uint32))
        self._inks: dict[tuple[str, float], Any] = {}
        self._canvas.events.draw.connect(self._draw)

    def show(self, scene: Scene, eye: Camera) -> None:
        self._content = scene, eye
        self.widget.update()

    def close(self) -> None:
        self._content = None
        self._canvas.events.draw.disconnect(self._draw)
        self._canvas.close()

    def _draw(self, _: object) -> None:
        density = self.widget.devicePixelRatioF()
        try:
            size = self.widget.size() * density
            gloo.set_viewport(0, 0, size.width(), size.height())
            gloo.set_state(depth_mask=True)
            gloo.clear(color=theme.GROUND.getRgbF(), depth=True)
            if self._content is not None:
                self._draw_scene(*self._content, density)
            self._canvas.context.flush_commands()
        except RuntimeError as error:
            self._content = None
            self._failed(f"OpenGL failed ({str(error).strip().splitlines()[0]})")

    def _draw_scene(self, scene: Scene, eye: Camera, density: float) -> None:
        # Positions go to the GPU relative to the floor's middle, as it has only single precision.
        matrix = _clip_matrix(eye, scene.middle).T.astype(np.float32)
        blending = ("src_alpha", "one_minus_src_alpha", "zero", "one")
        gloo.set_state(blend=True, blend_func=blending, depth_test=False, cull_face=False)
        self._floor["matrix"], self._floor["phase"] = matrix, scene.middle[:2] % 1
        self._floor.draw("triangle_strip")

        gloo.set_state(depth_test=True)
        if len(scene.capsules):
            vertices, normals, triangles = capsule_mesh(scene.capsules - scene.middle, scene.radii)
            light = np.array([-0.3, -0.55, -0.78]) @ eye.rotation
            shade = 0.42 + 0.62 * np.maximum(normals @ light, 0)
            colours = np.ones((*shade.shape, 4))
            colours[..., :3] = scene.capsule_colours[:, None] * shade[..., None]
            starts = vertices.shape[1] * np.arange(len(vertices))[:, None, None]
            self._triangles.set_data((triangles + starts).astype(np.uint32).ravel())
            _fill(self._solids, matrix, vertices, colours)
            self._solids.draw("triangles", self._triangles)
        if len(scene.lines):
            _fill(
                self._lines,
                matrix,
                scene.lines - scene.middle,
                scene.line_colours.repeat(2, axis=0),
            )
            self._lines.draw("lines")

        gloo.set_state(depth_test=False)
        pixels = np.array(eye.size) * density
        for text, point in scene.captions:
            ink = self._ink(text, density)
            half = np.array(ink.shape[1::-1]) / 2
            # On whole pixels, or the letters blur.
            centre = np.round(eye.project(point) * density - half) + half
            if (np.abs(centre) < 2 * pixels).all():
                x, y = 2 * centre / pixels - 1
                self._caption["ink"], self._caption["box"] = ink, (x, -y, *(2 * half / pixels))
                self._caption.draw("triangle_strip")

    def _ink(self, text: str, density: float) -> Any:
        if (text, density) not in self._inks:
            box = QFontMetrics(self.widget.font()).size(0, text)
            image = QImage(box * density, QImage.Format.Format_RGBA8888)
            image.setDevicePixelRatio(density)
            image.fill(Qt.GlobalColor.transparent)
            with QPainter(image) as painter:
                painter.setFont(self.widget.font())
                painter.setPen(theme.FAINT_INK)
                painter.drawText(
                    0, 0, box.width(), box.height(), Qt.AlignmentFlag.AlignCenter, text
                )
            texels = np.array(image.constBits()).reshape(image.height(), image.width(), 4)
            self._inks[text, density] = gloo.Texture2D(texels)
        return self._inks[text, density]


def _fill(program: Any, matrix: Floats, positions: Floats, colours: Floats) -> None:
    program["matrix"] = matrix
    program["position"] = positions.reshape(-1, 3).astype(np.float32)
    program["colour"] = colours.reshape(-1, 4).astype(np.float32)


def _clip_matrix(eye: Camera, origin: Floats) -> Floats:
    """(4, 4), from points relative to `origin` to OpenGL's clip coordinates."""
    x, y, w = eye.matrix @ eye.ideal_projection
    width, height = eye.size
    depth = np.append(eye.rotation[2], eye.translation[2])
    middle, one = depth @ np.append(origin, 1), np.array([0, 0, 0, 1])
    if eye.model is Model.AFFINE:
        z = (depth - middle * one) / DEPTH_REACH
    else:
        near, far = max(middle - DEPTH_REACH, 0.05), max(middle, 0) + DEPTH_REACH
        z = ((far + near) * depth - 2 * far * near * one) / (far - near)
    clip = np.array([(2 * x + w) / width - w, w - (2 * y + w) / height, z, w])
    clip[:, 3] += clip[:, :3] @ origin
    return clip
