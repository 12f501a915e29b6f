"""The scene drawn by OpenGL, through vispy.

It draws off screen and hands over a picture. An OpenGL widget would send every repaint of the
window through OpenGL, and turn all of it black where the driver fails. It uses vispy's thin `gloo`
layer, whose few draw calls keep a drag smooth even where OpenGL is done in software.
"""

from typing import Any

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QOffscreenSurface, QOpenGLContext, QPainter
from PySide6.QtOpenGL import QOpenGLFramebufferObject, QOpenGLFramebufferObjectFormat
from vispy import gloo
from vispy.gloo.context import FakeCanvas, forget_canvas, set_current_canvas

from poseapp.base.arrays import Floats, Ints
from poseapp.geometry.camera import Camera, Model
from poseapp.geometry.capsules import capsule_mesh
from poseapp.gui import theme
from poseapp.gui.body.painting import lit
from poseapp.gui.view3d.scene import Scene

SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "gdi generic")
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


class OpenGLRenderer:
    """Raises RuntimeError, with the reason in words, where OpenGL is absent or fails."""

    def __init__(self) -> None:
        self._context, self._surface = QOpenGLContext(), QOffscreenSurface()
        if not self._context.create():
            raise RuntimeError("this display offers no OpenGL")
        if self._context.isOpenGLES() or self._context.format().majorVersion() < 2:
            raise RuntimeError("this display lacks desktop OpenGL 2")
        self._surface.setFormat(self._context.format())
        self._surface.create()
        self._canvas = FakeCanvas()
        self._make_current()
        driver = str(gloo.gl.glGetParameter(gloo.gl.GL_RENDERER)).lower()
        self.samples = 0 if any(name in driver for name in SOFTWARE) else 4
        self._target: QOpenGLFramebufferObject | None = None
        self._floor = gloo.Program(*FLOOR)
        self._floor["corner"], self._floor["reach"] = QUAD, FLOOR_REACH
        self._lines, self._solids = gloo.Program(*COLOURED), gloo.Program(*COLOURED)
        self._triangles = gloo.IndexBuffer(np.zeros(3, dtype=np.uint32))

    def paint(self, painter: QPainter, scene: Scene, eye: Camera) -> None:
        density = painter.device().devicePixelRatioF()
        size = QSize(*eye.size) * density
        self._make_current()
        if self._target is None or self._target.size() != size:
            layout = QOpenGLFramebufferObjectFormat()
            layout.setAttachment(QOpenGLFramebufferObject.Attachment.Depth)
            layout.setSamples(self.samples)
            self._target = QOpenGLFramebufferObject(size, layout)
        if not self._target.bind():
            raise RuntimeError("OpenGL cannot draw off screen here")
        gloo.set_viewport(0, 0, size.width(), size.height())
        gloo.clear(color=theme.GROUND.getRgbF(), depth=True)
        self._draw(scene, eye)
        image = self._target.toImage(False)
        image.setDevicePixelRatio(density)
        painter.drawImage(0, 0, image)

    def close(self) -> None:
        self._context.makeCurrent(self._surface)
        self._target = None
        self._context.doneCurrent()
        forget_canvas(self._canvas)

    def _make_current(self) -> None:
        if not self._context.makeCurrent(self._surface):
            raise RuntimeError("OpenGL has stopped answering")
        set_current_canvas(self._canvas)
        self._canvas.flush()

    def _draw(self, scene: Scene, eye: Camera) -> None:
        # Positions go to the GPU relative to the floor's middle, as it has only single precision.
        matrix = _clip_matrix(eye, scene.middle).T.astype(np.float32)
        blending = ("src_alpha", "one_minus_src_alpha", "zero", "one")
        gloo.set_state(blend=True, blend_func=blending, depth_test=False, cull_face=False)
        self._floor["matrix"], self._floor["phase"] = matrix, scene.middle[:2] % 1
        self._floor.draw("triangle_strip")

        gloo.set_state(depth_test=True)
        if len(scene.capsules):
            vertices, normals, triangles = capsule_mesh(scene.capsules - scene.middle, scene.radii)
            colours = lit(scene.capsule_colours[:, None], normals, eye)
            starts = vertices.shape[1] * np.arange(len(vertices))[:, None, None]
            self._draw_solid(matrix, vertices, triangles + starts, colours)
        for figure in scene.figures:
            mesh = figure.mesh
            colours = lit(figure.colours, mesh.normals(), eye)
            self._draw_solid(matrix, mesh.vertices - scene.middle, mesh.triangles, colours)
        if len(scene.lines):
            _fill(
                self._lines,
                matrix,
                scene.lines - scene.middle,
                scene.line_colours.repeat(2, axis=0),
            )
            self._lines.draw("lines")

    def _draw_solid(
        self, matrix: Floats, vertices: Floats, triangles: Ints, colours: Floats
    ) -> None:
        self._triangles.set_data(triangles.astype(np.uint32).ravel())
        _fill(self._solids, matrix, vertices, colours)
        self._solids.draw("triangles", self._triangles)


def _fill(program: Any, matrix: Floats, positions: Floats, colours: Floats) -> None:
    program["matrix"] = matrix
    program["position"] = positions.reshape(-1, 3).astype(np.float32)
    program["colour"] = colours.reshape(-1, 4).astype(np.float32)


def _clip_matrix(eye: Camera, origin: Floats) -> Floats:
    """(4, 4), from points relative to `origin` to clip coordinates, top row first as in Qt."""
    x, y, w = eye.matrix @ eye.ideal_projection
    width, height = eye.size
    depth = np.append(eye.rotation[2], eye.translation[2])
    middle, one = depth @ np.append(origin, 1), np.array([0, 0, 0, 1])
    if eye.model is Model.AFFINE:
        z = (depth - middle * one) / DEPTH_REACH
    else:
        near, far = max(middle - DEPTH_REACH, 0.05), max(middle, 0) + DEPTH_REACH
        z = ((far + near) * depth - 2 * far * near * one) / (far - near)
    clip = np.array([(2 * x + w) / width - w, (2 * y + w) / height - w, z, w])
    clip[:, 3] += clip[:, :3] @ origin
    return clip
